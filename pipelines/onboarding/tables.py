"""The rows of one kind of export, laid out as records. Finds the keys that reshape it so."""

import re
from dataclasses import dataclass, field, replace
from typing import Any

import polars as pl

from estimators.text import Text
from pipelines.definitions import header_words
from pipelines.definitions.errors import InputError
from pipelines.definitions.logs import LOGS, plain_name
from pipelines.definitions.now import utc_now
from pipelines.definitions.sources import FILE, HEADING, OUTSIDE_COLUMNS, SHEET, TITLE, Source
from pipelines.ingest.across import YEAR_TITLES
from pipelines.ingest.context import Context
from pipelines.ingest.grid import EMPTY_WORDS, ERROR_CELL, UNCALCULATED
from pipelines.ingest.header import CELL, DATE, titles_above
from pipelines.ingest.periods import TOTAL_WORDS, file_stem, month_number, period_of_sheet
from pipelines.ingest.reader import reshaped_cells
from pipelines.ingest.units import unit_in_header
from pipelines.onboarding.columns import MOST, Column, share
from pipelines.onboarding.sheets import Sheet
from pipelines.onboarding.vocabulary import UNKNOWN, mentions

# Enough to tell a column's role. Its format is still settled from the whole file, by a trial reading.
PROFILED_ROWS = 100_000
# Fewer blanks than this share are slips, and do not mean "as above".
DITTO_SHARE = 0.2
_YEAR = "(year)"
_IS_TOTAL = rf"(?i)^(?:{TOTAL_WORDS})(?::| (?:for|по|за)\b.*)?$|^\S+( \S+)? (?:{TOTAL_WORDS}):?$"


@dataclass(eq=False)
class Table:
    """The records of some sheets with one header.

    `outside` are the texts that stand outside the rows, such as the sheet's name, as columns. `shape` has the keys of
    a source that give these rows, and `checks` what is unsure about them.
    """

    sheets: list[Sheet]
    columns: list[Column]
    outside: list[Column]
    shape: dict[str, Any] = field(default_factory=dict)
    checks: list[str] = field(default_factory=list)
    # What the rows were filtered to, in a table that holds several measures.
    measure: str = ""

    def only(self, rows: pl.Series) -> "Table":
        """The same table with only these rows."""
        columns, outside = ([column.only(rows) for column in each] for each in (self.columns, self.outside))
        return replace(self, columns=columns, outside=outside)

    @property
    def titles(self) -> list[str]:
        """The titles of the sheets' own columns."""
        return self.sheets[0].titles

    @property
    def label(self) -> str:
        """What a message calls it."""
        paths = list(dict.fromkeys(sheet.path for sheet in self.sheets))
        if len(paths) > 1:
            return f"{paths[0].name} and {len(paths) - 1} more like it"
        return self.sheets[0].label if len(self.sheets) == 1 else paths[0].name

    @property
    def names(self) -> list[str]:
        """The names and titles around the table, the most telling first."""
        return [self.measure, *self.sheets[0].names]

    @property
    def topic(self) -> str:
        """Those names as one text."""
        return " / ".join(self.names)

    @property
    def stated_unit(self) -> str | None:
        """The unit of usage that those names state."""
        return next(filter(None, map(unit_in_header, self.names)), None)

    @property
    def is_about_services(self) -> bool:
        """Whether its name speaks of planned work alone."""
        return self.sheets[0].is_about_services

    @property
    def has_other_headings(self) -> bool:
        """Whether rows with a single cell part the records, as the names of months or depots may."""
        line, head = self.sheets[0].header[0], self.sheets[0].grid.head
        lone = {"".join(cells).strip() for number, cells in head if number > line and len(set(cells) - {""}) == 1}
        return any(column.title == HEADING and lone & column.counts.keys() for column in self.outside)

    @property
    def has_dates_across(self) -> bool:
        """Whether months or days are its columns."""
        return "dates_across" in self.shape

    def is_made_by_dates_across(self, title: str) -> bool:
        """Whether a column is the date or the cell of such a table."""
        return self.has_dates_across and title in (DATE, CELL)


def read_table(sheets: list[Sheet]) -> Table:
    """Reshape the sheets as their cells ask. Raises InputError if they have no records."""
    shape: dict[str, Any] = {"dates_across": True} if sheets[0].period_places else {}
    table, heading_keys = _read(sheets, shape), {}
    outline, ditto = (None, []) if shape else (next(filter(_is_outline, table.columns), None), _ditto_columns(table))
    if outline:
        shape["outline"] = outline.title
        # What only the summary rows have holds for the rows below them.
        is_summary = outline.cells.str.contains(r"^\d+$").fill_null(False)
        ditto = [column.title for column in table.columns if (column.cells.is_not_null() == is_summary).all()]
    if ditto:
        shape["fill_down"] = ditto
    elif _may_have_headings(table):
        # The reader tells a heading from a record by the record's date.
        date = None if table.has_dates_across else _main_date(table)
        heading_keys = {"vehicle_id": HEADING} | ({"changed_at": date.title} if date else {})
    if outline or ditto or heading_keys:
        table = _read(sheets, shape, heading_keys)
    if len(ditto) == 1 and not outline:
        table.checks.append(Text('An empty "{title}" was taken to mean the date above.', title=ditto[0]))
    table.columns = [column for column in table.columns if column.title != shape.get("outline")]
    return _without_totals(table)


def _read(sheets: list[Sheet], shape: dict[str, Any], mapped: dict[str, str] | None = None) -> Table:
    parts, n_rows = [], 0
    for sheet in sheets:
        if n_rows < PROFILED_ROWS:
            parts.append(_cells(sheet, shape, mapped or {}, max(PROFILED_ROWS // len(sheets), PROFILED_ROWS // 10)))
            n_rows += len(parts[-1])
    cells = pl.concat(parts, how="diagonal")
    if not len(cells):
        line = sheets[0].header[0]
        raise InputError(f"it has no rows below its header (line {line}). Give an export with some records.")
    titles = {plain_name(title): title for title in sheets[0].titles}
    columns = [Column(titles.get(name, name), cells[name]) for name in cells.columns]
    own = [column for column in columns if column.title not in (*OUTSIDE_COLUMNS, _YEAR)]
    outside = [column for column in columns if column.title in OUTSIDE_COLUMNS and column.filled]
    return Table(sheets, own if shape.get("dates_across") else _with_years(own, cells[_YEAR]), outside, shape)


def _with_years(columns: list[Column], named_years: pl.Series) -> list[Column]:
    """Make dates of a column of months, with a column of years or else the year that the sheet's names give."""
    year = next((c for c in columns if plain_name(c.title) in YEAR_TITLES and c.is_whole), None)

    def dated(column: Column) -> Column:
        if not column.is_category or any(other.is_date for other in columns):
            return column
        if all(map(month_number, column.counts)):
            return Column(
                column.title, column.cells + " " + (year.cells if year else named_years), year.title if year else None
            )
        is_numbered = column.names_months and column.is_whole and column.numbers.is_between(1, 12).all()
        return Column(column.title, column.cells + "/" + year.cells, year.title) if is_numbered and year else column

    whole = [dated(column) for column in columns]
    return [column for column in whole if all(column.title != other.year_title for other in whole)]


def _cells(sheet: Sheet, shape: dict[str, Any], mapped: dict[str, str], most_rows: int) -> pl.DataFrame:
    """A sheet's text, under its plain titles. A title that stands twice cannot be named by a source, and is dropped."""
    names = [plain_name(title) for title in sheet.titles]
    given = ("vehicle_id",) if "dates_across" in shape else LOGS["status"].required
    # A source that reads nothing, but asks for this very header and for the blank cells under dates.
    probe = {
        "columns": mapped,
        "constants": {name: "" for name in given if name not in mapped},
        "unless": {title: [] for title in sheet.titles if title},
    }
    source = Source.model_validate({"log": "status", "files": "*", "values": {"status": {"": "up"}}} | probe | shape)
    header, chunks = reshaped_cells(sheet.grid, source, Context("UTC", "km", utc_now(), sheet.path.name))
    wanted = {
        plain_name(title): pl.col(f"c{place}")
        for place, title in enumerate(header)
        if names.count(plain_name(title)) == 1 or title in (HEADING, DATE, CELL)
    }
    rows = pl.DataFrame(schema=dict.fromkeys(wanted, pl.String))
    for chunk in chunks:
        if len(rows := pl.concat([rows, chunk.select(**wanted)])) >= most_rows:
            break
    cell = pl.all()
    is_empty = cell.str.to_lowercase().is_in([*EMPTY_WORDS, UNCALCULATED.lower()]) | cell.str.starts_with(ERROR_CELL)
    rows = rows.head(most_rows).select(pl.when(~is_empty).then(cell))
    above = titles_above(sheet.grid, sheet.header[0])
    naming = [text for text in above if mentions(text, header_words.VEHICLE_ID.sure) and re.search(r"\d", text)]
    outside = {SHEET: sheet.grid.sheet, FILE: file_stem(sheet.path.name), TITLE: next(iter(naming or above), None)}
    year = period_of_sheet(sheet.grid.sheet, above, sheet.path.name, None).year
    outside[_YEAR] = str(year) if year else None
    return rows.filter(pl.any_horizontal(pl.all().is_not_null())).with_columns(
        pl.lit(text and text.strip(), pl.String).alias(name) for name, text in outside.items()
    )


def _is_outline(column: Column) -> bool:
    """Whether rows are numbered 1, 1.1, 1.2, 2, 2.1, so that each whole number sums up those below it."""
    numbers = column.cells.drop_nulls().str.replace_all(",", ".", literal=True)
    is_top = numbers.str.contains(r"^\d+$")
    if not is_top.any() or share(numbers.str.contains(r"^\d+(\.\d+)+$")) < 0.5:
        return False
    return share((numbers.shift(-1) == numbers + ".1").filter(is_top)) > MOST


def _main_date(table: Table) -> Column | None:
    return max((column for column in table.columns if column.is_date), key=lambda c: c.times.count(), default=None)


def _totals(table: Table) -> pl.Series:
    texts = [column.cells.str.contains(_IS_TOTAL).fill_null(False) for column in table.columns]
    return pl.DataFrame(texts).max_horizontal()


def _may_have_headings(table: Table) -> bool:
    """Whether some rows are neither records nor totals."""
    if table.has_dates_across:
        return any(
            sum(map(bool, cells)) == 1 for line, cells in table.sheets[0].grid.head if line > table.sheets[0].header[0]
        )
    date = _main_date(table)
    n_filled = pl.DataFrame([column.cells.is_not_null() for column in table.columns]).sum_horizontal()
    return bool(((date.times.is_null() if date else n_filled == 1) & ~_totals(table)).any())


def _ditto_columns(table: Table) -> list[str]:
    """Where only the first of an order's or a day's rows has the date: it, and the columns that are blank with it."""
    date = _main_date(table)
    if date is None or date.cells[0] is None:
        return []
    is_record = ~_totals(table)
    blank = date.cells.is_null().filter(is_record)
    on_every_row = [
        column for column in table.columns if column.cells.filter(is_record).null_count() <= len(blank) / 20
    ]
    # Under headings, the rows without a date hold less than the others. Here they hold the same but for these columns.
    if share(blank) < DITTO_SHARE or not any(column.is_text for column in on_every_row):
        return []
    amounts = (header_words.COST, header_words.LABOR_HOURS, header_words.HOURS, header_words.DISTANCE)
    ditto = [
        column.title
        for column in table.columns
        if (column.cells.is_null().filter(is_record) == blank).all()
        and not (column.is_number and (not column.is_whole or any(column.named(known) > UNKNOWN for known in amounts)))
    ]
    n_filled = pl.DataFrame([column.cells.is_not_null() for column in table.columns]).sum_horizontal()
    is_register = date.named(header_words.IN_SERVICE) > UNKNOWN or date.named(header_words.RETIRED) > UNKNOWN
    return ditto if share(n_filled.filter(is_record).filter(blank) > 1) > MOST and not is_register else []


def _without_totals(table: Table) -> Table:
    """Leave totals and other undated rows out of the evidence, as the reader will leave them out of the log."""
    date, is_record = _main_date(table), ~_totals(table)
    if date and not table.has_dates_across and date.named(header_words.IN_SERVICE) <= UNKNOWN and date.fullness > 0.5:
        is_record = date.times.is_not_null()
    return table.only(is_record) if is_record.any() and not is_record.all() else table
