"""Many orders to Excel in one call, through the macro in workbook/files/batches.bas.

The macro only saves time. An older workbook lacks it, so each caller also has a way of its own.
"""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from xlcrc.workbook.files.macros import BATCH_MACRO

LONGEST_ON_MAC = 255  # AppleScript drops a longer formula, with no error
_LONGEST_ADDRESS = 255
_END = "\x1f"  # of a field or an answer
_PIECES = 29  # a macro takes 30 arguments, and the first is the length


class Order(NamedTuple):
    task: str  # one of the macro's cases
    sheet: str = ""
    place: str = ""  # areas with commas between them, or a defined name
    setting: str = ""


class Batches:
    def __init__(self, book: Any) -> None:
        self._book = book

    @property
    def has_macro(self) -> bool:
        return self._macro is not None

    def send(self, orders: Sequence[Order]) -> list[str | None]:
        """The answer to each order, or None where the caller must carry it out itself.

        Doing an order twice must be harmless, since a call can fail after the work is done.
        """
        answers: dict[int, str | None] = {}
        if orders and (run := self._macro):
            for batch in _batches(orders):
                answers |= zip(batch, _call(run, list(batch.values())), strict=True)
        return [answers.get(number) for number in range(len(orders))]

    def left_of(self, orders: Sequence[Order]) -> list[Order]:
        """Send the orders, and return those that were not carried out."""
        answers = self.send(orders)
        return [order for order, answer in zip(orders, answers, strict=True) if answer is None]

    def ask(self, task: str, sheet: str, areas: Iterable[str], setting: str = "") -> str | None:
        """The answers about some areas of a sheet, joined in order. None if any is lacking."""
        answers = self.send([Order(task, sheet, place, setting) for place in joined(areas)])
        return None if None in answers else "".join(filter(None, answers))

    @functools.cached_property
    def _macro(self) -> Callable[..., Any] | None:
        with (
            contextlib.suppress(Exception),  # each platform has its own kinds
            self._book.app.properties(display_alerts=False),  # no dialog about a missing macro
        ):
            run = macro_of(self._book, BATCH_MACRO)
            if _call(run, [_text(Order("Nothing"))]) == [""]:
                return run
        return None


def macro_of(book: Any, name: str) -> Callable[..., Any]:
    """A macro of this workbook, although another open one may have the same."""
    macro: Callable[..., Any] = book.app.macro("'{}'!{}".format(book.name.replace("'", "''"), name))
    return macro


def excel_length(text: str) -> int:
    """Excel counts some characters as two."""
    return len(text.encode("utf-16-le", "surrogatepass")) // 2


def in_pieces(text: str) -> list[str]:
    """The text in pieces that are short enough for a Mac."""
    size = LONGEST_ON_MAC if excel_length(text) == len(text) else LONGEST_ON_MAC // 2
    return [text[start : start + size] for start in range(0, len(text), size)]


def joined(areas: Iterable[str]) -> list[str]:
    """Addresses of several areas each, none longer than Excel takes."""
    addresses: list[str] = []
    for area in areas:
        if addresses and len(addresses[-1]) + len(area) < _LONGEST_ADDRESS:
            addresses[-1] += f",{area}"
        else:
            addresses.append(area)
    return addresses


def _text(order: Order) -> str:
    return _END.join(order) + _END


def _batches(orders: Sequence[Order]) -> Iterator[dict[int, str]]:
    """The orders' texts by their numbers, a call's worth at a time. Any too long is left out."""
    batch, held = dict[int, str](), ""
    for number, order in enumerate(orders):
        text = _text(order)
        if text.count(_END) > len(order) or len(in_pieces(text)) > _PIECES:
            continue
        if len(in_pieces(held + text)) > _PIECES:
            yield batch
            batch, held = {}, ""
        batch[number], held = text, held + text
    if batch:
        yield batch


def _call(run: Callable[..., Any], texts: list[str]) -> list[str | None]:
    """The length lets the macro see that nothing was cut, and the ends of answers let Python."""
    whole = "".join(texts)
    with contextlib.suppress(Exception):
        *answers, rest = run(excel_length(whole), *in_pieces(whole)).split(_END)
        if len(answers) == len(texts) and not rest:
            return [answer[1:] if answer.startswith("+") else None for answer in answers]
    return [None] * len(texts)
