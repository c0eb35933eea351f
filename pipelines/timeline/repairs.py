"""When a shard's vehicles were out of use, from the downtime log or else from the failure log."""

from typing import Any

import numpy as np
import polars as pl

from estimators.estimate import Bools, Ints
from pipelines.definitions.logs import CHOICES, STATES
from pipelines.timeline.clock import DAY, EARLIEST, HOUR, LATEST, seconds
from pipelines.timeline.rows import ShardRows, choice_codes
from pipelines.timeline.states import REPAIR, WAITING, Intervals
from pipelines.timeline.usage import Track


def _in_seconds(hours: pl.Series) -> Ints:
    return (hours * HOUR).round().cast(pl.Int64).fill_null(0).to_numpy()


def _settle_open(
    shard: ShardRows, rows: pl.DataFrame, start: Ints, is_open: Bools, usual: Any, meter: Track
) -> tuple[Ints, Bools]:
    """Ends for open intervals: LATEST, or the usual duration if the vehicle has run since. Also which those are."""
    places = np.flatnonzero(is_open)
    vehicle, last_failure = rows["vehicle"].to_numpy()[places], np.full(shard.size, EARLIEST)
    if len(places) and "failures" in shard.plan.logs:
        unplanned = shard.cause != CHOICES["cause"].index("planned")
        np.maximum.at(last_failure, shard.failed_vehicle[unplanned], shard.failed_at[unplanned])
    elif len(places):
        repairs = shard.downtime.filter(kind="repair")
        np.maximum.at(last_failure, repairs["vehicle"].to_numpy(), seconds(repairs["started_at"]))
    forgotten = np.zeros(len(start), bool)
    forgotten[places] = meter.has_run_since(vehicle, start[places]) | (last_failure[vehicle] >= start[places] + DAY)
    relevant = is_open & (start < shard.plan.span[1])
    detail = "It has no end, but the vehicle has run since. It gets the median duration of its kind. Enter the end."
    shard.findings.add(rows.filter(relevant & forgotten), "still_open", "adjusted", detail)
    shard.findings.add(
        rows.filter(relevant & ~forgotten), "still_open", "kept", "It has no end, so it runs to the window's end."
    )
    return np.where(forgotten, start + np.round(usual).astype(np.int64), LATEST), forgotten


def repair_times(shard: ShardRows, meter: Track) -> dict[str, Any]:
    rows = shard.failures
    started = seconds(rows["repair_started_at"].fill_null(rows["failed_at"]))
    dated = rows["restored_at"].is_not_null().to_numpy()
    finished = dated | rows["repair_hours"].is_not_null().to_numpy()
    is_open = rows["is_open"].to_numpy() & shard.plan.failure_durations
    guessed, forgotten = _settle_open(shard, rows, started, is_open, shard.plan.usual_seconds["failure"], meter)
    end = np.where(dated, seconds(rows["restored_at"]), started + _in_seconds(rows["repair_hours"]))
    duration = np.where(dated, (end - started) / HOUR, rows["repair_hours"].to_numpy())
    return {
        "started": started,
        "end": np.where(is_open, guessed, end),
        "known": finished | is_open,
        "duration": duration,
        "open": is_open & ~forgotten,
    }


def down_intervals(shard: ShardRows, meter: Track, repairs: dict[str, Any]) -> tuple[Intervals, pl.DataFrame]:
    """The states, from the downtime log or else from the failure log; and the downtime log's repair episodes."""
    rows = shard.downtime
    start, kind = seconds(rows["started_at"]), choice_codes(rows["kind"])
    is_open = (rows["ended_at"].is_null() & rows["hours"].is_null()).to_numpy()
    usual = np.array([shard.plan.usual_seconds[name] for name in STATES])[kind]
    guessed, forgotten = _settle_open(shard, rows, start, is_open, usual, meter)
    end = np.where(rows["ended_at"].is_null().to_numpy(), start + _in_seconds(rows["hours"]), seconds(rows["ended_at"]))
    intervals = Intervals.ordered(
        rows["vehicle"].to_numpy(), start, np.where(is_open, guessed, end), kind, np.arange(len(rows))
    )
    doubled = intervals.overlapping() & (intervals.start < shard.plan.span[1]) & (intervals.end > shard.plan.span[0])
    detail = "It overlaps an earlier interval. Each hour counts once, in the state that ranks first."
    shard.findings.add(rows[intervals.row[doubled]], "downtime_overlap", "adjusted", detail)

    merged = intervals.where(
        (intervals.kind == REPAIR) & ~forgotten[intervals.row] & (not shard.plan.failure_durations)
    ).merged()
    merged = merged.where(shard.in_period(merged.start))
    episodes = pl.DataFrame(
        {
            "vehicle": merged.vehicle,
            "time": merged.start,
            "duration": np.where(merged.end < LATEST, (merged.end - merged.start) / HOUR, np.nan),
            "open": merged.end == LATEST,
            "improved": merged.start >= shard.fitted[merged.vehicle],
        }
    )
    if "downtime" not in shard.plan.logs:
        down = np.flatnonzero(repairs["known"] & (shard.cause == 0))
        started, kinds = repairs["started"][down], np.repeat([WAITING, REPAIR], len(down))
        times = np.append(shard.failed_at[down], started), np.append(started, repairs["end"][down])
        intervals = Intervals.ordered(np.tile(shard.failed_vehicle[down], 2), *times, kinds, np.tile(down, 2))
    return intervals, episodes
