"""What the workbook library does not tell, read from the XML inside .xlsx and .ods files.

The library gives error cells and uncalculated formulas as empty, and it allocates the whole rectangle that a sheet
spans. So each sheet is surveyed here first, at a cost that follows the size of the file.
"""

import html
import io
import posixpath
import re
import zipfile
from dataclasses import dataclass, field
from xml.etree import ElementTree
from xml.parsers import expat

from pipelines.ingest import limits
from pipelines.ingest.grid import ERROR_CELL, UNCALCULATED

# A cell's row and column, each counted from 0.
Place = tuple[int, int]
Merge = tuple[Place, Place]

_CELL_WITH_CONTENT = re.compile(rb'<(?:\w+:)?c [^>]*?r="([A-Z]+)(\d+)"[^>]*(?<!/)>(?!</)')
_CELL = re.compile(rb"<(?:\w+:)?c ([^>]*)(?<!/)>(.*?)</(?:\w+:)?c>", re.DOTALL)
_FORMULA = re.compile(rb"<(?:\w+:)?f[ />]")
_VALUE = re.compile(rb"<(?:\w+:)?(?:v|t)(?: [^>]*)?>([^<]+)<")


@dataclass
class Survey:
    """One sheet: the rows and columns that it spans, the number of cells written in it, and what stands in some."""

    rows: int = 0
    columns: int = 0
    written: int = 0
    lowest: Place = (0, 0)
    rightmost: Place = (0, 0)
    marks: dict[Place, str] = field(default_factory=dict)
    merges: list[Merge] = field(default_factory=list)

    def reach(self, place: Place) -> None:
        """Stretch the span to hold a cell."""
        if place[0] >= self.rows:
            self.rows, self.lowest = place[0] + 1, place
        if place[1] >= self.columns:
            self.columns, self.rightmost = place[1] + 1, place

    @property
    def is_too_large(self) -> bool:
        """Whether reading the sheet would take memory out of all proportion to what it holds."""
        most = min(max(limits.SPARSE_SHEET_CELLS, limits.SPAN_PER_CELL * self.written), limits.WORKBOOK_CELLS)
        return self.columns > limits.COLUMNS or self.rows * self.columns > most


def cell_name(place: Place) -> str:
    """A cell as a spreadsheet names it, such as C7."""
    letters, number = "", place[1] + 1
    while number:
        number, letter = divmod(number - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{place[0] + 1}"


def _place(letters: bytes, row: bytes) -> Place:
    column = sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters)))
    return int(row) - 1, column - 1


def _plain_path(name: str) -> str:
    return posixpath.normpath(name.replace("\\", "/")).lstrip("/").lower()


def part_names(package: zipfile.ZipFile) -> dict[str, str]:
    """Each part's own name by its usual one. Some accounting programs write capitals or backslashes."""
    return {_plain_path(name): name for name in package.namelist()}


def linked_parts(package: zipfile.ZipFile, book: str) -> dict[str, str]:
    """The part behind each link of an Excel package's main part, which is named `book`."""
    names = part_names(package)
    links = ElementTree.fromstring(package.read(names[f"xl/_rels/{book}.rels"]))
    paths = {link.get("Id", ""): _plain_path(link.get("Target", "")) for link in links}
    # A target is given from the workbook's folder, or from the top of the package.
    return {key: names.get(_plain_path(f"xl/{path}"), names.get(path, "")) for key, path in paths.items()}


def check_unpacked_size(package: zipfile.ZipFile, unread: set[str]) -> None:
    """Refuse a package whose parts are too large, leaving out those that will not be read."""
    size = sum(part.file_size for part in package.infolist() if part.filename not in unread)
    if size > limits.UNPACKED_WORKBOOK_BYTES:
        raise limits.too_large("its unpacked size", limits.UNPACKED_WORKBOOK_BYTES)


class Xlsx:
    """An Excel package: the part that holds each sheet, and the settings that change what a cell means."""

    def __init__(self, package: zipfile.ZipFile) -> None:
        self._package = package
        book = ElementTree.fromstring(package.read(part_names(package)["xl/workbook.xml"]))
        targets = linked_parts(package, "workbook.xml")
        self.parts = {
            sheet.get("name", ""): targets.get(link, "")
            for sheet in book.iterfind("{*}sheets/{*}sheet")
            for key, link in sheet.items()
            if key.endswith("}id")
        }

        def is_set(element: str, setting: str) -> bool:
            return any(found.get(setting) in ("1", "true") for found in book.iterfind("{*}" + element))

        self.counts_from_1904 = is_set("workbookPr", "date1904")
        self._awaits_calculation = is_set("calcPr", "fullCalcOnLoad")

    def survey(self, sheet: str) -> Survey:
        """The span of a sheet, its error cells and its formulas without a value."""
        xml = self._package.read(self.parts[sheet])
        cells = _CELL_WITH_CONTENT.findall(xml)
        survey = Survey(written=len(cells))
        if cells:
            survey.reach(_place(*max(cells, key=lambda cell: int(cell[1]))))
            survey.reach(_place(*max(cells, key=lambda cell: (len(cell[0]), cell[0]))))
        if b't="e"' in xml or _FORMULA.search(xml):
            survey.marks = self._marks(xml)
        return survey

    def _marks(self, xml: bytes) -> dict[Place, str]:
        marks, formula_values = {}, {}
        for attributes, content in _CELL.findall(xml):
            is_error = b't="e"' in attributes
            if (is_error or _FORMULA.search(content)) and (name := re.search(rb'\br="([A-Z]+)(\d+)"', attributes)):
                place, value = _place(*name.groups()), _VALUE.search(content)
                if is_error:
                    marks[place] = ERROR_CELL + (html.unescape(value[1].decode(errors="replace")) if value else "")
                elif value:
                    formula_values[place] = value[1]
                elif b't="str"' not in attributes:  # A formula may rightly give empty text.
                    marks[place] = UNCALCULATED
        # Some programs write 0 for every formula, and ask Excel to calculate them when it opens the file.
        if self._awaits_calculation and set(formula_values.values()) == {b"0"}:
            marks |= dict.fromkeys(formula_values, UNCALCULATED)
        return marks


class Ods:
    """An OpenDocument package. All its sheets are in one part, which the library reads whole when it opens the file."""

    def __init__(self, package: zipfile.ZipFile) -> None:
        self._package, self._xml = package, package.read("content.xml")
        self.surveys: dict[str, Survey] = {}
        self.counts_from_1904 = False
        self._bodies: dict[str, list[int]] = {}
        self._sheet, self._row, self._column, self._row_repeats = "", 0, 0, 1
        self._parser = expat.ParserCreate()
        self._parser.StartElementHandler, self._parser.EndElementHandler = self._start, self._end
        self._parser.Parse(self._xml, True)

    def survey(self, sheet: str) -> Survey:
        """The span of a sheet, its merged cells, its error cells and its formulas without a value."""
        return self.surveys[sheet]

    def _start(self, element: str, attributes: dict[str, str]) -> None:
        if element in ("table:table-cell", "table:covered-table-cell"):
            self._take_cell(attributes)
        elif element == "table:table-row":
            self._column, self._row_repeats = 0, int(attributes.get("table:number-rows-repeated", 1))
        elif element == "table:null-date":
            self.counts_from_1904 = attributes.get("table:date-value", "").startswith("1904")
        if element == "table:table":
            self._sheet, self._row = attributes.get("table:name", ""), 0
            self.surveys[self._sheet], self._bodies[self._sheet] = Survey(), []
        elif self._bodies.get(self._sheet) == []:
            self._bodies[self._sheet].append(self._parser.CurrentByteIndex)

    def _end(self, element: str) -> None:
        if element == "table:table-row":
            self._row += self._row_repeats
        elif element == "table:table":
            self._bodies[self._sheet].append(self._parser.CurrentByteIndex)

    def _take_cell(self, attributes: dict[str, str]) -> None:
        survey, place = self.surveys[self._sheet], (self._row, self._column)
        self._column += int(attributes.get("table:number-columns-repeated", 1))
        has_value = "office:value-type" in attributes or "office:value" in attributes
        if has_value or "table:formula" in attributes:
            survey.written += 1
            survey.reach((self._row + self._row_repeats - 1, self._column - 1))
        if attributes.get("calcext:value-type") == "error":
            survey.marks[place] = ERROR_CELL
        elif "table:formula" in attributes and not has_value:
            survey.marks[place] = UNCALCULATED
        height, width = (int(attributes.get(f"table:number-{way}-spanned", 1)) for way in ("rows", "columns"))
        if height > 1 or width > 1:
            survey.merges.append((place, (place[0] + height - 1, place[1] + width - 1)))

    def without_large_sheets(self) -> io.BytesIO:
        """The package with each sheet that is too large left empty, so that the others can be read."""
        xml = self._xml
        for sheet in reversed(self.surveys):
            if self.surveys[sheet].is_too_large:
                xml = xml[: self._bodies[sheet][0]] + xml[self._bodies[sheet][-1] :]
        with zipfile.ZipFile(content := io.BytesIO(), "w") as package:
            for name in self._package.namelist():
                package.writestr(name, xml if name == "content.xml" else self._package.read(name))
        content.seek(0)
        return content
