"""What an unfamiliar table looks like: its header, and what each column holds."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from pipelines.definitions.errors import InputError
from pipelines.definitions.logs import plain_name
from pipelines.ingest.cells import EMPTY_WORDS
from pipelines.ingest.days import ORDERS, DayVotes
from pipelines.ingest.grid import Grid, Row, frame_of
from pipelines.ingest.numbers import DecimalVotes, parse_numbers
from pipelines.ingest.times import parse_times

# Enough to tell a column's role. Its format is still settled from the whole file, by a trial reading.
PROFILED_ROWS = 50_000
MOST = 0.7


@dataclass
class Column:
    title: str
    cells: pl.Series

    @cached_property
    def filled(self) -> int:
        return self.cells.count()

    @cached_property
    def counts(self) -> dict[str, int]:
        """Of each value, the most frequent first."""
        counted = self.cells.alias("cell").drop_nulls().value_counts()
        return dict(counted.sort("count", "cell", descending=[True, False]).rows())

    def _mostly(self, values: pl.Series) -> bool:
        return values.count() > MOST * self.filled

    @cached_property
    def numbers(self) -> pl.Series:
        lines = pl.zeros(len(self.cells), pl.Int32, eager=True)
        readings = (
            parse_numbers(self.cells, lines, unit, ".", DecimalVotes(), False) for unit in ("km", "mi", "money", "h")
        )
        return max(readings, key=pl.Series.count)

    @cached_property
    def times(self) -> pl.Series:
        lines = pl.zeros(len(self.cells), pl.Int32, eager=True)
        return max(
            (parse_times(self.cells, lines, order, "UTC", DayVotes())[0] for order in ORDERS), key=pl.Series.count
        )

    @property
    def is_number(self) -> bool:
        return self._mostly(self.numbers)

    @property
    def is_time(self) -> bool:
        return self._mostly(self.times)

    @property
    def is_clock(self) -> bool:
        return self._mostly(self.cells.str.extract(r"(?i)^([0-2]?\d:[0-5]\d(:\d\d)?( ?[ap]m)?)$"))

    @property
    def is_text(self) -> bool:
        return self.filled > 0 and not (self.is_number or self.is_time or self.is_clock)

    @property
    def has_hours(self) -> bool:
        return self.times.dt.time().drop_nulls().n_unique() > 1

    @property
    def mean_length(self) -> Any:
        return self.cells.str.len_chars().mean() or 0


@dataclass(frozen=True)
class Profile:
    grid: Grid
    line: int
    rows: int
    columns: list[Column]


def _header(grid: Grid) -> Row:
    """The first row that is about as full as any, and has words for cells."""

    def titles(row: Row) -> int:
        return len({cell.strip() for cell in row[1] if sum(map(str.isalpha, cell)) > sum(map(str.isdigit, cell))})

    def width(row: Row) -> int:
        return sum(bool(cell.strip()) for cell in row[1])

    widest = max(map(width, grid.head), default=0)
    for row in grid.head:
        if width(row) > max(MOST * widest, 1) and titles(row) > MOST * width(row):
            return row
    raise InputError("no row near its top looks like a header. Add a row of column names.")


def profile(grid: Grid) -> Profile:
    line, header = _header(grid)
    chunk = frame_of([], len(header))
    for more in grid.chunks(line, len(header)):
        if len(chunk := pl.concat([chunk, more], how="diagonal")) >= PROFILED_ROWS:
            break
    if not len(chunk):
        raise InputError(f"it has no rows below its header (line {line}). Give an export with some records.")
    chunk, names = chunk.head(PROFILED_ROWS), [plain_name(title) for title in header]
    columns = []
    for place, title in enumerate(header):
        cells = chunk[f"c{place}"]
        cells = cells.set(cells.str.to_lowercase().is_in(EMPTY_WORDS).fill_null(False), None)
        if names[place] and names.count(names[place]) == 1:
            columns.append(Column(" ".join(title.split()), cells))
    return Profile(grid, line, max((column.filled for column in columns), default=0), columns)
