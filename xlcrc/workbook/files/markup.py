"""XML as text, which is many times quicker to write than openpyxl's objects."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from openpyxl.xml.functions import tostring

# A reader would turn a plain tab or line break into a space.
_IN_ATTRIBUTE = str.maketrans(
    {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;"} | {c: f"&#{ord(c)};" for c in "\t\n\r"}
)


def element(tag: str, *children: str, **values: float | str | None) -> str:
    """The `children` are XML already. An attribute whose value is None is left out."""
    start, inside = tag + attributes(values.items()), "".join(children)
    return f"<{start}>{inside}</{tag}>" if inside else f"<{start}/>"


def attributes(pairs: Iterable[tuple[str, float | str | None]]) -> str:
    written = ""
    for name, value in pairs:
        if isinstance(value, str):
            written += f' {name}="{value.translate(_IN_ATTRIBUTE)}"'
        elif value is not None:
            written += f' {name}="{value:.16g}"'
    return written


def text_element(tag: str, text: str) -> str:
    space = ' xml:space="preserve"' if text != text.strip() else ""
    return f"<{tag}{space}>{escape(text)}</{tag}>"


def escape(text: str) -> str:
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def tree_xml(tree: Any) -> str:
    """What one of openpyxl's objects gave from `to_tree`."""
    return str(tostring(tree, encoding="unicode"))  # type: ignore[call-overload]
