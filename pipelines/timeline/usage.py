"""Each vehicle's age over time, its windows of observation, and its failures' places on that axis."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from estimators.estimate import Bools, Floats, Ints, divide
from pipelines.timeline.clock import DAY, EARLIEST, LATEST, Span, first_rows, moment

ODOMETER_SLACK = 31 * DAY


@dataclass(frozen=True)
class Track:
    """Known ages, in order of vehicle and time. `offset` is age minus what the meter showed."""

    vehicles: int
    vehicle: Ints
    time: Ints
    age: Floats
    offset: Floats

    @cached_property
    def key(self) -> Ints:
        return moment(self.vehicle, self.time)

    @cached_property
    def bounds(self) -> Ints:
        return first_rows(self.vehicle, self.vehicles)

    @cached_property
    def span(self) -> tuple[Ints, Ints]:
        """Each vehicle's first and last time."""
        seen, first, last = np.diff(self.bounds) > 0, np.full(self.vehicles, LATEST), np.full(self.vehicles, EARLIEST)
        first[seen], last[seen] = self.time[self.bounds[:-1][seen]], self.time[self.bounds[1:][seen] - 1]
        return first, last

    def around(self, vehicle: Any, time: Any) -> tuple[Ints, Ints]:
        """The points on both sides of each time, or the nearest one twice."""
        first, last = self.bounds[vehicle], self.bounds[vehicle + 1] - 1
        after = np.where(time >= self.span[1][vehicle], last, np.searchsorted(self.key, moment(vehicle, time)))
        after = np.clip(after, 0, len(self.time) - 1)
        return np.minimum(np.maximum(after - 1, first), after), after

    def age_at(self, vehicle: Any, time: Any, around: tuple[Ints, Ints] | None = None) -> Floats:
        """By linear interpolation; nothing is extrapolated."""
        if not len(self.time):
            return np.zeros(np.broadcast(vehicle, time).shape)
        before, after = around or self.around(vehicle, time)
        remaining = np.clip(divide(self.time[after] - time, self.time[after] - self.time[before]), 0, 1)
        ages = np.maximum(self.age[after] - remaining * (self.age[after] - self.age[before]), self.age[before])
        return np.where(np.diff(self.bounds)[vehicle] > 0, ages, 0)

    def has_run_since(self, vehicle: Ints, time: Ints) -> Bools:
        """Whether the odometer rose between two later readings."""
        later, last = np.searchsorted(self.key, moment(vehicle, time), "right"), self.bounds[vehicle + 1] - 1
        ran = later < last
        ran[ran] = self.age[last[ran]] > self.age[later[ran]]
        return ran


def calendar_track(start: Ints, end: Ints, in_service: Ints) -> Track:
    """The days axis: age is days since `in_service`, else since the window's start."""
    vehicle = np.repeat(np.flatnonzero(end > start), 2)
    time = np.where(np.arange(len(vehicle)) % 2, end[vehicle], start[vehicle])
    age = (time - np.where(in_service > EARLIEST, in_service, start)[vehicle]) / DAY
    return Track(len(start), vehicle, time, age, np.full(len(vehicle), np.nan))


@dataclass(frozen=True)
class Observed:
    """Vehicle-by-span tables of when, and between which ages, failures would have been seen."""

    spans: list[Span]
    start: Ints
    end: Ints
    start_age: Floats
    end_age: Floats

    @staticmethod
    def of(track: Track, first: Ints, last: Ints, spans: list[Span]) -> "Observed":
        low, high = np.array(spans or [(0, 0)]).T
        start = np.maximum(np.maximum(first, track.span[0])[:, None], low)
        end = np.maximum(np.minimum(np.minimum(last, track.span[1])[:, None], high), start)
        vehicle = np.arange(track.vehicles)[:, None]
        start_age = track.age_at(vehicle, start)
        return Observed(spans, start, end, start_age, np.where(end > start, track.age_at(vehicle, end), start_age))

    def until(self, times: Ints, ages: Floats) -> tuple[Floats, Floats]:
        """Usage and days observed up to each of a vehicle-by-time table's times, at which it had those ages."""
        usage, seconds = np.zeros(times.shape), np.zeros(times.shape, np.int64)
        for k in range(self.start.shape[1]):
            start, end, low, high = (
                table[:, k, None] for table in (self.start, self.end, self.start_age, self.end_age)
            )
            usage += np.clip(ages, low, high) - low
            seconds += (np.clip(times, start, end) - start).astype(np.int64, copy=False)
        return usage, seconds / DAY


def span_index(spans: list[Span], time: Ints) -> Ints:
    """The span in which each time lies, or -1."""
    place = np.searchsorted(np.ravel(spans), time, "right")
    return np.where(place % 2 == 1, place // 2, -1)


def place_failures(
    track: Track, observed: Observed, vehicle: Ints, time: Ints, shown: Floats
) -> tuple[Floats, Ints, Bools]:
    """Each failure's age (NaN outside the windows), its span, and whether its own odometer value was overruled."""
    span = span_index(observed.spans, time)
    start, end = observed.start[vehicle, span], observed.end[vehicle, span]
    rows = np.flatnonzero((span >= 0) & (start <= time) & (time <= end) & (start < end))
    age, conflict = np.full(len(time), np.nan), np.zeros(len(time), bool)
    low, high = observed.start_age[vehicle, span], observed.end_age[vehicle, span]
    if len(rows):
        owner, when, low, high, own = vehicle[rows], time[rows], low[rows], high[rows], shown[rows]
        around = track.around(owner, when)
        age[rows] = interpolated = np.clip(track.age_at(owner, when, around), low, high)
        if np.isfinite(track.offset[0]) and np.isfinite(own).any():
            own, near = _own_ages(track, owner, when, own, interpolated, around, 1e-9 * high)
            fits = near & (low - 1e-9 * high <= own) & (own <= high * (1 + 1e-9))
            age[rows[fits]], conflict[rows] = np.clip(own, low, high)[fits], ~fits & np.isfinite(own)
    return age, np.where(np.isnan(age), -1, span), conflict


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
