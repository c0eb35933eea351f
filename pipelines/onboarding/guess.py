"""A proposed source, and the rows from which it is drawn."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import polars as pl

from pipelines.definitions.header_words import Words
from pipelines.definitions.logs import LOGS
from pipelines.ingest.grid import FLAGS
from pipelines.ingest.header import CELL
from pipelines.onboarding.columns import Column
from pipelines.onboarding.moments import Moment, find_moments
from pipelines.onboarding.tables import Table

# Below this share of filled cells, a column counts for less than one with a weaker title.
HALF_FULL = 0.5


@dataclass(eq=False)
class Records:
    """A table with its vehicle's column chosen. `keys` and `checks` go into each source that reads it."""

    table: Table
    vehicle: Column
    keys: dict[str, Any] = field(default_factory=dict)
    checks: list[str] = field(default_factory=list)
    # The `extract` pattern of a date that stands outside the rows.
    date_pattern: str = "{}"

    @cached_property
    def moments(self) -> list[Moment]:
        """The table's dates, each with its time of day."""
        return find_moments(self.table.columns)

    @cached_property
    def others(self) -> list[Column]:
        """The filled columns that hold neither the vehicle nor a moment. With dates across, only the cells."""
        if self.table.has_dates_across:
            return [column for column in self.table.columns if column.title == CELL]
        titles = {self.vehicle.title, *(column.title for moment in self.moments for column in moment.columns)}
        return [column for column in self.table.columns if column.title not in titles and column.filled]

    @property
    def is_one_row_each(self) -> bool:
        """Whether nearly every row has a vehicle of its own, as in a register."""
        return len(self.vehicle.counts) > 0.9 * self.vehicle.filled

    @property
    def is_month_first(self) -> bool:
        """Whether some date can only be read month first, as in the United States."""
        dates = (moment.columns[0].cells for moment in self.moments)
        return any(cells.str.contains(r"^(0?\d|1[0-2])/(1[3-9]|[23]\d)/\d\d").any() for cells in dates)

    def dated_by(self, dates: Column, pattern: str) -> "Records":
        """The same rows, dated by a heading or by the name of their sheet or file."""
        return replace(self, table=replace(self.table, columns=[*self.table.columns, dates]), date_pattern=pattern)

    def gaps(self, moment: Moment) -> pl.Series:
        """The hours from each of a vehicle's rows to its next."""
        rows = pl.DataFrame({"vehicle": self.vehicle.cells, "time": moment.times}).drop_nulls().sort("vehicle", "time")
        return rows.select(pl.col("time").diff().over("vehicle").dt.total_seconds() / 3600).to_series().drop_nulls()

    def guess(self, log: str) -> "Guess":
        """A source for this log, with only the vehicle mapped so far."""
        shared = {key: value.copy() if isinstance(value, dict | list) else value for key, value in self.keys.items()}
        guess = Guess(self, {"log": log, **self.table.shape, **shared}, list(self.checks))
        guess.map("vehicle_id", self.vehicle)
        return guess


@dataclass(eq=False)
class Guess:
    """The keys of one source, and what is unsure about it.

    `offered` keys are written as comments. `unit` is that of its usage: "" where it has some and nothing says in what.
    A source that is not `needed` only says what fleetrel would do without it.
    """

    records: Records
    keys: dict[str, Any]
    checks: list[str] = field(default_factory=list)
    offered: dict[str, Any] = field(default_factory=dict)
    unit: str | None = None
    currency: str | None = None
    needed: bool = True
    used: set[str] = field(default_factory=set)
    moment: Moment | None = None

    @property
    def log(self) -> str:
        """The name of the log that it feeds."""
        return str(self.keys["log"])

    @property
    def free(self) -> list[Column]:
        """The columns that have no role yet."""
        return [column for column in self.records.others if column.title not in self.used]

    def has(self, name: str) -> bool:
        """Whether one of the log's columns is mapped."""
        return name in self.keys.get("columns", {})

    def add(self, table: str, name: str, value: Any) -> None:
        """Set one entry of a key that is a table, such as `values` or `where`."""
        self.keys.setdefault(table, {})[name] = value

    def map(self, name: str, *columns: Column) -> None:
        """Feed a log's column from these. What `dates_across` makes needs no mapping."""
        self.used.update(column.title for column in columns)
        is_mark = LOGS[self.log].columns.get(name) == "flag" and columns[0].is_flag
        if is_mark and (ticks := {value: "true" for value in columns[0].counts if value.lower() not in FLAGS}):
            self.add("values", name, ticks)
        titles = [title for column in columns for title in (column.title, column.year_title) if title is not None]
        if not any(map(self.records.table.is_made_by_dates_across, titles)):
            self.add("columns", name, titles if len(titles) > 1 else titles[0])

    def date_by(self, name: str, moment: Moment) -> None:
        """Map the column that dates a record."""
        self.moment = moment
        self.map(name, *moment.columns)
        if self.records.date_pattern != "{}":
            self.add("extract", name, self.records.date_pattern)

    def translate(self, name: str, column: Column, meanings: dict[str, str | None]) -> None:
        """Map a category, and rename those of its values whose meaning is known."""
        self.map(name, column)
        renames = {value: meaning for value, meaning in meanings.items() if meaning not in (None, value.lower())}
        if renames:
            self.add("values", name, renames)

    def best(self, name: str, known: Words, fits: Callable[[Column], bool]) -> Column | None:
        """The free column that fits and has the best title for a role. A full column beats an empty one."""
        titled = [column for column in self.free if column.named(known, name) > 0 and fits(column)]
        return max(
            titled,
            key=lambda column: (column.fullness > HALF_FULL, column.named(known, name), column.filled),
            default=None,
        )
