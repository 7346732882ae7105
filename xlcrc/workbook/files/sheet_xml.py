"""The XML that stands before and after a sheet's cells."""

from __future__ import annotations

from typing import Any

from openpyxl.comments.comment_sheet import CommentRecord
from openpyxl.packaging.relationship import RelationshipList
from openpyxl.worksheet._writer import WorksheetWriter
from openpyxl.xml.constants import SHEET_MAIN_NS

from xlcrc.tables.grid import Position, address
from xlcrc.tables.workbook import used_cells
from xlcrc.workbook.files.markup import element, text_element, tree_xml
from xlcrc.workbook.files.pages import FOOTER, MARGINS, paper_of
from xlcrc.workbook.files.streaming import streamed


def around_cells(worksheet: Any) -> tuple[str, str]:
    """What comes before the rows, and what after. The sheet gets its comments and relations."""
    writer = (_StreamedWriter if streamed(worksheet) else _Writer)(worksheet)
    writer.write_top()
    top = writer.xf.taken()
    writer.write_tail()
    start = f'<worksheet xmlns="{SHEET_MAIN_NS}">{top}<sheetData>'
    return start, f"</sheetData>{writer.xf.taken()}</worksheet>"


class _Gathered(list[str]):
    """Takes the place of openpyxl's stream of elements."""

    def send(self, tree: Any) -> None:
        if tree is not None:
            self.append(tree_xml(tree))

    def taken(self) -> str:
        xml = "".join(self)
        self.clear()
        return xml


def _if_set(write: Any, *settings: str) -> Any:
    """A step of openpyxl's that would only make these settings, to find that they are empty."""

    def step(writer: _Writer) -> None:
        if not vars(writer.ws).keys().isdisjoint(settings):
            write(writer)

    return step


class _Writer(WorksheetWriter):
    ws: Any
    xf: Any

    write_protection = _if_set(WorksheetWriter.write_protection, "protection")
    write_scenarios = _if_set(WorksheetWriter.write_scenarios, "scenarios")
    write_validations = _if_set(WorksheetWriter.write_validations, "data_validations")
    write_formatting = _if_set(WorksheetWriter.write_formatting, "conditional_formatting")
    write_print = _if_set(WorksheetWriter.write_print, "print_options")
    write_header = _if_set(WorksheetWriter.write_header, "HeaderFooter")
    write_breaks = _if_set(WorksheetWriter.write_breaks, "row_breaks", "col_breaks")

    def __init__(self, worksheet: Any) -> None:
        self.ws, self.xf = worksheet, _Gathered()
        self._rels = worksheet._rels = RelationshipList()
        # openpyxl gathers these while it writes the cells.
        cells = list(used_cells(worksheet))
        worksheet._comments = [CommentRecord.from_cell(cell) for cell in cells if cell.comment]
        worksheet._hyperlinks = [cell.hyperlink for cell in cells if cell.hyperlink]


class _StreamedWriter(_Writer):
    """It takes from the sheet's description what `draw` would have put on the worksheet."""

    def __init__(self, worksheet: Any) -> None:
        super().__init__(worksheet)
        described = streamed(worksheet)
        assert described
        self._sheet, self._dimension = described.sheet, described.dimension

    def write_properties(self) -> None:
        colour, fits = self.ws.sheet_properties.tabColor, "fitToHeight" in paper_of(self._sheet)
        properties = element(
            "sheetPr",
            element("tabColor", rgb=colour.rgb) if colour else "",
            element("outlinePr", summaryBelow=True, summaryRight=True),
            element("pageSetUpPr", fitToPage=fits or None),
        )
        self.xf.append(properties)

    def write_dimensions(self) -> None:
        self.xf.append(element("dimension", ref=self._dimension))

    def write_views(self) -> None:
        view = element(
            "sheetView",
            *_panes(self._sheet.frozen or (1, 1)),
            showGridLines=False,
            tabSelected=self.ws.parent.active is self.ws,
            workbookViewId=0,
        )
        self.xf.append(element("sheetViews", view))

    def write_format(self) -> None:
        self.xf.append(element("sheetFormatPr", baseColWidth=8, defaultRowHeight=15))

    def write_cols(self) -> None:
        columns = [
            f'<col width="{width:.16g}" customWidth="1" min="{n}" max="{n}"/>'
            if width
            else f'<col hidden="1" min="{n}" max="{n}"/>'
            for n, width in sorted(self._sheet.widths.items())
        ]
        if columns:
            self.xf.append(element("cols", *columns))

    def write_margins(self) -> None:
        self.xf.append(element("pageMargins", **MARGINS))

    def write_page(self) -> None:
        self.xf.append(element("pageSetup", **paper_of(self._sheet)))

    def write_header(self) -> None:
        self.xf.append(element("headerFooter", text_element("oddFooter", f"&C{FOOTER}")))


def _panes(frozen: Position) -> list[str]:
    """The frozen panes, and a selection in each that scrolls."""
    rows, columns = frozen[0] - 1, frozen[1] - 1
    if not (rows or columns):
        return [element("selection", activeCell="A1", sqref="A1")]
    *others, active = (
        ["topRight", "bottomLeft", "bottomRight"]
        if rows and columns
        else ["bottomLeft" if rows else "topRight"]
    )
    split = {"xSplit": columns or None, "ySplit": rows or None}
    return [
        element("pane", **split, topLeftCell=address(frozen), activePane=active, state="frozen"),
        *(element("selection", pane=pane) for pane in others),
        element("selection", pane=active, activeCell="A1", sqref="A1"),
    ]
