"""One LibreOffice for a whole test process, since starting it costs more than most conversions."""

import contextlib
import functools
import os
import re
import subprocess
import sys
import tempfile
import time
import zipfile
from hashlib import sha256
from pathlib import Path
from unittest import mock

import openpyxl
import psutil

from tests.support.csv_export import CSV_FILTER, package_of, without_formats
from tests.support.reading import sheet_parts
from xlcrc.spreadsheet import libreoffice
from xlcrc.spreadsheet.libreoffice import convert, find_libreoffice, headless
from xlcrc.tables.package import rewrite

START_LIMIT_SECONDS = 60
JOB_LIMIT_SECONDS = 120


def _contents(path):
    """What the file holds, apart from the times at which a package's parts were zipped."""
    if not zipfile.is_zipfile(path):
        return path.read_bytes()
    with zipfile.ZipFile(path) as package:
        return tuple((name, sha256(package.read(name)).digest()) for name in package.namelist())


@functools.cache
def _exports_every_sheet():
    """From version 7.2. Only on Linux can the tests choose the locale, and so the decimal mark."""
    if sys.platform != "linux" or not find_libreoffice():
        return False
    version = subprocess.run(
        [find_libreoffice(), "--version"], capture_output=True, text=True, check=True
    ).stdout
    return tuple(map(int, re.findall(r"\d+", version)[:2])) >= (7, 2)


class Office:
    """A LibreOffice hands its job to one that is running with the same profile, and waits."""

    def __init__(self, folder):
        self.folder, self.profile, self.process = folder, None, None
        self.done = {}

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._stop()

    def convert(self, path, ending):
        def saved():
            return convert(path, ending, self.profile, JOB_LIMIT_SECONDS)

        return self._once(path, ending, saved)

    def recalculate(self, package):
        """As xlcrc's own, but for the export, which gives the values alone."""
        if not _exports_every_sheet():
            return libreoffice.recalculate(package)
        with mock.patch.object(libreoffice, "convert", lambda path, *_: self._values(path)):
            return libreoffice.recalculate(package)

    def _values(self, path):
        def exported():
            path.write_bytes(rewrite(path.read_bytes(), without_formats))
            command = [*headless(self.profile), "--convert-to", CSV_FILTER, "--outdir", path.parent]
            subprocess.run(
                [*command, path], capture_output=True, timeout=JOB_LIMIT_SECONDS, check=True
            )
            with zipfile.ZipFile(path) as package:
                files = {n: path.with_name(f"{path.stem}-{n}.csv") for n in sheet_parts(package)}
            return package_of({name: file.read_text("utf-8") for name, file in files.items()})

        return self._once(path, "values", exported)

    def _once(self, path, wanted, work):
        """Each job is done once. One that hangs is tried once more, in a new LibreOffice."""
        if (job := (path.name, _contents(path), wanted)) not in self.done:
            try:
                self.done[job] = self._do(work)
            except subprocess.TimeoutExpired:
                self.done[job] = self._do(work)
        return self.done[job]

    def _do(self, work):
        if not self.profile:
            self._start()
        try:
            return work()
        except subprocess.TimeoutExpired:
            self._stop()
            raise

    def _start(self):
        place = Path(tempfile.mkdtemp(dir=self.folder))
        self.profile = place / "profile"
        if sys.platform != "linux":  # elsewhere each job starts its own
            return
        # It quits after a job unless a document is open.
        openpyxl.Workbook().save(kept_open := place / "open.xlsx")
        self.process = psutil.Popen(
            [*headless(self.profile), "--norestore", kept_open],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"TMPDIR": str(place), "LC_ALL": "C.UTF-8"},
        )
        limit = time.monotonic() + START_LIMIT_SECONDS
        while time.monotonic() < limit and self.process.poll() is None:
            if (place / ".~lock.open.xlsx#").exists() and self._stays_idle():
                return
            time.sleep(0.05)

    def _stays_idle(self):
        """A job that arrives while the document is still loading can hang LibreOffice."""
        with contextlib.suppress(psutil.NoSuchProcess):  # as it starts, some programs come and go
            programs = self.process.children(recursive=True)
            for _ in range(20):
                if any(program.status() != psutil.STATUS_SLEEPING for program in programs):
                    return False
                time.sleep(0.025)
            return True
        return False

    def _stop(self):
        if self.process and self.process.poll() is None:
            for program in (*self.process.children(recursive=True), self.process):
                with contextlib.suppress(psutil.NoSuchProcess):
                    program.kill()
            self.process.wait()
        self.profile = self.process = None
