"""A shard's failures, services and major repairs, each with the age at which it happened."""

import numpy as np
import polars as pl

from estimators.estimate import Floats, Ints
from estimators.text import Text
from pipelines.definitions.findings.collector import worded
from pipelines.timeline.clock import DAY, HOUR, day_numbers, seconds
from pipelines.timeline.orders import merged_visits
from pipelines.timeline.repairs import RepairTimes
from pipelines.timeline.rows import Cause, RepairClass, ShardRows, choice_codes
from pipelines.timeline.track import Track
from pipelines.timeline.windows import Observed, Presence, place_failures

CARRIED = ("subsystem", "description", "labor_hours", "cost", "component", "position", "road_call")


def placed_rows(
    shard: ShardRows, track: Track, observed: Observed, repairs: RepairTimes, present: Presence
) -> pl.DataFrame:
    """The failure log's rows of every cause and time. `age` is NaN outside the windows.

    A row is `covered` if `covers` takes in its time. It is `timed` if the hours around it are counted too.
    """
    rows, vehicle, time = shard.failures, shard.failed_vehicle, shard.failed_at
    age, conflict = place_failures(track, observed, vehicle, time, rows["odometer"].to_numpy())
    sentence = Text("The vehicle was not at {value} within 31 days and inside its window. The age is interpolated.")
    detail = worded(sentence, value=pl.col("odometer"))
    shard.findings.add(rows.filter(conflict), "failure_odometer_conflict", "adjusted", detail)
    covered = shard.watched.holds(vehicle, time)
    in_fleet = (present.start[vehicle] <= time) & (time < present.end[vehicle])
    return rows.select("vehicle", "load_id", "line", *CARRIED, "odometer").with_columns(
        time=time,
        entered_at=rows["entered_at"].dt.epoch("s"),
        cause=shard.cause,
        repair_class=choice_codes(rows["repair_class"]),
        age=age,
        timed=in_fleet & covered & shard.stated.holds(vehicle, time),
        covered=covered,
        improved=time >= shard.fitted[vehicle],
        started=repairs.started,
        duration=repairs.duration,
        open=repairs.open,
    )


def visits(shard: ShardRows, rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with those of one visit merged, if the configuration asks for that."""
    within = shard.plan.merge_seconds
    return rows if within is None else merged_visits(rows, within, shard.findings)


def period_failures(shard: ShardRows, rows: pl.DataFrame, track: Track) -> pl.DataFrame:
    """The period's rows, with their hours out of use, and a finding for each technical one that has no place."""
    in_period = shard.in_period(rows["time"].to_numpy())
    rows = rows if in_period.all() else rows.filter(in_period)
    unplaced = rows.filter(pl.col("age").is_nan(), cause=Cause.TECHNICAL.value)
    vehicle = unplaced["vehicle"].to_numpy()
    unread = ~track.has_points[vehicle] & shard.plan.measures_usage
    other_meter = unread & np.isin(vehicle, shard.other_meter.vehicle)
    outside = Text(
        "It lies outside the vehicle's window of usage, so it counts in time metrics but not in the failure flow."
    )
    no_readings = Text(
        "No reading or row of usage has this vehicle's id, so it counts in time metrics but not in the failure flow. "
        "Correct the id, or load the vehicle's usage."
    )
    other_unit = Text(
        "The vehicle's usage is in another unit, so it counts in time metrics but not in the failure flow."
    )
    shard.findings.add(unplaced.filter(~unread), "failure_unplaced", "kept", outside)
    shard.findings.add(unplaced.filter(unread & ~other_meter), "no_readings", "kept", no_readings)
    shard.findings.add(unplaced.filter(other_meter), "failure_in_other_unit", "kept", other_unit)
    started = pl.col("started")
    return rows.with_columns(
        outage=pl.col("duration") + (started - pl.col("time")) / HOUR,
        open_hours=pl.when("open").then((shard.plan.span[1] - started) / HOUR).otherwise(np.nan),
    ).drop("started", "odometer")


def edge_failures(shard: ShardRows, rows: pl.DataFrame, track: Track) -> pl.DataFrame:
    """The technical failures on the day of a vehicle's first reading or of its last, in or out of the period.

    `edge` tells the two days apart.
    """
    if "odometer" not in shard.plan.logs or shard.plan.unit == "days":
        rows = rows.clear()
    vehicle, time, (first, last) = rows["vehicle"].to_numpy(), rows["time"].to_numpy(), track.span
    near = (np.abs(time - first[vehicle]) < DAY) | (np.abs(time - last[vehicle]) < DAY)
    rows = rows.filter(near, cause=Cause.TECHNICAL.value)
    vehicle, day = rows["vehicle"].to_numpy(), day_numbers(rows["time"].to_numpy(), shard.plan.zone)
    opens, closes = (day == day_numbers(edge[vehicle], shard.plan.zone) for edge in (first, last))
    return rows.select("vehicle", "load_id", "line", "time", edge=closes).filter(opens | closes)


def major_repairs(shard: ShardRows, rows: pl.DataFrame, track: Track) -> pl.DataFrame:
    """Medium repairs and overhauls up to the period's end, in order of vehicle and time.

    Before the first reading, a repair's age is its own odometer value, or else is reckoned back at the mean rate.
    """
    rows = rows.filter(pl.col("repair_class") != RepairClass.CURRENT.value, pl.col("time") < shard.plan.span[1])
    vehicle, time, shown = (rows[name].to_numpy() for name in ("vehicle", "time", "odometer"))
    age = track.likely_age_at(vehicle, time)
    if len(track.time):
        first = np.minimum(track.bounds[vehicle], len(track.time) - 1)
        own = shown + track.offset[first]
        believed = (time < track.span[0][vehicle]) & (own > 0) & (own <= track.age[first]) & track.has_points[vehicle]
        age = np.where(believed, own, np.where(np.isfinite(track.offset[first]), np.maximum(age, 0), age))
    return rows.select(
        "vehicle", "time", "repair_class", "load_id", "line", age=pl.col("age").fill_nan(pl.lit(pl.Series(age)))
    )


def services(shard: ShardRows, track: Track) -> pl.DataFrame:
    """The named services up to the period's end. One more than a day outside the vehicle's readings has no age."""
    rows = shard.downtime.drop_nulls("service").sort("vehicle", "started_at", "service")
    vehicle, time = rows["vehicle"].to_numpy(), seconds(rows["started_at"])
    return rows.select(
        "vehicle", "load_id", "line", name="service", time=time, age=_service_ages(shard, track, vehicle, time)
    ).filter(time < shard.plan.span[1])


def _service_ages(shard: ShardRows, track: Track, vehicle: Ints, time: Ints) -> Floats:
    if shard.plan.unit == "days":
        return track.likely_age_at(vehicle, time)
    first, last = track.span
    return np.where((first[vehicle] - DAY < time) & (time < last[vehicle] + DAY), track.age_at(vehicle, time), np.nan)
