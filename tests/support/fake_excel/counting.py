"""Counts the calls that a press of Run would send to Excel."""

import contextlib
import os
import sys
import tempfile
from pathlib import Path
from unittest import mock

import xlwings

from tests.support.fake_excel import mac, open_in_excel
from xlcrc.excel import buttons, charts


@contextlib.contextmanager
def imitating(personality, home):
    """Let the buttons take this machine for "windows" or a "mac", with this home folder."""
    Path(home, mac.SANDBOX).mkdir(parents=True, exist_ok=True)
    with (
        mock.patch.object(charts, "NATIVE", personality == "windows"),
        mock.patch.object(xlwings.App, "activate", lambda *_, **__: None),  # it seeks a real Excel
        mock.patch.object(xlwings.Book, "_mock_caller", None, create=True),
        mock.patch.dict(os.environ, HOME=str(home), USERPROFILE=str(home)),
    ):
        yield


@contextlib.contextmanager
def _counting_ranges(excel):
    """Count the ranges that xlcrc asks for, of xlwings or of Excel itself."""

    def counted(owner, name):
        ask = getattr(owner, name)

        def count_and_ask(*arguments, **options):
            excel.calls["asked"] += 1
            return ask(*arguments, **options)

        return mock.patch.object(owner, name, count_and_ask)

    formats = sys.modules.get("xlcrc.excel.formats")  # which a baseline may lack
    native = counted(formats, "_native") if formats else contextlib.nullcontext()
    with counted(xlwings.Sheet, "range"), native:
        yield


def calls_of_run(path, personality, has_batches=True):
    """The calls of a first and a later press in an .xlsm file: {"first": {"range": 1, ...}, ...}.

    "asked" counts the ranges that are asked for by their address or corners. A "range" call reads
    or changes cells, their formats or their address. An "other" call is any other that crosses to
    Excel, which includes running a macro, and on Windows fetching a range or its font.
    """
    counts = {}
    with (
        tempfile.TemporaryDirectory() as home,
        imitating(personality, home),
        mock.patch.object(charts, "drawn", lambda *_: b"", create=True),
    ):
        excel = open_in_excel(Path(path), personality, has_batches)
        excel.takes_any_name = True
        for press in ("first", "later"):
            excel.calls.clear()
            with _counting_ranges(excel):
                buttons.run()
            assert "complete" in excel.cells["xlcrc_messages"]["A1"].value
            counts[press] = {kind: excel.calls[kind] for kind in ("asked", "range", "other")}
    return counts
