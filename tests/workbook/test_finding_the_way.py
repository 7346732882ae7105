import openpyxl
import pandas as pd
import pytest

import xlcrc
from tests.support import computed, edit, needs_libreoffice, set_parameters, sheet_in, survival
from tests.support.hiv import HIV
from xlcrc.review.check.inspection import agree
from xlcrc.sheets.wording import Sentence

YELLOW, BACK = "E0A800", '=HYPERLINK("#Contents_page!A1","Contents")'


def one_year(threshold=None, **strategies):
    """Each strategy is a cost and a number of QALYs."""
    settings = [["setting", "value"], ["cycles", 1], ["counting", "start"], ["currency", "EUR"]]
    parameters = [["parameter", "value"], ["p_die", 0.2], ["cost_care", 0], ["utility", 1]]
    if threshold:
        settings.append(["threshold", "price"])
        parameters.append(["price", threshold])
    rows = [[name, *values] for name, values in strategies.items()]
    return survival(
        settings=settings,
        parameters=parameters,
        strategies=[["strategy", "cost_care", "utility"], *rows],
        more_payoffs=[["qalys", "well", "utility"]],
    )


THREE = {"old": (100, 0.5), "new": (1100, 0.6), "dear": (6100, 0.7)}  # ICERs of 10,000 and 50,000


def lines(path):
    rows = sheet_in(path, "Summary", data_only=True).values
    return [row[0] for row in rows if row[0]]


def sentence(path):
    found = lines(path)
    text = found[1 + next(n for n, t in enumerate(found) if t in ("The decision", "The result"))]
    return text.replace("\u201c", "").replace("\u201d", "")


@pytest.mark.parametrize(
    ("model", "ending"),
    [
        (one_year(20000, **THREE), "is new, with an ICER of EUR 10,000."),
        (one_year(5000, **THREE), "5,000 per QALY gained, the best strategy is old, which also costs least."),
        (one_year(10000, **THREE), "costs least. Another strategy has the same net benefit."),
        (one_year(**THREE), "per QALY gained is EUR 10,000 for new; EUR 50,000 for dear."),
        (one_year(a=(9, 0.5), b=(5, 0.6)), "b costs least. No other strategy is more effective."),
        (one_year(only=(1234.5, 0.5)), "EUR 1,235 and 0.500 QALYs. It has one strategy, so nothing is compared."),
    ],
)  # fmt: skip
def test_the_summary_leads_with_the_decision(results_of, model, ending):
    path = results_of(model)
    assert sentence(path).endswith(ending)
    assert xlcrc.check(path).mismatches == []


@needs_libreoffice
def test_the_decision_and_the_line_of_checks_are_live(results_of):
    path = results_of(one_year(20000, **THREE))
    assert "Live checks: all 4 pass." in lines(path)
    shown = computed(edit(set_parameters(path, price=60000), settings={"B2": 2}))
    assert sentence(shown) == (
        "At a threshold of EUR 60,000 per QALY gained, the best strategy is dear, "
        "with an ICER of EUR 50,000."
    )
    assert "Live checks: These results miss an edit. See Live_watch, and run again." in lines(shown)


def test_a_sentence_may_have_the_separators_of_another_country():
    assert agree(Sentence("EUR 10,000 and 0.500"), "EUR 10\xa0000 and 0,500")
    assert not agree(Sentence("EUR 10,000"), "EUR 10.001")


def test_every_sheet_is_listed_coloured_and_linked_back(workbook, tmp_path):
    def mark(book):
        book["states"].sheet_properties.tabColor = "FF00FF"
        book["secret"].sheet_state = "hidden"

    model = edit(workbook(HIV | {"Contents": [["Mine"]], "secret": [["x"]]}), mark)
    xlcrc.dsa(model, output=(path := tmp_path / "out.xlsx"))
    book = openpyxl.load_workbook(path)
    listed = {name.value for name, line in book["Contents_page"].iter_rows() if line.value}
    visible = [s for s in book if s.sheet_state == "visible" and s.title != "Contents_page"]
    assert {f'=HYPERLINK("#{s.title}!A1","{s.title}")' for s in visible} | {"secret"} <= listed
    colours = {s.title: s.sheet_properties.tabColor.rgb[2:] for s in visible}
    assert (colours["states"], colours["payoffs"]) == ("FF00FF", YELLOW)
    roles = ("Summary", "DSA_results", "payoffs", "Contents", "Live_trace", "Run_record")
    assert len({colours[name] for name in roles}) == len(roles)
    for sheet in visible:
        if sheet.title in HIV or sheet.title == "Results":
            assert sheet["A1"].hyperlink.location == "Contents_page!A1"
        elif sheet.title not in ("Summary", "Contents"):
            assert sheet["A3"].value == BACK, sheet.title
    assert list(pd.read_excel(path, "Results").columns)[-1] == "undiscounted"
    report = xlcrc.check(path)
    assert (report.mismatches, report.unchecked) == ([], [])


def test_a_model_made_from_results_has_no_link_to_a_missing_page(hiv_results, tmp_path):
    converted = xlcrc.convert(hiv_results, tmp_path / "model.xlsx")
    first = sheet_in(converted.path, "states")["A1"]
    assert (first.hyperlink, first.font.underline) == (None, None)
    assert not [note for note in converted.notes if "referred" in note]


def test_check_finds_a_changed_link_but_not_a_new_sheet_of_notes(hiv_results):
    edit(hiv_results, lambda book: book.create_sheet("Notes"), Contents_page={"A5": BACK})
    (found,) = xlcrc.check(hiv_results).mismatches
    assert (found.sheet, found.cell) == ("Contents_page", "A5")
