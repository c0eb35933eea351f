"""Stretches of vehicles' time, and the arithmetic on them: joining, subtracting, measuring and looking up."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from estimators.estimate import Bools, Ints
from pipelines.timeline.clock import moment


@dataclass(frozen=True)
class Stretches:
    """Times from `start` up to but not including `end`, in order of vehicle and start.

    The methods that look up or measure need stretches that do not overlap, as `merged` gives them.
    """

    vehicle: Ints
    start: Ints
    end: Ints

    @staticmethod
    def none() -> "Stretches":
        """No stretch at all."""
        return Stretches(*(np.empty(0, np.int64) for _ in range(3)))

    @staticmethod
    def ordered(vehicle: Ints, start: Ints, end: Ints) -> "Stretches":
        """From columns in any order."""
        return Stretches(vehicle, start, end).where(np.argsort(moment(vehicle, start), kind="stable"))

    @staticmethod
    def of(frame: pl.DataFrame) -> "Stretches":
        """From a frame that `frame()` made."""
        return Stretches(*(frame[name].to_numpy() for name in ("vehicle", "start", "end")))

    def frame(self) -> pl.DataFrame:
        """As a frame, which is how shards are given their rows and hand back their results."""
        return pl.DataFrame({"vehicle": self.vehicle.astype(np.int32), "start": self.start, "end": self.end})

    def __len__(self) -> int:
        return len(self.start)

    def where(self, chosen: Bools | Ints) -> "Stretches":
        """Some of the stretches."""
        return Stretches(self.vehicle[chosen], self.start[chosen], self.end[chosen])

    def within(self, first: Any, last: Any) -> "Stretches":
        """Each stretch cut to the times from `first` to `last`. Those with nothing left are dropped."""
        start, end = np.maximum(self.start, first), np.minimum(self.end, last)
        return Stretches(self.vehicle, start, end).where(end > start)

    def plus(self, other: "Stretches") -> "Stretches":
        """Both sets of stretches in one order, overlaps and all."""
        pairs = (self.vehicle, other.vehicle), (self.start, other.start), (self.end, other.end)
        return Stretches.ordered(*map(np.concatenate, pairs))

    @cached_property
    def _start_keys(self) -> Ints:
        return moment(self.vehicle, self.start)

    @cached_property
    def _end_keys(self) -> Ints:
        return moment(self.vehicle, self.end)

    @cached_property
    def _seconds_before(self) -> Ints:
        return np.append(0, np.cumsum(self.end - self.start))

    def overlap_seconds(self) -> Ints:
        """For how long after each one's start the vehicle's earlier stretches last. A gap before it is negative."""
        reach = np.maximum.accumulate(self._end_keys)
        return np.append(-(2**62), reach[:-1] - self._start_keys[1:])[: len(self)]

    def merged(self, across: int | None = 0) -> "Stretches":
        """Join those that overlap or lie at most `across` seconds apart. With None, those that only touch stay two."""
        overlap = self.overlap_seconds()
        first = np.flatnonzero(overlap <= 0 if across is None else overlap < -across)
        end = np.maximum.reduceat(self.end, first) if len(first) else self.end
        return Stretches(self.vehicle[first], self.start[first], end)

    def without(self, holes: "Stretches") -> "Stretches":
        """What is left when the holes are taken out."""
        if not len(holes) or not len(self):
            return self
        vehicle = np.concatenate([self.vehicle, self.vehicle, holes.vehicle, holes.vehicle])
        time = np.concatenate([self.start, self.end, holes.start, holes.end])
        order = np.unique(moment(vehicle, time), return_index=True)[1]
        # Between two neighbouring edges, a piece is wholly inside or wholly outside each set.
        pieces = Stretches(vehicle[order[:-1]], time[order[:-1]], time[order[1:]])
        return pieces.where(self.holds(pieces.vehicle, pieces.start) & ~holes.holds(pieces.vehicle, pieces.start))

    def find(self, vehicle: Ints, time: Ints) -> Ints:
        """The place of the stretch that holds each vehicle's time, or -1."""
        if not len(self):
            return np.full(len(time), -1)
        place = np.searchsorted(self._start_keys, moment(vehicle, time), "right") - 1
        return np.where((place >= 0) & (self.vehicle[place] == vehicle) & (time < self.end[place]), place, -1)

    def holds(self, vehicle: Ints, time: Ints) -> Bools:
        """Whether some stretch holds each vehicle's time."""
        return self.find(vehicle, time) >= 0

    def covered_until(self, vehicle: Any, time: Any) -> Ints:
        """The seconds that the stretches cover up to each time, plus a constant for each vehicle."""
        if not len(self):
            return np.zeros(np.broadcast(vehicle, time).shape, np.int64)
        key = moment(vehicle, time)
        begun = np.searchsorted(self._start_keys, key, "right")
        still_to_come = np.maximum(self._end_keys[begun - 1] - key, 0)
        return self._seconds_before[begun] - np.where(begun > 0, still_to_come, 0)

    def seconds_in(self, other: "Stretches") -> Ints:
        """How much of each of the other stretches these cover."""
        return self.covered_until(other.vehicle, other.end) - self.covered_until(other.vehicle, other.start)
