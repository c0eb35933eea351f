"""What every shard must know of the whole fleet before it starts: the period, the logs' spans, and typical values."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl

from estimators.estimate import Ints
from pipelines.definitions.config import Config
from pipelines.definitions.logs import LOGS, STATES
from pipelines.timeline.clock import (
    DAY,
    EARLIEST,
    LATEST,
    Period,
    Span,
    days_span,
    local_day,
    merged,
    next_month,
    overlap,
    seconds,
)
from pipelines.warehouse.sql import execute, query
from pipelines.warehouse.state import State

MOST_PER_DAY = {"km": 2000.0, "mi": 1250.0, "h": 24.0, "days": 2000.0}
OUTLIER_ROWS, OUTLIER_GAP = 100, 366 * DAY
PREDICTED_RECORDS = 20
DATED_LOGS = ("odometer", "failures", "downtime")
REPAIR_SECONDS = "coalesce(epoch(restored_at - coalesce(repair_started_at, failed_at)), repair_hours * 3600)"
DOWNTIME_END = "coalesce(ended_at, started_at + to_seconds(round(hours * 3600)))"


@dataclass(frozen=True)
class Extent:
    """A log's records by day, without date outliers or starts of storage."""

    first: Ints
    last: Ints
    count: Ints

    @property
    def span(self) -> Span:
        return (int(self.first[0]), int(self.last[-1])) if len(self.count) else (EARLIEST, LATEST)


@dataclass(frozen=True)
class Plan:
    """`usage_spans` is when failures would have been seen, and `state_spans` when downtime would.

    `asked` is the period if the user set it, and empty otherwise.
    """

    period: Period | None
    zone: str
    unit: str
    logs: frozenset[str]
    extents: dict[str, Extent]
    usage_spans: list[Span]
    state_spans: list[Span]
    failure_durations: bool
    usual_seconds: dict[str, float]
    per_day: float
    asked: Span
    fleet_rate: float = np.nan

    @property
    def span(self) -> Span:
        return self.period.span if self.period else (0, 0)

    @property
    def edges(self) -> Ints:
        return self.period.edges if self.period else np.zeros(1, np.int64)

    @property
    def has_states(self) -> bool:
        return "downtime" in self.logs or self.failure_durations


def make_plan(state: State, config: Config, first: date | None, last: date | None) -> Plan:
    zone, logs = config.fleet.timezone, frozenset(log for log in LOGS if state.has(log))
    unit = config.fleet.usage_unit or ("km" if logs & {"odometer", "events"} else "days")
    extents = {log: _extent(state, log) for log in DATED_LOGS if log in logs}
    period = _period(extents, first, last, zone)
    whole = [period.span] if period else []
    covered = _failure_spans(state, extents, zone)
    usage_spans = whole if covered is None else overlap(covered, whole)
    usual, durations = _usual_durations(state)
    state_spans = (
        overlap(_downtime_spans(state, extents["downtime"], zone), whole) if "downtime" in logs else usage_spans
    )
    per_day = config.estimate.max_usage_per_day or MOST_PER_DAY[unit]
    asked = period.span if period and (first or last) else (0, 0)
    return Plan(period, zone, unit, logs, extents, usage_spans, state_spans, durations, usual, per_day, asked)


def _extent(state: State, log: str) -> Extent:
    time, counted = LOGS[log].time, "kind <> 'storage'" if log == "downtime" else "true"
    days = query(
        state.connection,
        f"""SELECT min({time}) AS first, max({time}) AS last, count(*) AS count FROM {state.rows(log)}
            WHERE {counted} GROUP BY {time}::DATE ORDER BY 1""",
    )
    first, last, count = seconds(days["first"]), seconds(days["last"]), days["count"].to_numpy()
    clusters = np.split(np.arange(len(count)), np.flatnonzero(first[1:] - last[:-1] > OUTLIER_GAP) + 1)
    # The same typo may be made two or three times, so a tiny cluster in a large log counts as outliers too.
    tiny = min(count.sum() // OUTLIER_ROWS, 3)
    large = [days for days in clusters if count[days].sum() > tiny] or clusters
    kept = slice(large[0][0], large[-1][-1] + 1) if len(count) else slice(0)
    return Extent(first[kept], last[kept], count[kept])


def _period(extents: dict[str, Extent], first: date | None, last: date | None, zone: str) -> Period | None:
    days = [local_day(time, zone) for extent in extents.values() if len(extent.count) for time in extent.span]
    if not days and not (first and last):
        return None
    first = first or min(*days, last or date.max)
    return Period(first, last or max(*days, first), zone)


def _covers(loads: pl.DataFrame, zone: str) -> list[Span]:
    return [
        days_span(first, last, zone) for first, last in loads.select("covers_from", "covers_to").drop_nulls().rows()
    ]


def _whole_months(state: State, log: str, times: str, extent: Extent, zone: str) -> list[Span]:
    """From the first to the last time in those loads of a log that do not say what they cover."""
    ids = state.loads_of(log).filter(pl.col("covers_from").is_null())["load_id"].to_list()
    sound = f"epoch({LOGS[log].time}) BETWEEN {extent.span[0]} AND {extent.span[1]}"
    sound += " OR kind = 'storage'" if log == "downtime" else ""
    first, last = execute(
        state.connection,
        f"""SELECT epoch(min(least({times})))::BIGINT, epoch(max(greatest({times})))::BIGINT FROM {state.rows(log)}
            WHERE load_id IN ({", ".join(map(str, [0, *ids]))}) AND ({sound})""",
    )[0]
    if first is None:
        return []
    return [
        days_span(local_day(first, zone).replace(day=1), next_month(local_day(last, zone)) - timedelta(days=1), zone)
    ]


def _failure_spans(state: State, extents: dict[str, Extent], zone: str) -> list[Span] | None:
    covers = _covers(state.loads_of("failures"), zone)
    return merged(covers + _whole_months(state, "failures", "failed_at", extents["failures"], zone)) if covers else None


def _downtime_spans(state: State, extent: Extent, zone: str) -> list[Span]:
    times = f"CASE WHEN kind <> 'storage' THEN started_at END, {DOWNTIME_END}"
    return merged(_covers(state.loads_of("downtime"), zone) + _whole_months(state, "downtime", times, extent, zone))


def _usual_durations(state: State) -> tuple[dict[str, float], bool]:
    """The median seconds of each kind that has an open interval, and whether the failure log has any duration."""
    connection, failures, downtime = state.connection, state.rows("failures"), state.rows("downtime")
    finished, any_open = execute(connection, f"SELECT count({REPAIR_SECONDS}), bool_or(is_open) FROM {failures}")[0]
    usual = {}
    if finished and any_open:
        technical = "coalesce(cause, 'technical') = 'technical'"
        median = f"SELECT median({REPAIR_SECONDS}) FROM {failures} WHERE {technical}"
        usual["failure"] = execute(connection, median)[0][0]
    for (kind,) in execute(
        connection, f"SELECT DISTINCT kind FROM {downtime} WHERE ended_at IS NULL AND hours IS NULL"
    ):
        median = f"SELECT median(epoch({DOWNTIME_END} - started_at)) FROM {downtime} WHERE kind = ?"
        usual[kind] = execute(connection, median, kind)[0][0]
    return {kind: usual.get(kind) or 0.0 for kind in (*STATES, "failure")}, finished > 0


def coverage_gaps(plan: Plan) -> list[tuple[str, bool, str]]:
    """Each log that starts late or stops early: its name, whether at the start, and the detail."""
    gaps, fix = [], "Load the missing export, or set covers for its source."
    for log, extent in plan.extents.items():
        spans = {"odometer": [plan.span], "failures": plan.usage_spans, "downtime": plan.state_spans}[log]
        records, (first, last) = int(extent.count.sum()), extent.span
        if plan.period is None or records < 2:
            continue
        rate = (records - 1) / max(last - first, DAY)
        for at_start, edge, stretch in ((True, first, (EARLIEST, first)), (False, last, (last + DAY, LATEST))):
            expected = rate * sum(
                end - start for start, end in overlap([stretch], spans if log != "downtime" else [plan.span])
            )
            if expected >= PREDICTED_RECORDS:
                side, day = ("starts", "before") if at_start else ("stops", "after"), local_day(edge, plan.zone)
                detail = f"The {log} log {side[0]} on {day}, but its own rate predicts {expected:,.0f} records"
                gaps.append((log, at_start, f"{detail} {side[1]} that. {fix}"))
    return gaps
