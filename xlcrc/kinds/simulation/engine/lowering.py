"""Compiles a model's own functions where the loop calls them.

Numba takes time that grows faster than a function's length to find its flow and its types. The
source that we write is plain enough to need neither, so it is walked once. Numba still supplies
every operator and function.
"""

from __future__ import annotations

import ast
import operator
from collections.abc import Callable, Mapping
from functools import cache, reduce
from typing import Any, NamedTuple

from xlcrc.kinds.patient_level.engine.calling import teach
from xlcrc.kinds.patient_level.engine.compiling import jitable
from xlcrc.kinds.simulation.engine.native import seldom

PART = "part_"  # starts the name of a function that is not written out in line
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.BitAnd: operator.and_,
    ast.BitOr: operator.or_,
    ast.USub: operator.neg,
    ast.Not: operator.not_,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}


class _Value(NamedTuple):
    code: Any  # LLVM's
    type: Any  # Numba's


def inline(source: str, names: Mapping[str, Any], loop: str) -> None:
    """Have Numba write out each function of the source. `names` holds them, and what they use.

    The parts of a large model stay apart, under symbols that hold the `loop`'s name.
    """
    used = dict(names)
    for definition in ast.parse(source).body:
        assert isinstance(definition, ast.FunctionDef)
        name = definition.name
        _register(definition, names[name], used)
        if name.startswith(PART):
            used[name] = _apart(names[name], f"{name}_{loop}")


def _apart(function: Callable[..., int], symbol: str) -> Callable[..., int]:
    def part(p: Any, spans: Any, v: Any, own: int, arm: int) -> int:
        seldom()
        return function(p, spans, v, own, arm)

    part.__qualname__ = symbol
    return jitable(part)


def _register(definition: ast.FunctionDef, function: Any, names: Mapping[str, Any]) -> None:
    from numba import types

    result = types.intp if ast.unparse(definition.returns or definition) == "int" else types.float64

    def build(context: Any, builder: Any, called: Any, arguments: Any) -> Any:
        parameters = (parameter.arg for parameter in definition.args.args)
        given = dict(zip(parameters, map(_Value, arguments, called.args), strict=True))
        return _Writer(context, builder, names, result).function(definition, given)

    teach(function, lambda _: result, build)


@cache
def _typed(typing: Any, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    """Numba's type of the function, and its signature for arguments of these types."""
    callee = typing.resolve_value_type(function)
    return callee, typing.resolve_function_type(callee, arguments, {})


class _Writer:
    def __init__(self, context: Any, builder: Any, names: Mapping[str, Any], result: Any) -> None:
        from numba import types
        from numba.core import cgutils

        self._loop: Any = cgutils.for_range
        self._context, self._builder, self._names, self._types = context, builder, names, types
        self._locals: dict[str, _Value] = {}
        self._found: dict[tuple[Any, ...], tuple[Any, Any]] = {}
        self._result, self._end = self._slot(result), builder.append_basic_block()

    def function(self, definition: ast.FunctionDef, given: dict[str, _Value]) -> Any:
        self._locals = given
        self._statements(definition.body)
        self._builder.position_at_end(self._end)
        return self._builder.load(self._result.code)

    def _statements(self, statements: list[ast.stmt]) -> None:
        for statement in statements:
            match statement:
                case ast.Assign([ast.Name(name)], value):  # it is never used outside its block
                    self._locals[name] = self._value(value)
                case ast.Assign([ast.Subscript(array, position)], value):
                    self._call(operator.setitem, *map(self._value, (array, position, value)))
                case ast.AugAssign(ast.Subscript() as target, sign, value):
                    self._statements([ast.Assign([target], ast.BinOp(target, sign, value))])
                case ast.If(test, body, []):
                    with self._builder.if_then(self._truth(test)):
                        self._statements(body)
                case ast.For(ast.Name(name), ast.Call(ast.Name("range"), [rows]), body):
                    with self._loop(self._builder, self._value(rows).code) as loop:
                        self._locals[name] = _Value(loop.index, self._types.intp)
                        self._statements(body)
                case ast.Return(ast.expr() as value):
                    self._store(self._result, value)
                    self._builder.branch(self._end)
                case _:
                    raise NotImplementedError(ast.unparse(statement))

    def _value(self, node: ast.expr) -> _Value:
        match node:
            case ast.Constant(value):
                return self._constant(value)
            case ast.Name(name):
                return self._locals.get(name) or self._constant(self._names[name])
            case ast.Subscript(array, position):
                return self._call(operator.getitem, self._value(array), self._value(position))
            case ast.UnaryOp(sign, operand):
                return self._call(_OPERATORS[type(sign)], self._value(operand))
            case ast.BinOp(left, sign, right) | ast.Compare(left, [sign], [right]):
                return self._call(_OPERATORS[type(sign)], self._value(left), self._value(right))
            case ast.BoolOp(ast.Or(), tests):
                either = reduce(self._builder.or_, map(self._truth, tests))
                return _Value(either, self._types.boolean)
            case ast.Call(ast.Name(name), arguments):
                return self._call(self._names[name], *map(self._value, arguments))
            case ast.IfExp(test, yes, no):
                chosen = self._slot(self._types.float64)
                with self._builder.if_else(self._truth(test)) as branches:
                    for branch, part in zip(branches, (yes, no), strict=True):
                        with branch:
                            self._store(chosen, part)
                return _Value(self._builder.load(chosen.code), chosen.type)
        raise NotImplementedError(ast.unparse(node))

    def _call(self, function: Callable[..., Any], *arguments: _Value) -> _Value:
        given = tuple(argument.type for argument in arguments)
        if (function, given) not in self._found:
            callee, signature = _typed(self._context.typing_context, function, given)
            self._found[function, given] = signature, self._context.get_function(callee, signature)
        signature, build = self._found[function, given]
        cast = list(map(self._cast, arguments, signature.args))
        return _Value(build(self._builder, cast), signature.return_type)

    def _constant(self, number: Any) -> _Value:
        kind = self._context.typing_context.resolve_value_type(number)
        return _Value(self._context.get_constant(kind, number), kind)

    def _truth(self, test: ast.expr) -> Any:
        return self._cast(self._value(test), self._types.boolean)

    def _cast(self, value: _Value, kind: Any) -> Any:
        return self._context.cast(self._builder, value.code, value.type, kind)

    def _slot(self, kind: Any) -> _Value:
        with self._builder.goto_entry_block():
            return _Value(self._builder.alloca(self._context.get_value_type(kind)), kind)

    def _store(self, slot: _Value, node: ast.expr) -> None:
        self._builder.store(self._cast(self._value(node), slot.type), slot.code)
