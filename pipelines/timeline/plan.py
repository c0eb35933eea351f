"""What every shard must know of the whole fleet before it starts: the period, the logs' shapes, and typical values."""

from dataclasses import dataclass, field
from datetime import date

import numpy as np
import polars as pl

from estimators.estimate import Ints
from pipelines.definitions.config import Config
from pipelines.definitions.logs import LOGS, STATES
from pipelines.timeline.clock import HOUR, Period, Span, local_day
from pipelines.timeline.extents import DATED_LOGS, Extent, read_extent
from pipelines.timeline.origins import Origin, load_origins
from pipelines.timeline.status_log import DailySheet, daily_sheets, usual_status_seconds
from pipelines.timeline.usage_log import UsageShape, row_ends, row_starts, usage_shapes
from pipelines.warehouse.state import State

MOST_PER_DAY = {"km": 2000.0, "mi": 1250.0, "h": 24.0, "days": 2000.0}
# A stretch without records is no accident if their rate predicts this many in it.
PREDICTED_RECORDS = 20
USAGE_LOGS, STATE_LOGS = frozenset({"odometer", "usage"}), frozenset({"downtime", "status"})
# Most fleets leave these columns empty, and millions of rows are read faster without them.
SELDOM_FILLED: dict[str, dict[str, pl.DataType]] = {
    "odometer": {"meter_replaced": pl.Boolean(), "unit": pl.String()},
    "usage": {"unit": pl.String()},
    "failures": {
        "component": pl.String(),
        "position": pl.String(),
        "road_call": pl.Boolean(),
        "entered_at": pl.Datetime("us"),
        "is_credit": pl.Boolean(),
    },
    "downtime": {"service": pl.String()},
}
REPAIR_SECONDS = "coalesce(epoch(restored_at - coalesce(repair_started_at, failed_at)), repair_hours * 3600)"
DOWNTIME_END = "coalesce(ended_at, started_at + to_seconds(round(hours * 3600)))"


@dataclass(frozen=True)
class Plan:
    """The facts about the whole fleet that the work on each vehicle needs.

    `asked` is the period if the user set it, and empty otherwise. `filled` names each log's seldom filled columns that
    this fleet uses. `usual_seconds` is the duration that a forgotten interval of each kind gets. `per_day` is the most
    that a vehicle can run in a day, and `fleet_rate` what one usually does. `usage_spans` is when some vehicle's
    failures would have been seen, and `state_spans` when its downtime would.
    """

    period: Period | None
    asked: Span
    zone: str
    unit: str
    logs: frozenset[str]
    filled: dict[str, list[str]]
    origins: dict[int, Origin]
    extents: dict[str, Extent]
    usage_shapes: dict[int, UsageShape]
    daily_sheets: dict[int, DailySheet]
    failure_durations: bool
    usual_seconds: dict[str, float]
    per_day: float
    merge_seconds: float | None
    fleet_rate: float = np.nan
    usage_spans: list[Span] = field(default_factory=list)
    state_spans: list[Span] = field(default_factory=list)

    @property
    def span(self) -> Span:
        """The instants at which the period starts and ends."""
        return self.period.span if self.period else (0, 0)

    @property
    def data_span(self) -> Span:
        """The period, widened to hold every log's records."""
        spans = [self.span, *(extent.span for extent in self.extents.values() if len(extent.count))]
        return min(start for start, _ in spans), max(end for _, end in spans)

    @property
    def edges(self) -> Ints:
        """The period's start, the start of each later month, and its end."""
        return self.period.edges if self.period else np.zeros(1, np.int64)

    @property
    def has_usage(self) -> bool:
        """Whether there is an odometer log or a usage log."""
        return bool(self.logs & USAGE_LOGS)

    @property
    def measures_usage(self) -> bool:
        """Whether ages come from those logs, and not from the calendar."""
        return self.has_usage and self.unit != "days"

    @property
    def has_downtime(self) -> bool:
        """Whether there is a downtime log, or a status log to stand in for one."""
        return bool(self.logs & STATE_LOGS)

    @property
    def has_states(self) -> bool:
        """Whether hours out of use are known, if only from the durations of repairs."""
        return self.has_downtime or self.failure_durations


def make_plan(state: State, config: Config, first: date | None, last: date | None) -> Plan:
    """The plan for the days from `first` to `last`, which default to those of the records."""
    zone, logs = config.fleet.timezone, frozenset(log for log in LOGS if state.has(log))
    unit = config.fleet.usage_unit or ("km" if logs & {*USAGE_LOGS, "events"} else "days")
    origins = load_origins(state, zone)
    extents = {log: read_extent(state, log) for log in DATED_LOGS if log in logs}
    shapes = usage_shapes(state, origins, zone)
    times = [time for extent in extents.values() if len(extent.count) for time in extent.span]
    if shapes and len(extents["usage"].count):
        times += _usage_span(state, extents["usage"], shapes, zone)
    period = _period([local_day(time, zone) for time in times], first, last, zone)
    usual_seconds, failure_durations = _usual_durations(state)
    merge_hours = config.estimate.merge_within_hours
    return Plan(
        period=period,
        asked=period.span if period and (first or last) else (0, 0),
        zone=zone,
        unit=unit,
        logs=logs,
        filled={log: _filled_columns(state, log) if log in logs else [] for log in SELDOM_FILLED},
        origins=origins,
        extents=extents,
        usage_shapes=shapes,
        daily_sheets=daily_sheets(state, origins, zone),
        failure_durations=failure_durations,
        usual_seconds=usual_seconds,
        per_day=config.estimate.max_usage_per_day or MOST_PER_DAY[unit],
        merge_seconds=None if merge_hours is None else merge_hours * HOUR,
    )


def _filled_columns(state: State, log: str) -> list[str]:
    """Those of a log's seldom filled columns in which some row has a value."""
    names = list(SELDOM_FILLED[log])
    counts = state.query(f"SELECT {', '.join(f'count({name})' for name in names)} FROM {state.rows(log)}")
    return [name for name, count in zip(names, counts.row(0), strict=True) if count]


def _usage_span(state: State, extent: Extent, shapes: dict[int, UsageShape], zone: str) -> Span:
    """The first and the last second of the usage log's rows."""
    rows = state.query(
        f"""SELECT load_id, arg_max(started_at, coalesce(ended_at, started_at)) AS started_at, max(ended_at) AS ended_at
            FROM {state.rows("usage")} WHERE epoch(started_at) < {extent.span[1] + 1}
            GROUP BY load_id, ended_at IS NULL""",
    )
    earliest = state.query(
        f"""SELECT load_id, min(started_at) AS started_at, max(ended_at) AS ended_at FROM {state.rows("usage")}
            WHERE epoch(started_at) >= {extent.span[0]} GROUP BY load_id, ended_at IS NULL""",
    )
    return int(row_starts(earliest, shapes, zone).min()), int(row_ends(rows, shapes, zone)[0].max()) - 1


def _period(days: list[date], first: date | None, last: date | None, zone: str) -> Period | None:
    if not days and not (first and last):
        return None
    first = first or min(*days, last or date.max)
    return Period(first, last or max(*days, first), zone)


def _usual_durations(state: State) -> tuple[dict[str, float], bool]:
    """The median seconds of each kind that has an open interval, and whether the failure log has any duration."""
    failures, downtime = state.rows("failures"), state.rows("downtime")
    finished, any_open = state.query(f"SELECT count({REPAIR_SECONDS}), bool_or(is_open) FROM {failures}").row(0)
    usual = usual_status_seconds(state) if state.has("status") else {}
    if finished and any_open:
        technical = "coalesce(cause, 'technical') = 'technical'"
        median = f"SELECT median({REPAIR_SECONDS}) FROM {failures} WHERE {technical}"
        usual["failure"] = state.query(median).item()
    open_kinds = f"SELECT DISTINCT kind FROM {downtime} WHERE ended_at IS NULL AND hours IS NULL"
    for kind in state.query(open_kinds)["kind"]:
        median = f"SELECT median(epoch({DOWNTIME_END} - started_at)) FROM {downtime} WHERE kind = ?"
        usual[kind] = state.query(median, kind).item() or usual.get(kind, 0.0)
    return {kind: usual.get(kind) or 0.0 for kind in (*STATES, "failure")}, finished > 0
