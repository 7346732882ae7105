"""Follows a page of the manual as a reader would: types its tables and gives its commands.

A table counts if a sheet's name in bold stands above it. `**states**` is the whole sheet,
`**states**, added rows` extends it, and `**states**, changed rows` edits the rows with the same
first cell. A name that ends in .csv is a file of its own. Commands follow `$` in a console block.
"""

import csv
import re
import shlex
from collections.abc import Iterator
from pathlib import Path

import openpyxl
from openpyxl.worksheet.worksheet import Worksheet

MODEL = "model.xlsx"

_STEP = re.compile(
    r"^\*\*(?P<name>[\w.]+)\*\*(?:, (?P<edit>added|changed) rows)?\n\n(?P<table>(?:\|.*\n)+)"
    r"|^```console\n(?P<console>(?s:.*?))```",
    re.MULTILINE,
)


def follow(page: Path, folder: Path) -> Iterator[tuple[list[str], list[str]]]:
    """Types the tables into the folder, and stops at each command with the output that is shown."""
    sheets = []  # typed since the last command
    for step in _STEP.finditer(page.read_text("utf-8")):
        if step["console"]:
            _type_sheets(folder / MODEL, sheets)
            sheets = []
            for block in re.split(r"^\$ ", step["console"], flags=re.MULTILINE)[1:]:
                command, *shown = block.splitlines()
                yield shlex.split(command)[1:], shown
        elif step["name"].endswith(".csv"):
            with (folder / step["name"]).open("w", newline="", encoding="utf-8") as file:
                csv.writer(file).writerows(_rows(step["table"]))
        else:
            sheets.append(step)
    _type_sheets(folder / MODEL, sheets)


def _rows(table: str) -> list[list[object]]:
    header, _, *lines = table.splitlines()
    return [[_typed(cell) for cell in line.split("|")[1:-1]] for line in [header, *lines]]


def _typed(cell: str) -> object:
    text = cell.strip().strip("`")
    if re.fullmatch(r"-?\d+(\.\d+)?", text):
        return float(text) if "." in text else int(text)
    return text or None


def _type_sheets(path: Path, steps: list[re.Match[str]]) -> None:
    if not steps:
        return
    if path.exists():
        book = openpyxl.load_workbook(path)
    else:
        book = openpyxl.Workbook()
        book.remove(book.active)
    for step in steps:
        _type_sheet(book, step["name"], step["edit"], _rows(step["table"]))
    book.save(path)


def _type_sheet(
    book: openpyxl.Workbook, name: str, edit: str | None, rows: list[list[object]]
) -> None:
    sheet = book[name] if name in book else book.create_sheet(name)
    if edit:
        _edit_rows(sheet, edit, rows)
    else:
        sheet.delete_rows(1, sheet.max_row)
        for number, row in enumerate(rows, 1):
            for column, value in enumerate(row, 1):
                sheet.cell(number, column, value)


def _edit_rows(sheet: Worksheet, edit: str, rows: list[list[object]]) -> None:
    headings = [cell.value for cell in sheet[1]]
    headings += [heading for heading in rows[0] if heading not in headings]
    for column, heading in enumerate(headings, 1):
        sheet.cell(1, column, heading)
    for row in rows[1:]:
        labels = [cell.value for cell in sheet["A"]]
        number = 1 + (len(labels) if edit == "added" else labels.index(row[0]))
        for heading, value in zip(rows[0], row, strict=True):
            sheet.cell(number, headings.index(heading) + 1).value = value
