"""The functions and operators in which the `formulas` library differs from Excel, put right."""

from __future__ import annotations

import functools
import math
from decimal import ROUND_CEILING, ROUND_DOWN, ROUND_FLOOR, ROUND_HALF_UP, ROUND_UP, Decimal
from typing import Any

import numpy as np
from formulas.functions import look, operators, wrap_ufunc
from formulas.tokens.operand import Error

from xlcrc.sheets.wording import fixed
from xlcrc.spreadsheet.values import fifteen_digits

_ROUNDINGS = {
    "INT": ROUND_FLOOR,
    "ROUND": ROUND_HALF_UP,
    "ROUNDDOWN": ROUND_DOWN,
    "ROUNDUP": ROUND_UP,
}


def _as_compared(operand: tuple[int, Any]) -> tuple[int, Any]:
    kind, value = operand
    return kind, fifteen_digits(value) if isinstance(value, float) else value


def _rounding(mode: str) -> Any:
    def apply(value: float, digits: float = 0) -> float:
        shifted = Decimal(f"{value:.15g}").scaleb(int(digits))
        if abs(shifted) >= 10**15:
            return value
        return float(shifted.to_integral_value(mode).scaleb(-int(digits)))

    return wrap_ufunc(apply)


def _fixed(value: float, decimals: float = 2, no_commas: float = 0) -> str:
    text = fixed(value, int(decimals))
    return text.replace(",", "") if no_commas else text


def _to_multiple(mode: str) -> Any:
    """FLOOR or CEILING."""

    def apply(value: float, step: float) -> Any:
        if step == 0:
            return Error.errors["#DIV/0!"] if value and mode == ROUND_FLOOR else 0.0
        if step < 0 < value:
            return Error.errors["#NUM!"]
        return float(Decimal(f"{value / step:.15g}").to_integral_value(mode)) * step

    return apply


def _to_precise_multiple(mode: str) -> Any:
    return lambda value, step=1.0: _to_multiple(mode)(value, abs(step)) if step else 0.0


def _normal(x: float, mean: float = 0, sd: float = 1, cumulative: float = 1) -> Any:
    if sd <= 0:
        return Error.errors["#NUM!"]
    z = (x - mean) / sd
    if cumulative:
        return math.erfc(-z / math.sqrt(2)) / 2
    return math.exp(-z * z / 2) / (sd * math.sqrt(2 * math.pi))


def _lognormal(x: float, mean: float, sd: float, cumulative: float = 1) -> Any:
    if x <= 0 or sd <= 0:
        return Error.errors["#NUM!"]
    return _normal(math.log(x), mean, sd, cumulative) / (1 if cumulative else x)


def _weibull(x: float, shape: float, scale: float, cumulative: float = 1) -> Any:
    if x < 0 or shape <= 0 or scale <= 0:
        return Error.errors["#NUM!"]
    ratio = np.float64(x / scale)  # so that a power overflows to infinity, and raises nothing
    if cumulative:
        return -math.expm1(-(ratio**shape))
    return float(shape / scale * ratio ** (shape - 1)) * math.exp(-(ratio**shape))


def _power(base: float, exponent: float) -> Any:
    if base == 0 and exponent <= 0:
        return Error.errors["#DIV/0!" if exponent else "#NUM!"]
    if base < 0 < abs(exponent) < 1 and fifteen_digits(1 / exponent) % 2 == 1:
        return -_power(-base, exponent)
    try:
        return math.pow(base, exponent)
    except (OverflowError, ValueError):
        return Error.errors["#NUM!"]


def _last_of_equal_keys(lookup: Any, mode_at: int | None) -> Any:
    """Blanks all but the last of equal keys, where the match is not exact."""

    def apply(value: Any, table: Any, *others: Any) -> Any:
        mode = others[mode_at:] if mode_at is not None else ()
        if isinstance(table, np.ndarray) and table.ndim == 2 and all(np.all(m) for m in mode):
            table = table.copy()
            keys = table[0] if mode_at != 1 and len(table) == 1 else table[:, 0]
            for row in range(len(keys) - 1):
                if type(keys[row]) in (int, float, np.float64) and keys[row] == keys[row + 1]:
                    keys[row] = ""
        return lookup(value, table, *others)

    return apply


def _with_whole_lines(index: dict[str, Any]) -> dict[str, Any]:
    """INDEX, in which a column of 0 gives the whole row, and a row of 0 the whole column."""

    def apply(is_compiling: bool, table: Any, *at: Any) -> Any:
        if not is_compiling and isinstance(table, np.ndarray) and list(map(np.size, at)) == [1, 1]:
            row, column = (np.ravel(position)[0] for position in at)
            if column == 0 and row in range(1, table.shape[0] + 1):
                return table[[int(row) - 1]]
            if row == 0 and column in range(1, table.shape[1] + 1):
                return table[:, [int(column) - 1]]
        return index["function"](is_compiling, table, *at)

    return index | {"function": apply}


@functools.cache
def corrections() -> dict[str, Any]:
    """The functions and operators in which the library differs from Excel, by name.

    It uses all the bits, where Excel compares and rounds 15 digits: 0.1+0.2=0.3, ROUND(1.005,2) is
    1.01, and INT(0.29*100) is 29. In Excel 0^0 is an error, (-8)^(1/3) is -2, and a lookup takes
    the last of equal keys. The library's normal distribution also loses digits in the lower tail,
    and its Weibull, though right, takes a hundred times as long as this one.
    """
    corrected = {name: _rounding(mode) for name, mode in _ROUNDINGS.items()}
    corrected["HLOOKUP"] = lambda value, table, *others: corrected["VLOOKUP"](
        value, np.transpose(table), *others
    )
    corrected["HYPERLINK"] = wrap_ufunc(lambda *parts: parts[-1], input_parser=lambda *parts: parts)
    corrected["INDEX"] = _with_whole_lines(look.FUNCTIONS["INDEX"])
    corrected["FIXED"] = wrap_ufunc(_fixed)
    corrected["POWER"] = corrected["^"] = wrap_ufunc(_power)
    for name, mode in (("FLOOR", ROUND_FLOOR), ("CEILING", ROUND_CEILING)):
        corrected[name] = wrap_ufunc(_to_multiple(mode))
        corrected[f"{name}.PRECISE"] = wrap_ufunc(_to_precise_multiple(mode))
    corrected |= dict.fromkeys(["NORM.DIST", "NORMDIST", "NORMSDIST"], wrap_ufunc(_normal))
    corrected["NORM.S.DIST"] = wrap_ufunc(lambda z, cumulative: _normal(z, 0, 1, cumulative))
    corrected |= dict.fromkeys(["LOGNORM.DIST", "LOGNORMDIST"], wrap_ufunc(_lognormal))
    corrected |= dict.fromkeys(["WEIBULL.DIST", "WEIBULL"], wrap_ufunc(_weibull))
    for name, mode_at in (("LOOKUP", None), ("MATCH", 0), ("VLOOKUP", 1)):
        corrected[name] = _last_of_equal_keys(look.FUNCTIONS[name], mode_at)
    for symbol, test in operators.LOGIC_OPERATORS.items():
        corrected[symbol] = operators.logic_wrap(
            lambda x, y, test=test: test(_as_compared(x), _as_compared(y))
        )
    return corrected
