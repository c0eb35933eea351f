"""One chunk of text cells, turned into a log's typed columns. A cell that cannot be read becomes a finding."""

from dataclasses import dataclass, field
from datetime import datetime

import polars as pl

from pipelines.definitions.findings.collector import Findings
from pipelines.definitions.logs import CHOICES, FORMAT, LOGS, Kind, plain_name
from pipelines.ingest.days import DayVotes
from pipelines.ingest.header import Binding
from pipelines.ingest.numbers import DecimalVotes, parse_numbers
from pipelines.ingest.times import join_date_and_time, parse_times

EMPTY_WORDS = ["null", "none", "nan", "nat", "n/a", "na", "#n/a", "-", "–", "—", "\\n"]
FLAGS = dict.fromkeys(["true", "yes", "y", "t", "1", "1.0", "x", "так", "да", "истина", "істина"], True)
FLAGS |= dict.fromkeys(["false", "no", "n", "f", "0", "0.0", "ні", "нет", "ложь", "хибність"], False)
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
EXPECTED = {
    "time": "a date, such as 2024-03-31 08:30",
    "usage": "a number of 0 or more, in the file's unit",
    "hours": "a number of hours, such as 1.5 or 1:30",
    "money": "a number",
    "count": f"a whole number from 0 to {MOST_FAILURES_A_ROW:,}",
    "flag": "true or false",
}


@dataclass(frozen=True)
class Context:
    """What a file's meaning depends on besides its source. `now` is the time of the load, in UTC."""

    timezone: str
    usage_unit: str
    now: datetime
    file_name: str = ""
    format: int = FORMAT


@dataclass
class Conventions:
    """The date order and decimal mark in use, and the evidence for them so far."""

    date_order: str
    decimal: str
    days: DayVotes = field(default_factory=DayVotes)
    decimals: DecimalVotes = field(default_factory=DecimalVotes)

    def in_use(self) -> dict[str, str]:
        """The source's keys that make a difference to this file."""
        dates = {"date_order": self.date_order} if self.days.counts else {}
        return dates | ({"decimal": self.decimal} if self.decimals.doubtful or self.decimal == "," else {})


def folded(cells: pl.Expr) -> pl.Expr:
    return cells.str.strip_chars().str.to_lowercase().str.replace_all(r"\s+", " ")


def fold(text: str) -> str:
    return " ".join(text.lower().split())


def mapped_text(chunk: pl.DataFrame, binding: Binding) -> pl.DataFrame:
    """The log's columns as text, after `columns`, `constants`, `missing` and `values`."""
    source, kinds = binding.source, LOGS[binding.source.log].columns
    columns = {plain_name(name): pl.lit(value or None, pl.String) for name, value in source.constants.items()}
    for name, places in binding.columns.items():
        cells = [pl.col(f"c{index}") for index in places]
        if len(cells) == 1:
            columns[name] = cells[0]
        elif kinds.get(name) == "time" and len(cells) == 2:
            columns[name] = join_date_and_time(*cells)
        else:
            columns[name] = pl.concat_str(cells, separator=" ", ignore_nulls=True).replace("", None)
    for name, words in source.missing.items():
        if (name := plain_name(name)) in columns:
            columns[name] = pl.when(~folded(columns[name]).is_in([fold(word) for word in words])).then(columns[name])
    for name, renames in source.values.items():
        if (name := plain_name(name)) in columns:
            table = {fold(old): new for old, new in renames.items()}
            renamed = folded(columns[name]).fill_null("").replace_strict(table, default=None, return_dtype=pl.String)
            columns[name] = pl.coalesce(renamed, columns[name]).replace("", None)
    named = {name if name in kinds else f"attribute {name}": cells for name, cells in columns.items()}
    return chunk.select("line", **named)


def typed(
    text: pl.DataFrame, binding: Binding, context: Context, conventions: Conventions, findings: Findings
) -> pl.DataFrame:
    """The rows whose required cells can be read. `unread_COLUMN` marks an optional time that was emptied."""
    log = LOGS[binding.source.log]
    rejected = pl.repeat(False, len(text), eager=True)
    columns, doubts = {}, []
    for name, kind in log.columns.items():
        if name not in text.columns:
            continue
        cells = text[name].alias(binding.title(name))
        values, empty = _parse(cells, text["line"], name, kind, binding, context, conventions)
        columns[name] = values
        if not values.null_count():
            continue
        unread = values.is_null() & ~empty
        if kind not in ("id", "text") and unread.any():
            unread &= ~cells.str.to_lowercase().is_in(EMPTY_WORDS)
        fix = EXPECTED.get(kind) or f"one of {', '.join(CHOICES.get(name, ()))}, or map it in values.{name}"
        detail = pl.concat_str(
            pl.lit(f'column "{cells.name}": "'), pl.col(name).str.head(80), pl.lit(f'" cannot be read. Enter {fix}.')
        )
        if name in log.required:
            missing = f'column "{cells.name}" is empty or holds a placeholder. Fill it in.'
            findings.add(text.filter(unread & ~rejected), "bad_value", "rejected", detail)
            findings.add(text.filter(values.is_null() & ~unread & ~rejected), "missing_value", "rejected", missing)
            rejected |= values.is_null()
        else:
            doubts.append((unread, detail))
            if name in ("restored_at", "repair_hours"):
                columns[f"unread_{name}"] = unread
    for unread, detail in doubts:
        findings.add(
            text.filter(unread & ~rejected), "bad_value", "adjusted", detail + pl.lit(" The cell was emptied.")
        )
    rows = text.with_columns(**columns)
    return rows.filter(~rejected) if rejected.any() else rows


def _parse(
    cells: pl.Series,
    lines: pl.Series,
    name: str,
    kind: Kind,
    binding: Binding,
    context: Context,
    conventions: Conventions,
) -> tuple[pl.Series, pl.Series]:
    """The values, and which cells count as empty."""
    empty = cells.is_null()
    if kind == "time":
        values, placeholder = parse_times(cells, lines, conventions.date_order, context.timezone, conventions.days)
        return values, empty | placeholder
    if kind == "id" and name != "vehicle_id":
        # Else every row with NULL for its number would pass for a correction of the one before.
        short = cells.filter(cells.str.len_bytes() <= max(map(len, EMPTY_WORDS))).unique()
        empty = empty | cells.is_in(short.filter(short.str.to_lowercase().is_in(EMPTY_WORDS)).implode()).fill_null(
            False
        )
        return cells.set(empty, None), empty
    if name == "subsystem":
        spellings = {cell: fold(cell) for cell in cells.drop_nulls().unique()}
        if any(cell != plain for cell, plain in spellings.items()):
            cells = cells.replace_strict(spellings, default=None, return_dtype=pl.String)
    if kind in ("id", "text", "unit"):
        return cells, empty
    if kind in ("flag", "choice"):
        known = FLAGS if kind == "flag" else {choice: choice for choice in CHOICES[name]}
        table = {cell: known.get(cell.lower()) for cell in cells.drop_nulls().unique()}
        return cells.replace_strict(table, default=None, return_dtype=DTYPES[kind]), empty
    unit = {"usage": binding.source.unit or context.usage_unit, "hours": "h"}.get(kind, kind)
    values = parse_numbers(cells, lines, unit, conventions.decimal, conventions.decimals, kind in ("usage", "money"))
    if kind == "count":
        values = values.set(((values % 1 != 0) | (values > MOST_FAILURES_A_ROW)).fill_null(False), None)
    if (kind in ("usage", "count") or name == "labor_hours") and (values < 0).any():
        values = values.set((values < 0).fill_null(False), None)
    return values, empty
