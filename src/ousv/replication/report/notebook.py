"""Executes a jupytext notebook in a study's folder, and saves it as a notebook and as an offline page."""

import tempfile
from pathlib import Path

import jupytext
import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbconvert import HTMLExporter

from ousv.replication.files import write_whole
from ousv.replication.job import Job
from ousv.replication.report.page import page


def run(job: Job) -> None:
    executed, as_page = job.outputs
    notebook = jupytext.read(job.inputs[0])
    with tempfile.TemporaryDirectory() as sockets:
        # With no kernel folders to search, the kernel is this interpreter and not one of the user's.
        kernels = KernelSpecManager(kernel_dirs=[])
        manager = AsyncKernelManager(
            kernel_spec_manager=kernels, transport="ipc", ip=str(Path(sockets, "kernel"))
        )
        client = NotebookClient(notebook, km=manager, record_timing=False, coalesce_streams=True)
        client.execute(cwd=job.spec["folder"], cleanup_kc=True)
    write_whole(executed, nbformat.writes(notebook))
    # The other templates fetch scripts from the web.
    body, resources = HTMLExporter(template_name="basic").from_notebook_node(notebook)
    write_whole(as_page, page(as_page.stem, body, "".join(resources["inlining"]["css"])))
