"""Lets a compiled loop call plain functions.

Numba's own way optimises each function with all that it calls, and makes machine code of it, only
to do both again for its caller. Here a function is only translated, and the loop is optimised once.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

from xlcrc.model.graph import in_order

# The loops allocate nothing, so they need not count references to arrays. Nor does C call them.
OPTIONS = {"nopython": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def teach(
    function: Callable[..., Any], result: Callable[[Any], Any], build: Callable[..., Any]
) -> None:
    """Tell Numba a function's `result` type, from its arguments', and how to `build` a call."""
    import numba.core.typing.templates
    import numba.extending

    library: Any = numba  # whose own annotations are incomplete
    types, templates = library.types, library.core.typing.templates

    class Typing(templates.AbstractTemplate):  # type: ignore[name-defined,misc]
        key = function

        def generic(self, arguments: Any, _: Any) -> Any:
            given = tuple(map(types.unliteral, arguments))
            return templates.signature(result(given), *given)

    templates.infer_global(function, types.Function(Typing))
    library.extending.lower_builtin(function, types.VarArg(types.Any))(build)


def call_as(function: Callable[..., Any], body: Callable[..., Any]) -> None:
    """Have compiled code call `body` wherever it names the `function`."""

    def build(context: Any, builder: Any, called: Any, arguments: Any) -> Any:
        translated = _translated(body, called.args)
        context.add_linking_libs([translated.library])
        return context.call_internal(builder, translated.fndesc, called, arguments)

    teach(function, lambda given: _translated(body, given).signature.return_type, build)


@cache
def _translated(body: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    import numba.core.compiler

    library: Any = numba
    compiler, target = library.core.compiler, library.core.registry.cpu_target
    flags = target.options.parse_as_flags(compiler.Flags(), OPTIONS)
    flags.no_compile = flags.no_cpython_wrapper = flags.no_rewrites = True
    contexts = target.typing_context, target.target_context
    code = _for_linking()(target.target_context.codegen(), body.__qualname__)
    return compiler.compile_extra(*contexts, body, arguments, None, flags, {}, code)


@cache
def _for_linking() -> Any:
    from numba.core.codegen import JITCodeLibrary

    class ForLinking(JITCodeLibrary):
        """Code that is only ever linked into a loop, and so is neither optimised nor loaded."""

        def _optimize_functions(self, module: Any) -> None:
            module.data_layout = self._final_module.data_layout

        def finalize(self) -> None:
            self._finalized = True

        def _get_module_for_linking(self) -> Any:
            """With all that it calls, each once. The linker drops what the loop does not need."""
            *called, _ = in_order([self], lambda code: code._linking_libraries)[0]
            module = self._final_module.clone()
            for code in called:
                module.link_in(code._final_module, preserve=True)
            for function in module.functions:
                if not function.is_declaration and function.linkage.name == "external":
                    function.linkage = "linkonce_odr"
            return module

    return ForLinking
