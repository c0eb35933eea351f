"""When each vehicle was observed, in time and in usage, and where its failures lie in that."""

from dataclasses import dataclass

import numpy as np

from estimators.estimate import Bools, Floats, Ints
from pipelines.timeline.clock import DAY, EARLIEST, LATEST, day_starts
from pipelines.timeline.plan import PREDICTED_RECORDS
from pipelines.timeline.rows import ShardRows
from pipelines.timeline.stretches import Stretches
from pipelines.timeline.track import Track

# A failure's own odometer is believed if the vehicle was at that reading within this time of the date.
ODOMETER_SLACK = 31 * DAY
# Ages that differ by less than this share differ only by rounding.
ROUNDING = 1e-9
# A handful of records that happen to lie close together give no rate.
RATE_RECORDS = 5


@dataclass(frozen=True)
class Presence:
    """For each vehicle: when its time window starts and ends, before the logs' spans cut it; and its last record."""

    start: Ints
    end: Ints
    last_record: Ints


def presence(shard: ShardRows, read: Stretches, n_readings: Ints, others: list[Stretches]) -> Presence:
    """The register dates a vehicle's time window. Where it does not, the vehicle's own records do.

    `read` is from each vehicle's first reading to its last, and `others` are the times of its other records.
    """
    plan, records = shard.plan, n_readings
    first, last = np.full(shard.size, LATEST), np.full(shard.size, EARLIEST)
    for times in (read, *others):
        np.minimum.at(first, times.vehicle, times.start)
        np.maximum.at(last, times.vehicle, times.end)
    for rows in (shard.failures, shard.downtime, shard.status):
        records = records + np.bincount(rows["vehicle"].to_numpy(), minlength=shard.size)
    opens, closes = day_starts(first, plan.zone), day_starts(last, plan.zone, days_later=1)
    starts_with_records, ends_with_records = shard.in_service == EARLIEST, ~shard.registered
    never_seen = ~shard.registered & (last == EARLIEST)
    if not plan.has_usage:
        # Failures come seldom, so a stretch without any shows an absence only if many were due in it.
        rate = np.where(records >= RATE_RECORDS, records / np.maximum(closes - opens, DAY), 0)
        data_start, data_end = plan.data_span
        starts_with_records &= rate * (opens - data_start) >= PREDICTED_RECORDS
        ends_with_records &= rate * (data_end - closes) >= PREDICTED_RECORDS
    start = np.where(never_seen, LATEST, np.where(starts_with_records, opens, shard.in_service))
    return Presence(start, np.where(ends_with_records, closes, shard.retired), last)


@dataclass(frozen=True)
class Observed:
    """The windows of usage: when, and between which ages, a failure would have been seen.

    Each lies within one of the `watched` stretches, in which the failure log speaks for the vehicle.
    """

    watched: Stretches
    start: Ints
    end: Ints
    start_age: Floats
    end_age: Floats

    @staticmethod
    def of(track: Track, in_service: Ints, retired: Ints, watched: Stretches) -> "Observed":
        """The watched stretches, cut to each vehicle's service and to the time in which its age is known."""
        first, last = np.maximum(in_service, track.span[0]), np.minimum(retired, track.span[1])
        start, end = np.maximum(watched.start, first[watched.vehicle]), np.minimum(watched.end, last[watched.vehicle])
        watched, start, end = watched.where(end > start), start[end > start], end[end > start]
        return Observed(watched, start, end, track.age_at(watched.vehicle, start), track.age_at(watched.vehicle, end))


def place_failures(track: Track, observed: Observed, vehicle: Ints, time: Ints, shown: Floats) -> tuple[Floats, Bools]:
    """Each failure's age, which is NaN outside the windows, and whether the odometer `shown` on it was overruled."""
    window = observed.watched.find(vehicle, time)
    rows = np.flatnonzero(window >= 0)
    rows = rows[(observed.start[window[rows]] <= time[rows]) & (time[rows] <= observed.end[window[rows]])]
    age, conflict = np.full(len(time), np.nan), np.zeros(len(time), bool)
    if len(rows):
        vehicle, time, shown = vehicle[rows], time[rows], shown[rows]
        low, high = observed.start_age[window[rows]], observed.end_age[window[rows]]
        around = track.around(vehicle, time)
        age[rows] = interpolated = np.clip(track.age_at(vehicle, time, around), low, high)
        if np.isfinite(shown).any():
            own, near = _own_ages(track, vehicle, time, shown, interpolated, around, ROUNDING * high)
            fits = near & (low - ROUNDING * high <= own) & (own <= high * (1 + ROUNDING))
            age[rows[fits]], conflict[rows] = np.clip(own, low, high)[fits], ~fits & np.isfinite(own)
    return age, conflict


def _own_ages(
    track: Track,
    vehicle: Ints,
    time: Ints,
    shown: Floats,
    interpolated: Floats,
    around: tuple[Ints, Ints],
    tolerance: Floats,
) -> tuple[Floats, Bools]:
    """The ages that failures' own odometer values stand for, and whether the vehicle was there within 31 days."""
    before, after = around
    # Near a meter change the value may be of either meter.
    old, new = shown + track.offset[before], shown + track.offset[after]
    own = np.where(np.abs(old - interpolated) <= np.abs(new - interpolated), old, new)
    near = (
        (track.age[before] <= own)
        & (own <= track.age[after])
        & (track.time[after] - track.time[before] <= ODOMETER_SLACK)
    )
    rest = np.flatnonzero(~near & np.isfinite(own))
    miss = (own - interpolated)[rest]
    reach = track.age_at(vehicle[rest], time[rest] + np.where(miss > 0, ODOMETER_SLACK, -ODOMETER_SLACK))
    near[rest] = np.abs(miss) <= np.abs(reach - interpolated[rest]) + tolerance[rest]
    return own, near
