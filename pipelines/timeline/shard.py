"""The per-vehicle work, for one shard of vehicles: frames in, frames out, and nothing shared but the plan.

No result depends on which other vehicles are in the shard.
"""

from typing import Any

import numpy as np
import polars as pl

from estimators.estimate import Ints
from pipelines.timeline.clock import DAY, EARLIEST, HOUR, overlap
from pipelines.timeline.odometer import Readings, clean
from pipelines.timeline.plan import Plan
from pipelines.timeline.repairs import down_intervals, repair_times
from pipelines.timeline.rows import Frames, ShardRows, choice_codes
from pipelines.timeline.states import States
from pipelines.timeline.sums import additive_sums, time_windows
from pipelines.timeline.usage import Observed, Track, calendar_track, place_failures, span_index

TRACES, TRACE_POINTS = 4, 150
LATELY = 92 * DAY


def build_shard(rows: Frames, plan: Plan) -> Frames:
    shard = ShardRows(rows, plan)
    readings = Readings.of(shard.odometer, shard.size)
    meter, traces = _clean(shard, readings)
    repairs = repair_times(shard, meter)
    intervals, episodes = down_intervals(shard, meter, repairs)
    first, last, last_record = time_windows(shard, readings, intervals)
    track = meter
    if plan.unit == "days":
        spans = plan.usage_spans or [(0, 0)]
        track = calendar_track(np.maximum(first, spans[0][0]), np.minimum(last, spans[-1][1]), shard.in_service)
    observed = Observed.of(track, shard.in_service, shard.retired, plan.usage_spans)
    states = States(intervals, shard.size)
    months, vehicles = additive_sums(shard, track, observed, states, first, last)

    end = plan.span[1]
    seen_until = np.where(observed.end > observed.start, observed.end, EARLIEST).max(axis=1)
    gone = ~shard.register["registered"].to_numpy() & (last_record < end - 31 * DAY)
    in_service = (first < end) & (shard.retired >= end) & ~gone
    vehicles |= {
        "mostly_dropped": 2 * np.diff(meter.bounds) < np.diff(readings.bounds),
        "has_records": last_record > EARLIEST,
        "in_service": in_service & ~states.stored_at(end),
        "active": in_service & (seen_until >= end - LATELY),
        "age": track.age_at(np.arange(shard.size), end),
        "fitted_age": np.where(shard.fitted < end, track.age_at(np.arange(shard.size), shard.fitted), np.inf),
    }
    vehicle, span = np.nonzero(observed.end > observed.start)
    ages = {"start": observed.start_age[vehicle, span], "end": observed.end_age[vehicle, span]}
    failures = _placed(shard, track, observed, repairs, first, last)
    return {
        "vehicles": pl.DataFrame(vehicles).with_row_index("vehicle"),
        "months": pl.DataFrame(months),
        "windows": pl.DataFrame({"vehicle": vehicle, "span": span, **ages}),
        "failures": failures,
        "episodes": episodes,
        "traces": traces,
        "findings": shard.findings.frame(),
    }


def _clean(shard: ShardRows, readings: Readings) -> tuple[Track, pl.DataFrame]:
    cleaned = clean(readings, shard.plan.per_day, shard.plan.fleet_rate)
    outliers = np.flatnonzero(~cleaned.kept)
    shown = pl.col("odometer").round(1).cast(pl.String).str.strip_suffix(".0")
    for places, code, action, detail in (
        (outliers, "odometer_outlier", "ignored", "{} does not fit this vehicle's other readings."),
        (
            cleaned.changes,
            "meter_change",
            "adjusted",
            "A new meter starts at {}. The gap is bridged at the usual rate.",
        ),
        (cleaned.rollovers, "meter_rollover", "adjusted", "The meter rolled over to {}."),
    ):
        shard.findings.add(shard.odometer[readings.row[places]], code, action, pl.format(detail, shown))
    kept, age = cleaned.kept, readings.value
    offset = np.broadcast_to(0.0, len(kept) - len(outliers))
    if len(cleaned.changes) or len(cleaned.rollovers):
        age, offset = age + cleaned.offset, cleaned.offset[kept]
    track = Track(shard.size, readings.vehicle[kept], readings.time[kept], age[kept], offset)

    doubted = np.concatenate([outliers, cleaned.changes, cleaned.rollovers])
    doubts = np.bincount(readings.vehicle[doubted], minlength=shard.size)
    worst = np.lexsort((shard.register["rank"].to_numpy(), -doubts))[:TRACES]
    drawn = [np.empty(0, np.int64)]
    for vehicle in worst[doubts[worst] > 0]:
        own = np.arange(*readings.bounds[vehicle : vehicle + 2])
        for part in (own[cleaned.kept[own]], own[~cleaned.kept[own]]):
            drawn.append(part[:: len(part) // TRACE_POINTS + 1])
    rows = np.unique(np.concatenate(drawn))
    points = {
        "vehicle": readings.vehicle,
        "time": readings.time,
        "raw": readings.value,
        "age": age,
        "kept": cleaned.kept,
    }
    traces = {name: column[rows] for name, column in points.items()} | {"doubts": doubts[readings.vehicle[rows]]}
    return track, pl.DataFrame(traces)


def _placed(
    shard: ShardRows, track: Track, observed: Observed, repairs: dict[str, Any], first: Ints, last: Ints
) -> pl.DataFrame:
    """The period's failures, of every cause."""
    plan, rows, vehicle, time = shard.plan, shard.failures, shard.failed_vehicle, shard.failed_at
    age, span, conflict = place_failures(track, observed, vehicle, time, rows["odometer"].to_numpy())
    in_period = shard.in_period(time)
    detail = pl.format(
        "The vehicle was not at {} within 31 days and inside its window. The age is interpolated.", "odometer"
    )
    shard.findings.add(rows.filter(conflict), "failure_odometer_conflict", "adjusted", detail)
    detail_text = (
        "It lies outside the vehicle's window of usage, so it counts in time metrics but not in the failure flow."
    )
    shard.findings.add(
        rows.filter(in_period & (span < 0) & (shard.cause == 0)), "failure_unplaced", "kept", detail_text
    )
    timed = (
        (span_index(overlap(plan.state_spans, plan.usage_spans), time) >= 0)
        & (first[vehicle] <= time)
        & (time < last[vehicle])
    )
    return (
        rows.select("vehicle", "load_id", "line", "subsystem", "description", "labor_hours", "cost")
        .with_columns(
            time=time,
            cause=shard.cause,
            repair_class=choice_codes(rows["repair_class"]),
            age=age,
            span=span,
            timed=timed,
            improved=time >= shard.fitted[vehicle],
            duration=repairs["duration"],
            outage=repairs["duration"] + (repairs["started"] - time) / HOUR,
            open=repairs["open"],
            open_hours=np.where(repairs["open"], (plan.span[1] - repairs["started"]) / HOUR, np.nan),
        )
        .filter(in_period)
    )
