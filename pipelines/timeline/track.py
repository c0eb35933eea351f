"""Each vehicle's age over time."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from estimators.estimate import Bools, Floats, Ints, divide
from pipelines.timeline.clock import DAY, EARLIEST, LATEST, day_starts, first_rows, moment
from pipelines.timeline.stretches import Stretches


@dataclass(frozen=True)
class Track:
    """Known ages, in order of vehicle and time. `offset` is age minus what the meter showed, or NaN with no meter."""

    vehicles: int
    vehicle: Ints
    time: Ints
    age: Floats
    offset: Floats

    @cached_property
    def key(self) -> Ints:
        """One sorted number for each point, to search by vehicle and time at once."""
        return moment(self.vehicle, self.time)

    @cached_property
    def bounds(self) -> Ints:
        """Where each vehicle's points start, and the last one's end."""
        return first_rows(self.vehicle, self.vehicles)

    @cached_property
    def has_points(self) -> Bools:
        """Which vehicles have a known age at some time."""
        return np.diff(self.bounds) > 0

    @cached_property
    def span(self) -> tuple[Ints, Ints]:
        """Each vehicle's first and last time. With no point, the first is LATEST and the last EARLIEST."""
        seen, first, last = self.has_points, np.full(self.vehicles, LATEST), np.full(self.vehicles, EARLIEST)
        first[seen], last[seen] = self.time[self.bounds[:-1][seen]], self.time[self.bounds[1:][seen] - 1]
        return first, last

    @property
    def stretches(self) -> Stretches:
        """From each vehicle's first point to its last."""
        return Stretches(np.arange(self.vehicles), *self.span).where(self.has_points)

    @cached_property
    def mean_rate(self) -> Floats:
        """Each vehicle's usage per second, from its first point to its last."""
        everyone, (first, last) = np.arange(self.vehicles), self.span
        return divide(self.age_at(everyone, last) - self.age_at(everyone, first), np.maximum(last - first, 0))

    def around(self, vehicle: Any, time: Any) -> tuple[Ints, Ints]:
        """The points on both sides of each time, or the nearest one twice."""
        first, last = self.bounds[vehicle], self.bounds[vehicle + 1] - 1
        after = np.where(time >= self.span[1][vehicle], last, np.searchsorted(self.key, moment(vehicle, time)))
        after = np.clip(after, 0, len(self.time) - 1)
        return np.minimum(np.maximum(after - 1, first), after), after

    def age_at(self, vehicle: Any, time: Any, around: tuple[Ints, Ints] | None = None) -> Floats:
        """The age by linear interpolation. Beyond a vehicle's points it stays at the nearest, and with none it is 0."""
        if not len(self.time):
            return np.zeros(np.broadcast(vehicle, time).shape)
        before, after = around or self.around(vehicle, time)
        remaining = np.clip(divide(self.time[after] - time, self.time[after] - self.time[before]), 0, 1)
        ages = np.maximum(self.age[after] - remaining * (self.age[after] - self.age[before]), self.age[before])
        return np.where(self.has_points[vehicle], ages, 0)

    def likely_age_at(self, vehicle: Ints, time: Ints) -> Floats:
        """As `age_at`, but carried back before the first point at the vehicle's mean rate. NaN with no point."""
        earlier_by = np.maximum(self.span[0][vehicle] - time, 0)
        age = self.age_at(vehicle, time) - self.mean_rate[vehicle] * earlier_by
        return np.where(self.has_points[vehicle], age, np.nan)

    def last_point(self, vehicle: Ints, time: Ints) -> tuple[Ints, Floats]:
        """The time and age of the last point at or before each time: EARLIEST and NaN if there is none."""
        if not len(self.time):
            return np.full(len(time), EARLIEST), np.full(len(time), np.nan)
        point = np.searchsorted(self.key, moment(vehicle, time), "right") - 1
        own = point >= self.bounds[vehicle]
        return np.where(own, self.time[point], EARLIEST), np.where(own, self.age[point], np.nan)

    def has_run_since(self, vehicle: Ints, time: Ints) -> Bools:
        """Whether the age rose between two later points."""
        later, last = np.searchsorted(self.key, moment(vehicle, time), "right"), self.bounds[vehicle + 1] - 1
        ran = later < last
        ran[ran] = self.age[last[ran]] > self.age[later[ran]]
        return ran

    def in_whole_days(self, zone: str) -> "Track":
        """The same ages, known from the start of each vehicle's first day to the end of its last."""
        seen = np.flatnonzero(self.has_points)
        first, last = self.bounds[seen], self.bounds[seen + 1] - 1
        copied = np.concatenate([first, np.arange(len(self.time)), last])
        opens, closes = day_starts(self.time[first], zone), day_starts(self.time[last] - 1, zone, days_later=1)
        time = np.concatenate([opens, self.time, closes])
        points = np.unique(moment(self.vehicle[copied], time), return_index=True)[1]
        rows = copied[points]
        return Track(self.vehicles, self.vehicle[rows], time[points], self.age[rows], self.offset[rows])


def calendar_track(start: Ints, end: Ints, in_service: Ints) -> Track:
    """The days axis: age is days since `in_service`, else since the window's start."""
    vehicle = np.repeat(np.flatnonzero(end > start), 2)
    time = np.where(np.arange(len(vehicle)) % 2, end[vehicle], start[vehicle])
    age = (time - np.where(in_service > EARLIEST, in_service, start)[vehicle]) / DAY
    return Track(len(start), vehicle, time, age, np.full(len(vehicle), np.nan))
