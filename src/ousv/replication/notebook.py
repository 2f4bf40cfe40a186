"""Executes a jupytext notebook in its output folder, and saves it as a notebook and as an offline page."""

import tempfile
from pathlib import Path

import jupytext
import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbconvert import HTMLExporter

from ousv.study.tables.typeset import page


def execute(*, source: Path, folder: str, references: list[Path]) -> list[str]:
    """The notebook opens `references` itself, if it needs them."""
    notebook = jupytext.read(source)
    for number, cell in enumerate(notebook.cells):
        # Random ids would make every run a change to the tracked notebook.
        cell.id = f"cell-{number}"
    with tempfile.TemporaryDirectory() as sockets:
        # With no kernel folders to search, the kernel is this interpreter and not one of the user's.
        kernels = KernelSpecManager(kernel_dirs=[])
        manager = AsyncKernelManager(
            kernel_spec_manager=kernels, transport="ipc", ip=str(Path(sockets, "kernel"))
        )
        client = NotebookClient(notebook, km=manager, record_timing=False, coalesce_streams=True)
        client.execute(cwd=folder, cleanup_kc=True)
    # The other templates fetch scripts from the web.
    body, resources = HTMLExporter(template_name="basic").from_notebook_node(notebook)
    return [nbformat.writes(notebook), page(source.stem, body, "".join(resources["inlining"]["css"]))]
