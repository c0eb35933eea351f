"""One chunk of text, turned into a log's typed columns. A cell that cannot be read becomes a finding."""

from collections import Counter
from dataclasses import dataclass, field

import polars as pl

from estimators.text import Text
from pipelines.definitions.findings.collector import worded
from pipelines.definitions.logs import LOGS, Column, Kind
from pipelines.definitions.sources import converts, unit_factor
from pipelines.ingest import quantities, units
from pipelines.ingest.context import Context, Conventions
from pipelines.ingest.findings import SheetFindings
from pipelines.ingest.grid import EMPTY_WORDS, ERROR_CELL, FLAGS, UNCALCULATED, fold
from pipelines.ingest.header import Binding
from pipelines.ingest.mapping import ADDED_UP, PLUS, shares_its_date
from pipelines.ingest.numbers import parse_numbers
from pipelines.ingest.quantities import Numbers
from pipelines.ingest.times import TimeForms, parse_times
from pipelines.ingest.zones import to_local, to_utc

DTYPES: dict[Kind, type[pl.DataType] | pl.DataType] = {
    "id": pl.String,
    "text": pl.String,
    "choice": pl.String,
    "unit": pl.String,
    "flag": pl.Boolean,
    "time": pl.Datetime("us"),
    "usage": pl.Float64,
    "hours": pl.Float64,
    "money": pl.Float64,
    "count": pl.Float64,
}
MOST_FAILURES_A_ROW = 10_000
# A detail shows so many characters of a cell.
SHOWN_CHARACTERS = 80
_IN_LOWER_CASE = ("subsystem", "component", "position")
_DURATIONS = ("hours", "repair_hours")

_WHAT_TO_ENTER = {
    "time": Text("Enter a date, such as 2024-03-31 08:30."),
    "usage": Text("Enter a number of 0 or more, in the file's unit."),
    "hours": Text("Enter a duration, such as 1.5, 1:30 or 90 min."),
    "money": Text("Enter a number."),
    "count": Text("Enter a whole number from 0 to {most}.", most=MOST_FAILURES_A_ROW),
    "flag": Text("Enter true or false."),
    "unit": Text("Enter km, mi, m, h or days, or map it in values.unit."),
}


@dataclass
class Typing:
    """Types the chunks of one sheet. It counts the `uncalculated` formulas and `unknown` choices that it meets."""

    binding: Binding
    context: Context
    conventions: Conventions
    forms: TimeForms
    findings: SheetFindings
    uncalculated: Counter[str] = field(default_factory=Counter)
    unknown: list[pl.DataFrame] = field(default_factory=list)

    def typed(self, text: pl.DataFrame) -> pl.DataFrame:
        """The rows whose required cells can be read. `unread_COLUMN` marks a repair's end that was emptied."""
        log = LOGS[self.binding.source.log]
        rejected = pl.repeat(False, len(text), eager=True)
        columns: dict[str, pl.Series] = {}
        emptied = []
        # A row's unit and currency are read first, since one that is written in a cell overrides them.
        present = [column for column in log.declared if column.name in text.columns and not column.derived]
        for column in sorted(present, key=lambda column: column.name not in ("unit", "currency")):
            name = column.name
            columns[name], empty = self._parse(text[name], text["line"], column, columns)
            if not columns[name].null_count():
                continue
            unread = columns[name].is_null() & ~empty
            if unread.any():
                unread &= ~text[name].str.to_lowercase().is_in(EMPTY_WORDS)
                self._count_unread(text.filter(unread & ~rejected), column)
            # A number in a unit that is not known cannot be used either.
            if column.required or (name == "unit" and unread.any()):
                missing = columns[name].is_null() & ~unread & column.required
                self._reject(text.filter(unread & ~rejected), text.filter(missing & ~rejected), column)
                rejected |= unread | missing
            elif unread.any():
                emptied.append((column, unread))
            if name in ("restored_at", "repair_hours"):
                columns[f"unread_{name}"] = unread
        for column, unread in emptied:
            detail = worded(Text("{reason} The cell was emptied."), reason=self._why_unread(column))
            self.findings.add_emptied(text.filter(unread & ~rejected), "bad_value", column.name, detail)
        rows = text.with_columns(**columns)
        return rows.filter(~rejected) if rejected.any() else rows

    def _reject(self, unread: pl.DataFrame, missing: pl.DataFrame, column: Column) -> None:
        title = self.binding.title(column.name)
        self.findings.add(unread, "bad_value", "rejected", self._why_unread(column))
        detail = Text('column "{title}" is empty or holds a placeholder. Fill it in.', title=title)
        self.findings.add(missing, "missing_value", "rejected", detail)

    def _count_unread(self, unread: pl.DataFrame, column: Column) -> None:
        if formulas := int((unread[column.name] == UNCALCULATED).sum()):
            self.uncalculated[self.binding.title(column.name)] += formulas
        if column.required and column.choices:
            words = unread.select("line", name=pl.lit(column.name), value=column.name)
            self.unknown.append(words.filter(~pl.col("value").str.starts_with("#")))

    def _why_unread(self, column: Column) -> pl.Expr:
        cell, title = pl.col(column.name), pl.lit(self.binding.title(column.name))
        fix = _WHAT_TO_ENTER.get(column.kind) or Text(
            "Enter one of {choices}, or map it in values.{name}.", choices=", ".join(column.choices), name=column.name
        )
        formula = Text('column "{title}": a formula has no stored value. Open the workbook, and save it again.')
        error = Text('column "{title}": the cell holds an error {error}. Mend its formula.')
        other = Text('column "{title}": "{cell}" cannot be read. {fix}')
        return (
            pl.when(cell == UNCALCULATED)
            .then(worded(formula, title=title))
            .when(cell.str.starts_with(ERROR_CELL.strip()))
            .then(worded(error, title=title, error=cell.str.slice(len(ERROR_CELL), SHOWN_CHARACTERS)))
            .otherwise(worded(other, title=title, cell=cell.str.head(SHOWN_CHARACTERS), fix=pl.lit(str(fix))))
        )

    def _parse(
        self, cells: pl.Series, lines: pl.Series, column: Column, columns: dict[str, pl.Series]
    ) -> tuple[pl.Series, pl.Series]:
        """The values, and which cells count as empty. A unit or currency beside the numbers goes into `columns`."""
        empty = cells.is_null()
        if column.kind == "time":
            titled, conventions = cells.alias(self.binding.title(column.name)), self.conventions
            values, placeholder = parse_times(
                titled, lines, conventions.date_order, self.context.timezone, conventions.days, self.forms
            )
            if shares_its_date(column.name, self.binding, self.context):
                # Out at 22:00 and back at 02:00 is back on the next day.
                zone, start = self.context.timezone, columns[str(LOGS[self.binding.source.log].time)]
                next_day = to_utc(to_local(values, zone).dt.offset_by("1d"), zone)
                values = next_day.zip_with((values < start).fill_null(False), values)
            return values, empty | placeholder
        if column.kind in ("id", "text"):
            return self._parse_text(cells, column)
        if column.kind in ("flag", "choice", "unit"):
            known = FLAGS if column.kind == "flag" else {choice: choice for choice in column.choices}
            meaning = units.unit_of if column.kind == "unit" else known.get
            table = {cell: meaning(cell.lower()) for cell in cells.drop_nulls().unique()}
            return cells.replace_strict(table, default=None, return_dtype=DTYPES[column.kind]), empty
        if column.name == "usage" and self.binding.source.minus is not None:
            # With only one of the two readings, the second term is null, and so is the difference.
            terms = cells.str.splitn(PLUS, 2).struct.unnest()
            closing, opening = (self._parse_quantity(term, lines, column, columns) for term in terms)
            values = (closing - opening).round(6)
        elif column.name in ADDED_UP and len(self.binding.columns.get(column.name, [])) > 1:
            values = self._parse_sum(cells, lines, column, columns)
        else:
            values = self._parse_quantity(cells, lines, column, columns)
        if column.kind == "count":
            values = values.set(((values % 1 != 0) | (values > MOST_FAILURES_A_ROW)).fill_null(False), None)
        if (column.kind in ("usage", "count") or column.name == "labor_hours") and (values < 0).any():
            values = values.set((values < 0).fill_null(False), None)
        return values, empty

    def _parse_text(self, cells: pl.Series, column: Column) -> tuple[pl.Series, pl.Series]:
        empty = cells.is_null()
        # Else every row with NULL for its number would pass for a correction of the one before.
        if (column.kind == "id" and column.name != "vehicle_id") or column.since > 1:
            short = cells.filter(cells.str.len_bytes() <= max(map(len, EMPTY_WORDS))).unique()
            empty = cells.is_in(short.filter(short.str.to_lowercase().is_in(EMPTY_WORDS)).implode()).fill_null(True)
            cells = cells.set(empty, None)
        if self.binding.grid.sheet is not None:
            cells = without_marks(cells)
        if column.name in _IN_LOWER_CASE or column.name == "currency":
            plain = fold if column.name in _IN_LOWER_CASE else lambda cell: units.currency_of(cell) or cell.upper()
            spellings = {cell: plain(cell) for cell in cells.drop_nulls().unique()}
            if any(cell != spelling for cell, spelling in spellings.items()):
                cells = cells.replace_strict(spellings, default=None, return_dtype=pl.String)
        return cells, empty

    def _parse_sum(
        self, cells: pl.Series, lines: pl.Series, column: Column, columns: dict[str, pl.Series]
    ) -> pl.Series:
        """The sum of several columns' cells, or null if one of them cannot be read."""
        total, unread = pl.zeros(len(cells), eager=True), cells.is_null()
        for terms in cells.str.splitn(PLUS, len(self.binding.columns[column.name])).struct.unnest():
            values = self._parse_quantity(terms, lines, column, columns)
            total, unread = total + values.fill_null(0), unread | (values.is_null() & terms.is_not_null())
        return total.set(unread, None)

    def _parse_quantity(
        self, cells: pl.Series, lines: pl.Series, column: Column, columns: dict[str, pl.Series]
    ) -> pl.Series:
        title, source = self.binding.title(column.name), self.binding.source
        own_unit, is_large = source.unit or self.context.usage_unit, column.kind in ("usage", "money")

        def parse(texts: pl.Series, unit: str) -> pl.Series:
            decimal, votes = self.conventions.decimal, self.conventions.decimals
            return parse_numbers(texts.alias(title), lines, unit, decimal, votes, is_large)

        def numbers(texts: pl.Series, with_clock: bool) -> pl.Series:
            return parse(texts, "h" if with_clock else "")

        if self.context.is_format_1 or column.kind == "count":
            return parse(cells, {"usage": own_unit, "hours": "h"}.get(column.kind, column.kind))
        if column.kind == "hours":
            in_days = column.name != "labor_hours"
            return quantities.parse_duration(cells, self._duration_unit(column.name), numbers, in_days)
        parse_scaled = self._parse_money if column.kind == "money" else self._parse_usage
        values = parse_scaled(cells, self.binding.caption(column.name), numbers, columns)
        # Ages in an events table are left as the statistician wrote them.
        scale = 1 if source.log == "events" else units.scale_in_header(self.binding.caption(column.name))
        return values if scale == 1 else (values * scale).round(6)

    def _parse_money(
        self, cells: pl.Series, caption: str, numbers: Numbers, columns: dict[str, pl.Series]
    ) -> pl.Series:
        """The currency is that in the cell, else in the row's column, else in the header."""
        values, written = quantities.parse_money(cells, numbers)
        in_header = pl.repeat(units.currency_in_header(caption), len(cells), dtype=pl.String, eager=True)
        stated = [each for each in (written, columns.get("currency"), in_header) if each is not None]
        columns["currency"] = pl.select(pl.coalesce(stated)).to_series()
        return values

    def _parse_usage(
        self, cells: pl.Series, caption: str, numbers: Numbers, columns: dict[str, pl.Series]
    ) -> pl.Series:
        """The unit is that in the cell, else in the row's column, else the source's, else in the header."""
        source = self.binding.source
        own_unit = source.unit or self.context.usage_unit
        default = source.unit or units.unit_in_header(caption) or own_unit
        values, row_units = quantities.parse_usage(cells, columns.get("unit"), default, numbers)
        if default != own_unit:
            row_units = (
                pl.repeat(default, len(cells), eager=True) if row_units is None else row_units.fill_null(default)
            )
        if row_units is None:
            return values
        if "unit" in LOGS[source.log].columns:
            columns["unit"] = row_units
            return values
        # This log keeps no unit for a row, so the value is put in the file's unit, or cannot be read.
        factors = {unit: unit_factor(unit, own_unit, caption) for unit in units.USAGE_UNITS if converts(unit, own_unit)}
        return values * row_units.fill_null(own_unit).replace_strict(factors, default=None, return_dtype=pl.Float64)

    def _duration_unit(self, name: str) -> str:
        """The source's `duration_unit` is that of the time out of service. It is labor's only where there is none."""
        applies = name in _DURATIONS or not any(duration in self.binding.columns for duration in _DURATIONS)
        stated = self.binding.source.duration_unit if applies else None
        return stated or units.duration_unit_in_header(self.binding.caption(name)) or "h"


def without_marks(cells: pl.Series) -> pl.Series:
    """A workbook's text cells, with null for its error cells and uncalculated formulas."""
    marked = (cells.str.starts_with(ERROR_CELL.strip()) | (cells == UNCALCULATED)).fill_null(False)
    return cells.set(marked, None) if marked.any() else cells
