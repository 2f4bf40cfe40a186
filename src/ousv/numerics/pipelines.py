"""numba's compiler pipeline, less the work that it would do several times over.

numba optimises and emits each function by itself, and then again inside each of its callers. Here that is
done once, for the whole kernel. This overrides private methods, and stands aside if numba has renamed them.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.extending import intrinsic

_OVERRIDDEN = ("add_ir_module", "_optimize_functions", "_optimize_final_module", "_get_module_for_linking")


@intrinsic
def interleave(_: Any) -> Any:
    """As a loop's last statement, asks LLVM to work on two vectors at once.

    That keeps the processor busy through a long chain of dependent operations.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vars(builder.module).setdefault("interleaved", []).append(builder.block)

    return types.void(), generate


class _KernelLibrary(JITCodeLibrary):
    def add_ir_module(self, module: Any) -> None:
        for block in vars(module).get("interleaved", ()):
            hint = module.add_metadata(["llvm.loop.interleave.count", ir.IntType(32)(2)])
            # LLVM knows a loop by a node that refers to itself.
            loop = ir.MDValue(module, [], name=str(len(module.metadata)))
            loop.operands = (loop, hint)
            block.terminator.set_metadata("llvm.loop", loop)
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        """The passes over the whole module repeat these."""
        module.data_layout = str(self.codegen.target_data)


class _SmallLibrary(_KernelLibrary):
    """Optimised for size, so that its loops are neither unrolled nor vectorised."""

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if not function.is_declaration:
                function.attributes.add("optsize")
        super().add_ir_module(module)


class _InlinedLibrary(_KernelLibrary):
    """Code that only ever runs as part of a kernel."""

    _final_module: Any

    def _optimize_final_module(self) -> None:
        """Keeps the code for callers, and leaves numba to emit only the variables that it will set."""
        self._code = self._final_module
        for function in self._code.functions:
            if not function.is_declaration and function.linkage == llvm.Linkage.external:
                function.linkage = llvm.Linkage.linkonce_odr
        variables = [str(each) for each in self._code.global_variables if each.linkage == llvm.Linkage.common]
        self._final_module = llvm.parse_assembly("\n".join(variables))
        self._final_module.triple, self._final_module.data_layout = self._code.triple, self._code.data_layout

    def _get_module_for_linking(self) -> Any:
        return self._code


@contextmanager
def _without_collections() -> Iterator[None]:
    """Python's collector would walk all of numba's objects many times. The compiler's lock is held."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _pipeline(kind: type[JITCodeLibrary]) -> type[Compiler]:
    class Pipeline(Compiler):
        def compile_extra(self, function: Any) -> Any:
            library = kind(self.state.targetctx.codegen(), function.__qualname__)
            library.enable_object_caching()
            self.state.library = library
            with _without_collections():
                return super().compile_extra(function)

    is_known = all(hasattr(JITCodeLibrary, name) for name in _OVERRIDDEN)
    return Pipeline if is_known else Compiler


KERNEL, SMALL, INLINED = map(_pipeline, (_KernelLibrary, _SmallLibrary, _InlinedLibrary))
