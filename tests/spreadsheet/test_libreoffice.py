import io
import zipfile

from tests.support import formulas_in, needs_libreoffice, values_in
from xlcrc.spreadsheet import libreoffice


@needs_libreoffice
def test_the_copy_has_every_formula_but_no_stored_value_or_layout(hiv_results, monkeypatch):
    def convert(path, *_):
        assert formulas_in(path) == formulas_in(hiv_results)
        assert values_in(path)["Results"]["D2"] is None
        return path.read_bytes()

    monkeypatch.setattr(libreoffice, "convert", convert)
    whole = hiv_results.read_bytes()
    copy = libreoffice.recalculate(whole)
    for mark in (b"<drawing ", b"Print_Titles"):
        assert (mark in unzipped(whole), mark in unzipped(copy)) == (True, False)


def unzipped(package):
    with zipfile.ZipFile(io.BytesIO(package)) as parts:
        return b"".join(map(parts.read, parts.namelist()))
