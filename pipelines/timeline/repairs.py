"""When a shard's vehicles were out of use: from the downtime and status logs, or else from the failure log."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from estimators.estimate import Bools, Floats, Ints
from estimators.text import Text
from pipelines.definitions.logs import STATES
from pipelines.timeline.clock import DAY, EARLIEST, HOUR, LATEST, day_starts, seconds
from pipelines.timeline.rows import Cause, ShardRows, choice_codes
from pipelines.timeline.states import REPAIR, WAITING, Intervals
from pipelines.timeline.status_log import as_downtime
from pipelines.timeline.track import Track


@dataclass(frozen=True)
class RepairTimes:
    """The repair of each row of the failure log. `duration` is in hours, and NaN unless the repair is finished.

    `known` says that it has an end, recorded or not. An `open` repair is still going on, and ends at LATEST.
    """

    started: Ints
    end: Ints
    known: Bools
    duration: Floats
    open: Bools


def repair_times(shard: ShardRows, track: Track) -> RepairTimes:
    """When each repair started and ended. `track` tells which open ones were merely never closed."""
    rows = shard.failures
    started = seconds(rows["repair_started_at"].fill_null(rows["failed_at"]))
    has_end = rows["restored_at"].is_not_null().to_numpy()
    finished = has_end | rows["repair_hours"].is_not_null().to_numpy()
    is_open = rows["is_open"].to_numpy() & shard.plan.failure_durations
    guessed, forgotten = _settle_open(shard, rows, started, is_open, shard.plan.usual_seconds["failure"], track)
    end = np.where(has_end, seconds(rows["restored_at"]), started + _in_seconds(rows["repair_hours"]))
    duration = np.where(has_end, (end - started) / HOUR, rows["repair_hours"].to_numpy())
    return RepairTimes(started, np.where(is_open, guessed, end), finished | is_open, duration, is_open & ~forgotten)


def down_intervals(shard: ShardRows, track: Track, repairs: RepairTimes) -> tuple[Intervals, pl.DataFrame]:
    """The intervals out of use; and the period's episodes of repair, if the failure log has no durations for MTTR."""
    plan, rows = shard.plan, shard.downtime
    if len(shard.status):
        rows = pl.concat([rows, as_downtime(shard.status, plan.daily_sheets, plan.zone)], how="diagonal_relaxed")
    start, kind = seconds(rows["started_at"]), choice_codes(rows["kind"])
    start = _with_times_from_other_files(shard, rows, start, kind)
    is_open = (rows["ended_at"].is_null() & rows["hours"].is_null()).to_numpy()
    usual = np.array([plan.usual_seconds[name] for name in STATES])[kind]
    guessed, forgotten = _settle_open(shard, rows, start, is_open, usual, track)
    end = np.where(rows["ended_at"].is_null().to_numpy(), start + _in_seconds(rows["hours"]), seconds(rows["ended_at"]))
    end = np.where(is_open, guessed, end)
    vehicle, load = rows["vehicle"].to_numpy(), rows["load_id"].to_numpy()
    intervals = Intervals.ordered(vehicle, start, end, kind, np.arange(len(rows)), load)
    _note_overlaps(shard, intervals)

    is_episode = (intervals.kind == REPAIR) & ~forgotten[intervals.row] & (not plan.failure_durations)
    merged = intervals.times.where(is_episode).merged(across=None)
    merged = merged.where(shard.in_period(merged.start))
    episodes = pl.DataFrame(
        {
            "vehicle": merged.vehicle,
            "time": merged.start,
            "duration": np.where(merged.end < LATEST, (merged.end - merged.start) / HOUR, np.nan),
            "open": merged.end == LATEST,
        }
    )
    return intervals if plan.has_downtime else _from_failures(shard, repairs), episodes


def _with_times_from_other_files(shard: ShardRows, rows: pl.DataFrame, start: Ints, kind: Ints) -> Ints:
    """The starts, where hours with a bare date are put at the time that another file gives for that day and kind.

    At midnight they would lie beside the same hours of the other file, and count twice.
    """
    if not rows["hours"].count() or rows["load_id"].min() == rows["load_id"].max():
        return start
    zone = shard.plan.zone
    days = rows.select("vehicle", "load_id", "hours", no_end=pl.col("ended_at").is_null()).with_row_index("row")
    days = days.with_columns(kind=kind, start=start, day=day_starts(start, zone))
    is_bare = pl.col("start") == pl.col("day")
    bare = days.filter(is_bare, "no_end", pl.col("hours") > 0)
    timed = days.filter(~is_bare).select("vehicle", "kind", "day", other="load_id", time="start")
    # Two rows of a day take that day's times in turn.
    same_day = ["vehicle", "kind", "day"]
    turn = pl.int_range(pl.len())
    pairs = bare.sort("load_id", "row").with_columns(turn=turn.over(*same_day, "load_id"))
    pairs = pairs.join(timed.sort("time").with_columns(turn=turn.over(*same_day, "other")), on=[*same_day, "turn"])
    moved = pairs.filter(pl.col("load_id") != pl.col("other")).group_by("row").agg(pl.min("time")).sort("row")
    places, start = moved["row"].to_numpy(), start.copy()
    start[places] = moved["time"].to_numpy()
    detail = Text("It has no time of day, so it is taken to be the downtime that another file has on that day.")
    shard.findings.add(rows[places[shard.in_period(start[places])]], "downtime_same_day", "adjusted", detail)
    return start


def _from_failures(shard: ShardRows, repairs: RepairTimes) -> Intervals:
    """A vehicle waits from a technical failure until the work starts, and is under repair until it ends."""
    down = np.flatnonzero(repairs.known & (shard.cause == Cause.TECHNICAL))
    started, kinds = repairs.started[down], np.repeat([WAITING, REPAIR], len(down))
    start, end = np.append(shard.failed_at[down], started), np.append(started, repairs.end[down])
    rows = np.tile(down, 2)
    return Intervals.ordered(
        shard.failed_vehicle[rows], start, end, kinds, rows, shard.failures["load_id"].to_numpy()[rows]
    )


def _note_overlaps(shard: ShardRows, intervals: Intervals) -> None:
    """Within the downtime log. A status log is expected to tell of the same hours again."""
    logged = intervals.row < len(shard.downtime)
    times, (start, end) = intervals.times.where(logged), shard.plan.span
    doubled = (times.overlap_seconds() > 0) & (times.start < end) & (times.end > start)
    detail = Text("It overlaps an earlier interval. Each hour counts once, in the state that ranks first.")
    shard.findings.add(shard.downtime[intervals.row[logged][doubled]], "downtime_overlap", "adjusted", detail)


def _in_seconds(hours: pl.Series) -> Ints:
    return (hours * HOUR).round().cast(pl.Int64).fill_null(0).to_numpy()


def _settle_open(
    shard: ShardRows, rows: pl.DataFrame, start: Ints, is_open: Bools, usual: Any, track: Track
) -> tuple[Ints, Bools]:
    """Ends for open intervals: LATEST, or the usual duration if the vehicle has run since. Also which those are."""
    places = np.flatnonzero(is_open)
    vehicle, last_failure = rows["vehicle"].to_numpy()[places], np.full(shard.size, EARLIEST)
    if len(places) and "failures" in shard.plan.logs:
        unplanned = shard.cause != Cause.PLANNED
        np.maximum.at(last_failure, shard.failed_vehicle[unplanned], shard.failed_at[unplanned])
    elif len(places):
        repairs = rows.filter(kind="repair")
        np.maximum.at(last_failure, repairs["vehicle"].to_numpy(), seconds(repairs["started_at"]))
    forgotten = np.zeros(len(start), bool)
    forgotten[places] = track.has_run_since(vehicle, start[places]) | (last_failure[vehicle] >= start[places] + DAY)
    relevant = is_open & (start < shard.plan.span[1])
    closed = Text(
        "It has no end, but the vehicle has run since. It gets the median duration of its kind. Enter the end."
    )
    shard.findings.add(rows.filter(relevant & forgotten), "still_open", "adjusted", closed)
    running = Text("It has no end, so it runs to the window's end.")
    shard.findings.add(rows.filter(relevant & ~forgotten), "still_open", "kept", running)
    return np.where(forgotten, start + np.round(usual).astype(np.int64), LATEST), forgotten
