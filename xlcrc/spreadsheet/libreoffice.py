"""LibreOffice, which recalculates or converts a whole file."""

from __future__ import annotations

import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from xlcrc.problems import ModelError
from xlcrc.spreadsheet.calculation_settings import with_usual_calculation
from xlcrc.tables.package import rewrite

TIME_LIMIT_SECONDS = 900
_USUAL_PLACES = [
    Path("/Applications/LibreOffice.app/Contents/MacOS/soffice"),
    Path(os.environ.get("PROGRAMFILES", "C:/Program Files"), "LibreOffice/program/soffice.exe"),
]
_SETTINGS = {
    ("Common/Security/Scripting", "DisableMacrosExecution"): "true",
    ("Common/Security/Scripting", "MacroSecurityLevel"): "3",
    ("Common/Security/Scripting", "BlockUntrustedRefererLinks"): "true",  # linked pictures
    ("Calc/Content/Update", "Link"): "1",  # 1 is "never", here and below
    ("Calc/Formula/Load", "OOXMLRecalcMode"): "1",
    ("Calc/Formula/Load", "ODFRecalcMode"): "1",
}
_DRAWING = re.compile(rb"<(?:\w+:)?drawing [^>]*/>")
_PRINT_TITLES = re.compile(
    rb'<((?:\w+:)?definedName) (?:[^>]* )?name="_xlnm\.Print_Titles"[^>]*>[^<]*</\1>'
)


def find_libreoffice() -> str | None:
    on_path = shutil.which("soffice") or shutil.which("libreoffice")
    return on_path or next((str(path) for path in _USUAL_PLACES if path.exists()), None)


def recalculate(package: bytes) -> bytes:
    """The workbook as LibreOffice saves it after computing every formula afresh.

    It comes back without its charts, pictures and print titles, which would double the time.
    """
    if not find_libreoffice():
        raise ModelError("LibreOffice was not found. Install it, or use --engine formulas.")
    plain = with_usual_calculation(strip(package))  # else it keeps the stored values
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        path = Path(name, "model.xlsx")
        path.write_bytes(rewrite(plain, _without_layout))
        try:
            return convert(path, "xlsx", Path(name, "profile"))
        except (OSError, subprocess.SubprocessError):
            raise ModelError(
                "LibreOffice could not recalculate the workbook. Check that Calc is installed, "
                "or use --engine formulas."
            ) from None


def _without_layout(name: str, part: bytes) -> bytes:
    """For each print title, LibreOffice breaks a million rows into pages."""
    if "worksheets/" in name:
        return _DRAWING.sub(b"", part)
    return _PRINT_TITLES.sub(b"", part) if name.endswith("workbook.xml") else part


def headless(profile: Path) -> list[str]:
    """The command that starts LibreOffice with this profile, and so apart from any open window.

    A new profile is set to run no macro, to follow no link, and to keep stored values.
    """
    if not (file := profile / "user" / "registrymodifications.xcu").exists():
        items = "".join(
            f'<item oor:path="/org.openoffice.Office.{group}">'
            f'<prop oor:name="{name}" oor:op="fuse"><value>{value}</value></prop></item>'
            for (group, name), value in _SETTINGS.items()
        )
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(
            f'<oor:items xmlns:oor="http://openoffice.org/2001/registry">{items}</oor:items>',
            encoding="utf-8",
        )
    return [str(find_libreoffice()), f"-env:UserInstallation={profile.as_uri()}", "--headless"]


def convert(path: Path, ending: str, profile: Path, seconds: float = TIME_LIMIT_SECONDS) -> bytes:
    """The file as LibreOffice saves it with this ending. It is stopped after `seconds`."""
    folder = path.parent / "converted"
    command = [*headless(profile), "--convert-to", ending, "--outdir", str(folder), str(path)]
    quiet = subprocess.DEVNULL
    with subprocess.Popen(command, stdout=quiet, stderr=quiet, start_new_session=True) as process:
        try:
            if process.wait(seconds):
                raise subprocess.CalledProcessError(process.returncode, command)
        finally:
            if process.poll() is None:
                _stop(process)
    return (folder / f"{path.stem}.{ending}").read_bytes()


def _stop(process: subprocess.Popen[bytes]) -> None:
    """The command is only a launcher, so the program that it started must be stopped too."""
    if sys.platform == "win32":
        command = ["taskkill", "/F", "/T", "/PID", str(process.pid)]
        subprocess.run(command, capture_output=True, check=False)
    else:
        os.killpg(process.pid, signal.SIGKILL)


def strip(package: bytes) -> bytes:
    """The package with no stored values, so that a spreadsheet program must compute each."""
    stored = re.compile(rb"(</(?:\w+:)?f>|<(?:\w+:)?f\b[^>]*/>)\s*<((?:\w+:)?v)\b[^>/]*>[^<]*</\2>")
    return rewrite(
        package, lambda name, part: stored.sub(rb"\1", part) if "worksheets/" in name else part
    )
