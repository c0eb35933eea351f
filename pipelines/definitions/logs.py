"""The logs: each column, what it holds, and the keys by which a later row corrects an earlier one.

A column is declared here once. The reader, the warehouse's tables, `init` and `template` all follow.
"""

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

from estimators.doubts import Basis
from pipelines.definitions import header_words as words
from pipelines.definitions.header_words import Words

Kind = Literal["id", "text", "time", "usage", "hours", "money", "count", "flag", "choice", "unit"]

STATES = ("repair", "maintenance", "diagnostic", "waiting", "storage")
KILOMETRES = {"km": 1.0, "mi": 1.609344, "m": 0.001}
# The format of the workspaces that this release writes. A file is read by the rules of the format that loaded it.
FORMAT = 2


@dataclass(frozen=True)
class Column:
    """One column of a log.

    `feeds` are the facts that go wrong when its cells do. `words` are those by which `init` knows its header. It has
    none for vehicles, times, meters and kinds, which it judges by their cells.

    A `derived` column is worked out by the reader and stored, and no file gives it. `since` is the workspace format
    that brought the column: a file that was loaded before then never gains it.
    """

    name: str
    kind: Kind
    meaning: str
    feeds: tuple[Basis, ...] = ()
    words: Words = Words()  # noqa: RUF009
    required: bool = False
    choices: tuple[str, ...] = ()
    derived: bool = False
    since: int = 1


@dataclass(frozen=True)
class Log:
    """A kind of record.

    `key` identifies a row that has no `id_column` value. Rows that differ in the flag `apart` never replace each
    other, whatever their key. `time` is the column that dates a record. `cell` is the column that a sheet with dates
    across its top holds in its cells. A log with `attributes` takes any further column as one to group by.
    """

    name: str
    meaning: str
    declared: tuple[Column, ...]
    key: tuple[str, ...]
    id_column: str | None = None
    apart: str | None = None
    time: str | None = None
    cell: str | None = None
    since: int = 1

    def __getitem__(self, name: str) -> Column:
        return {column.name: column for column in self.declared}[name]

    @cached_property
    def columns(self) -> dict[str, Kind]:
        """The columns that a file can give, with their kinds."""
        return {column.name: column.kind for column in self.declared if not column.derived}

    @cached_property
    def derived(self) -> dict[str, Kind]:
        """The columns that the reader works out, with their kinds."""
        return {column.name: column.kind for column in self.declared if column.derived}

    @cached_property
    def required(self) -> tuple[str, ...]:
        """The columns without which a row is rejected."""
        return tuple(column.name for column in self.declared if column.required)

    @property
    def has_attributes(self) -> bool:
        """Whether any further column of a file is an attribute to group by."""
        return "attributes" in self.derived


_USAGE, _FAILURES, _STATES, _GROUPS = (Basis.USAGE,), (Basis.FAILURES,), (Basis.STATES,), (Basis.GROUPS,)
_DURATIONS = (Basis.DURATIONS, Basis.STATES)

_VEHICLE = Column("vehicle_id", "id", "The vehicle's number, as in the other logs", required=True)
_LABOR = Column("labor_hours", "hours", "Hours of labor", (Basis.LABOR,), words.LABOR_HOURS)
_COST = Column("cost", "money", "The cost of parts and labor", (Basis.COST,), words.COST)
_CURRENCY = Column("currency", "text", "The currency of the cost", (Basis.COST,), words.CURRENCY, since=2)
_UNIT = Column("unit", "unit", "The row's unit: km, mi, m, h or days", _USAGE, since=2)
_OTHER_METER = Column(
    "is_other_meter", "flag", "The row's unit cannot be converted to the fleet's", derived=True, since=2
)
_SHEET_COLUMN = Column(
    "sheet_column", "count", "With dates across the top, the number of the cell's column", derived=True, since=2
)
_ATTRIBUTES = Column("attributes", "text", "The file's further columns, as a JSON object", _GROUPS, derived=True)

_EVENTS = Log(
    "events",
    "The table of statistics packages: failures and windows by age, with no dates",
    (
        replace(_VEHICLE, feeds=_USAGE + _FAILURES),
        Column("age", "usage", "The vehicle's usage at the event", _USAGE + _FAILURES, required=True),
        Column(
            "event",
            "choice",
            "What happened",
            _USAGE + _FAILURES,
            required=True,
            choices=("start", "failure", "end"),
        ),
        Column("count", "count", "The number of failures at this age", _FAILURES),
        _LABOR,
        _COST,
        _CURRENCY,
    ),
    key=("vehicle_id", "event"),
)
_FAILURE_LOG = Log(
    "failures",
    "One row for each failure or work order",
    (
        replace(_VEHICLE, feeds=_FAILURES),
        Column("failed_at", "time", "When the vehicle failed", _FAILURES, required=True),
        Column("failure_id", "id", "The number of the work order"),
        Column("odometer", "usage", "The reading at the failure"),
        Column("subsystem", "text", "The system that failed, such as brakes", (), words.SUBSYSTEM),
        Column(
            "cause",
            "choice",
            "Why the work was needed",
            _FAILURES,
            choices=("technical", "operational", "planned"),
        ),
        Column(
            "repair_class",
            "choice",
            "The size of the repair",
            choices=("current", "medium", "overhaul"),
        ),
        Column("repair_started_at", "time", "When the work began", _DURATIONS),
        Column("restored_at", "time", "When the vehicle was fit for service again", _DURATIONS),
        Column("repair_hours", "hours", "The repair's duration, in place of its end", _DURATIONS),
        _LABOR,
        _COST,
        Column("description", "text", "What was wrong, in words", (), words.DESCRIPTION),
        Column("is_open", "flag", "The file has a place for the repair's end, and it is empty", derived=True),
        Column("component", "text", "The part that was replaced", (), words.COMPONENT, since=2),
        Column("position", "text", "Where that part sits, such as front left", (), words.POSITION, since=2),
        Column("road_call", "flag", "True if the vehicle failed in service", (), words.ROAD_CALL, since=2),
        Column("entered_at", "time", "When the order was entered", (), words.ENTERED, since=2),
        _CURRENCY,
        Column("is_credit", "flag", "A negative cost alone, which is no failure", derived=True, since=2),
    ),
    key=("vehicle_id", "failed_at", "subsystem", "description"),
    id_column="failure_id",
    apart="is_credit",
    time="failed_at",
)
_DOWNTIME = Log(
    "downtime",
    "One row for each time that a vehicle was out of service",
    (
        replace(_VEHICLE, feeds=_STATES),
        Column("started_at", "time", "When the vehicle left service", _STATES, required=True),
        Column("kind", "choice", "Why it was out of service", _STATES, required=True, choices=STATES),
        Column("ended_at", "time", "When it came back; empty while it is still down", _DURATIONS),
        Column("hours", "hours", "The duration, in place of the end", _DURATIONS),
        Column("downtime_id", "id", "The number of the record"),
        Column("service", "text", "The name of a numbered service", (Basis.SERVICES,), words.SERVICE, since=2),
    ),
    key=("vehicle_id", "started_at", "kind"),
    id_column="downtime_id",
    time="started_at",
)
_ODOMETER = Log(
    "odometer",
    "Readings of each vehicle's odometer or hour meter",
    (
        replace(_VEHICLE, feeds=_USAGE),
        Column("read_at", "time", "When the meter was read", _USAGE, required=True),
        Column("odometer", "usage", "What the meter showed", _USAGE, required=True),
        Column("meter_replaced", "flag", "True on the first reading of a new meter", _USAGE, words.METER_REPLACED),
        _UNIT,
        _OTHER_METER,
        _SHEET_COLUMN,
    ),
    key=("vehicle_id", "read_at"),
    apart="is_other_meter",
    time="read_at",
    cell="odometer",
)
_USAGE_LOG = Log(
    "usage",
    "The distance or hours of each trip, day or month",
    (
        replace(_VEHICLE, feeds=_USAGE),
        Column("started_at", "time", "The start of the trip, day or month", _USAGE, required=True),
        Column("usage", "usage", "The distance or hours within it", _USAGE, required=True),
        Column("ended_at", "time", "Its end; without one, a row lasts a day, a week or a month", _USAGE),
        _UNIT,
        _OTHER_METER,
        _SHEET_COLUMN,
    ),
    key=("vehicle_id", "started_at"),
    apart="is_other_meter",
    time="started_at",
    cell="usage",
    since=2,
)
_STATUS = Log(
    "status",
    "Each vehicle's status, day by day or at each change",
    (
        replace(_VEHICLE, feeds=_STATES),
        Column("changed_at", "time", "The day or time from which it holds", _DURATIONS, required=True),
        Column(
            "status",
            "choice",
            "Up, or why the vehicle is out of service",
            _DURATIONS,
            required=True,
            choices=("up", *STATES),
        ),
        _SHEET_COLUMN,
    ),
    key=("vehicle_id", "changed_at"),
    time="changed_at",
    cell="status",
    since=2,
)
_ASSIGNMENTS = Log(
    "assignments",
    "Moves between depots, and other attributes that change",
    (
        replace(_VEHICLE, feeds=_GROUPS),
        Column("since", "time", "The day from which the row's attributes hold", _GROUPS, required=True),
        _ATTRIBUTES,
    ),
    key=("vehicle_id", "since"),
    time="since",
    since=2,
)
_VEHICLES = Log(
    "vehicles",
    "The register: one row for each vehicle",
    (
        _VEHICLE,
        Column("model", "text", "The vehicle's model", _GROUPS, words.MODEL),
        Column("depot", "text", "Where it is kept", _GROUPS, words.DEPOT),
        Column("in_service", "time", "The day it entered service", _STATES, words.IN_SERVICE),
        Column("retired", "time", "The day it left the fleet", _STATES, words.RETIRED),
        Column("diagnostics_from", "time", "The day the improved diagnostics were fitted", (), words.DIAGNOSTICS_FROM),
        _ATTRIBUTES,
    ),
    key=("vehicle_id",),
)

# A header that fits two logs is taken as the first of them.
LOGS = {
    log.name: log for log in (_EVENTS, _FAILURE_LOG, _DOWNTIME, _ODOMETER, _USAGE_LOG, _STATUS, _ASSIGNMENTS, _VEHICLES)
}
CHOICES = {column.name: column.choices for log in LOGS.values() for column in log.declared if column.choices}


def plain_name(header: str) -> str:
    """A header without its letter case and spacing: "Vehicle ID " is vehicle_id.

    Polars takes a column named `*` or `^...$` for a pattern, so such a name is put in brackets.
    """
    name = re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", header).casefold().strip("\ufeff \t\r\n"))
    return f"({name})" if re.fullmatch(r"\*|\^.*\$", name) else name
