"""One state for every second of a vehicle's time, from intervals that may overlap."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from estimators.estimate import Bools, Ints
from pipelines.definitions.logs import STATES
from pipelines.timeline.clock import LATEST, moment

REPAIR, WAITING, STORAGE = (STATES.index(name) for name in ("repair", "waiting", "storage"))


@dataclass(frozen=True)
class Intervals:
    """In order of vehicle and start. `kind` is a place in STATES; an open interval ends at LATEST."""

    vehicle: Ints
    start: Ints
    end: Ints
    kind: Ints
    row: Ints

    @staticmethod
    def ordered(vehicle: Ints, start: Ints, end: Ints, kind: Ints, row: Ints) -> "Intervals":
        order = np.argsort(moment(vehicle, start), kind="stable")
        key = moment(vehicle, start)[order]
        if (key[1:] == key[:-1]).any():
            order = np.lexsort((kind, -end, moment(vehicle, start)))
        return Intervals(vehicle, start, end, kind, row).where(order)

    def where(self, chosen: Bools | Ints) -> "Intervals":
        return Intervals(*(column[chosen] for column in (self.vehicle, self.start, self.end, self.kind, self.row)))

    def overlapping(self) -> Bools:
        """Which start before an earlier one has ended."""
        reach = np.maximum.accumulate(moment(self.vehicle, self.end))
        return np.append(False, moment(self.vehicle, self.start)[1:] < reach[:-1])[: len(reach)]

    def merged(self) -> "Intervals":
        first = np.flatnonzero(~self.overlapping())
        end = np.maximum.reduceat(self.end, first) if len(first) else self.end
        return Intervals(self.vehicle[first], self.start[first], end, self.kind[first], self.row[first])

    def covered_until(self, vehicle: Any, time: Any) -> Ints:
        """The seconds that merged intervals cover up to each time, plus a constant for each vehicle."""
        if not len(self.start):
            return np.zeros(np.broadcast(vehicle, time).shape, np.int64)
        key = moment(vehicle, time)
        begun = np.searchsorted(moment(self.vehicle, self.start), key, "right")
        total = np.append(0, np.cumsum(self.end - self.start))
        return total[begun] - np.where(begun > 0, np.maximum(moment(self.vehicle, self.end)[begun - 1] - key, 0), 0)


class States:
    """Clocks that each run only while a vehicle is in one state. Where intervals overlap, the first of STATES wins."""

    def __init__(self, intervals: Intervals, vehicles: int) -> None:
        self._layers = [intervals.where(intervals.kind <= kind).merged() for kind in range(len(STATES))]
        self._storage = intervals.where(intervals.kind == STORAGE).merged()
        self._vehicle = np.arange(vehicles)[:, None]

    def clocks(self, times: Ints) -> dict[str, Ints]:
        """Each state's clock at a vehicle-by-time table of times."""
        covered = [layer.covered_until(self._vehicle, times) for layer in self._layers]
        lower = [np.zeros_like(times), *covered[:-1]]
        return {"up": times - covered[-1]} | {name: a - b for name, a, b in zip(STATES, covered, lower, strict=True)}

    def left_storage(self) -> Ints:
        """When each vehicle's first storage ended."""
        ends = np.full(len(self._vehicle), LATEST)
        np.minimum.at(ends, self._storage.vehicle, self._storage.end)
        return ends

    def stored_at(self, time: int) -> Bools:
        """In the last second before `time`."""
        return np.diff(self._storage.covered_until(self._vehicle, np.array([time - 1, time])))[:, 0] > 0

    def seconds_between(
        self, at_times: dict[str, Ints], start: Ints, end: Ints, names: tuple[str, ...]
    ) -> dict[str, Ints]:
        """The clocks `at_times`, counting only from each vehicle's `start` to its `end`."""
        ends = self.clocks(np.column_stack([start, np.maximum(start, end)]))
        return {
            name: np.clip(at_times[name], ends[name][:, :1], ends[name][:, 1:]) - ends[name][:, :1] for name in names
        }
