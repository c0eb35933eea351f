"""The per-vehicle work, for one shard of vehicles: frames in, frames out, and nothing shared but the plan.

No result depends on which other vehicles are in the shard.
"""

import numpy as np
import polars as pl

from estimators.estimate import Bools, Floats, Ints, sum_by
from pipelines.timeline import placing
from pipelines.timeline.cells import make_cells
from pipelines.timeline.chain import Limits
from pipelines.timeline.clock import DAY, EARLIEST, LATEST, seconds
from pipelines.timeline.meters import Meters
from pipelines.timeline.plan import Plan
from pipelines.timeline.repairs import down_intervals, repair_times
from pipelines.timeline.rows import Cause, Frames, RepairClass, ShardRows
from pipelines.timeline.states import STORAGE, Intervals, States
from pipelines.timeline.stretches import Stretches
from pipelines.timeline.track import Track, calendar_track
from pipelines.timeline.usage_log import combined, counted_runs, missing_stretches
from pipelines.timeline.windows import Observed, Presence, presence

# A vehicle is active if it was observed this near the period's end.
LATELY = 92 * DAY
# One that is not in the register has left if it has had no record for this long.
GONE_AFTER = 31 * DAY
LONG_WEEKEND = 4 * DAY


def build_shard(rows: Frames, plan: Plan) -> Frames:
    """Everything that the timeline holds of these vehicles. Each frame has a `vehicle` column."""
    shard = ShardRows(rows, plan)
    meters = Meters.of(shard)
    track, logged, unknown = _ages(shard, meters.track)
    repairs = repair_times(shard, track)
    intervals, episodes = down_intervals(shard, track, repairs)
    present = presence(shard, meters.read, np.diff(meters.readings.bounds), _record_times(shard, intervals, logged))
    if plan.unit == "days":
        spans, unknown = plan.usage_spans or [(0, 0)], Stretches.none()
        start, end = np.maximum(present.start, spans[0][0]), np.minimum(present.end, spans[-1][1])
        track = calendar_track(start, end, shard.in_service)
    observed = Observed.of(track, shard.in_service, shard.retired, shard.watched.within(*plan.span).without(unknown))
    states = States(intervals, shard.size)

    orders = placing.placed_rows(shard, track, observed, repairs, present)
    visits = placing.visits(shard, orders)
    major = placing.major_repairs(shard, visits, track)
    overhauls = major.filter(pl.col("age").is_not_nan(), repair_class=RepairClass.OVERHAUL.value)
    parts = orders.drop_nulls("component").filter(pl.col("time").is_between(*plan.span, closed="left"))
    vehicles = _vehicles(shard, track, observed, states, present) | meters.signs(plan.per_day)
    vehicles["age_is_relative"] = shard.in_service == EARLIEST if plan.unit == "days" else ~meters.track.has_points
    stated = shard.stated.within(present.start[shard.stated.vehicle], present.end[shard.stated.vehicle])
    return {
        "vehicles": pl.DataFrame(vehicles | _rising_rows(shard)).with_row_index("vehicle"),
        "cells": make_cells(shard, track, observed, states, present, overhauls),
        "windows": observed.watched.frame().with_columns(start_age=observed.start_age, end_age=observed.end_age),
        "failures": placing.period_failures(shard, visits, track),
        "edge_failures": placing.edge_failures(shard, visits, track),
        "replacements": parts.select(
            "vehicle", "load_id", "line", "time", "age", "cause", "component", "position", "cost"
        ),
        "episodes": episodes,
        "services": placing.services(shard, track),
        "major_repairs": major,
        "outages": states.outages.within(*plan.span).frame(),
        "stated": stated.frame(),
        "measured": _measured(meters.track, logged).frame(),
        "failure_records": visits.select(pl.col("vehicle", "time", "load_id").filter(cause=Cause.TECHNICAL.value)),
        "state_records": _state_records(intervals, plan),
        "last_known": _last_known(shard, meters, track),
        "traces": meters.traces(shard.register["rank"].to_numpy()),
        "findings": shard.findings.frame(),
    }


def _ages(shard: ShardRows, meter: Track) -> tuple[Track, Stretches, Stretches]:
    """The ages from readings and rows of usage together; the times of those rows; and when usage is unknown."""
    plan = shard.plan
    if not len(shard.usage):
        return meter, Stretches.none(), Stretches.none()
    runs = counted_runs(shard.usage, plan.usage_shapes, plan.zone, plan.per_day, shard.findings)
    track, between_logs = combined(meter, runs, plan.zone)
    technical = shard.cause == Cause.TECHNICAL
    missing = missing_stretches(runs, shard.failed_vehicle[technical], shard.failed_at[technical], plan.zone)
    return track, runs.times, missing.without(meter.stretches).plus(between_logs).merged()


def _measured(meter: Track, logged: Stretches) -> Stretches:
    """When readings or rows of usage tell of each vehicle. A long weekend is no break in that."""
    return meter.stretches.plus(logged).merged(across=LONG_WEEKEND)


def _record_times(shard: ShardRows, intervals: Intervals, logged: Stretches) -> list[Stretches]:
    """From the first to the last second of each record that is no reading. An open interval shows only its start."""
    down, changed_at = intervals.times, seconds(shard.status["changed_at"])
    return [
        shard.other_meter,
        Stretches(shard.failed_vehicle, shard.failed_at, shard.failed_at),
        Stretches(
            down.vehicle, down.start, np.where(down.end < LATEST, np.maximum(down.end - 1, down.start), down.start)
        ),
        Stretches(shard.status["vehicle"].to_numpy(), changed_at, changed_at),
        Stretches(logged.vehicle, logged.start, logged.end - 1),
    ]


def _state_records(intervals: Intervals, plan: Plan) -> pl.DataFrame:
    """When each interval of the downtime and status logs began. Storage comes in batches, so it is left out."""
    records = pl.DataFrame(
        {"vehicle": intervals.times.vehicle, "time": intervals.times.start, "load_id": intervals.load}
    )
    return records.filter((intervals.kind != STORAGE) & plan.has_downtime)


def _vehicles(
    shard: ShardRows, track: Track, observed: Observed, states: States, present: Presence
) -> dict[str, Bools | Floats | Ints]:
    """How each vehicle stands at the period's end, and from when to when its age is known."""
    end, everyone = shard.plan.span[1], np.arange(shard.size)
    seen_until = np.full(shard.size, EARLIEST)
    np.maximum.at(seen_until, observed.watched.vehicle, observed.end)
    gone = ~shard.registered & (present.last_record < end - GONE_AFTER)
    in_service = (present.start < end) & (shard.retired >= end) & ~gone
    on_calendar, has_other_unit = shard.plan.unit == "days", np.isin(everyone, shard.other_meter.vehicle)
    return {
        "has_records": present.last_record > EARLIEST,
        "in_service": in_service & ~states.stored_at(end),
        "active": in_service & (seen_until >= end - LATELY),
        "age": track.age_at(everyone, end),
        "fitted_age": np.where(shard.fitted < end, track.age_at(everyone, shard.fitted), np.inf),
        "known_from": present.start if on_calendar else np.maximum(track.span[0], shard.in_service),
        "known_until": present.end if on_calendar else np.minimum(track.span[1], shard.retired),
        "daily_usage": np.ones(shard.size) if on_calendar else track.mean_rate * DAY,
        "has_usage": track.has_points | has_other_unit | np.isin(everyone, shard.usage["vehicle"].to_numpy()),
        "has_other_unit": has_other_unit,
        "unit_is_stated": _unit_is_stated(shard),
    }


def _unit_is_stated(shard: ShardRows) -> Bools:
    """Which vehicles have readings or usage whose unit the file or its source gives."""
    stated = np.zeros(shard.size, bool)
    loads = [load for load, origin in shard.plan.origins.items() if origin.unit]
    for log, rows in (("odometer", shard.odometer), ("usage", shard.usage)):
        if loads or "unit" in shard.plan.filled[log]:
            has_unit = pl.col("load_id").is_in(loads) | pl.col("unit").is_not_null()
            stated[rows.select(pl.col("vehicle").filter(has_unit)).to_series().to_numpy()] = True
    return stated


def _rising_rows(shard: ShardRows) -> dict[str, Floats]:
    """How often each vehicle's next row of usage is larger, and smaller. Distances do both, and readings only rise."""
    rows = shard.usage.sort("vehicle", "started_at", "usage")
    vehicle, change = rows["vehicle"].to_numpy(), np.diff(rows["usage"].to_numpy())
    same = vehicle[1:] == vehicle[:-1]
    return {
        "usage_rises": sum_by(vehicle[1:], same & (change > 0), shard.size),
        "usage_falls": sum_by(vehicle[1:], same & (change < 0), shard.size),
    }


def _last_known(shard: ShardRows, meters: Meters, track: Track) -> pl.DataFrame:
    """For each vehicle and month, the last age that a run at the month's start would have known."""
    plan = shard.plan
    month_starts = plan.edges[:-1]
    vehicle, time = np.repeat(np.arange(shard.size), len(month_starts)), np.tile(month_starts, shard.size)
    if plan.unit == "days":
        first, last = (edge[vehicle] for edge in track.span)
        known_at = np.where(time >= first, np.minimum(time, last), EARLIEST)
        age = np.where(time >= first, track.age_at(vehicle, time), np.nan)
    else:
        known_at, age = meters.last_known(track, vehicle, time, Limits(plan.per_day, plan.fleet_rate))
    return pl.DataFrame({"vehicle": vehicle, "time": known_at, "age": age})
