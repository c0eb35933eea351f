"""One state for every second of a vehicle's time, from intervals that may overlap."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from estimators.estimate import Bools, Ints
from pipelines.definitions.logs import STATES
from pipelines.timeline.clock import LATEST, moment
from pipelines.timeline.stretches import Stretches

REPAIR, WAITING, STORAGE = (STATES.index(name) for name in ("repair", "waiting", "storage"))


@dataclass(frozen=True)
class Intervals:
    """Times out of use, in order of vehicle and start. An open interval ends at LATEST.

    `kind` is a place in STATES. `row` is a place in the frame that the interval came from, and `load` its load's id.
    """

    times: Stretches
    kind: Ints
    row: Ints
    load: Ints

    @staticmethod
    def ordered(vehicle: Ints, start: Ints, end: Ints, kind: Ints, row: Ints, load: Ints) -> "Intervals":
        """From columns in any order. Of two that start together, the longer comes first."""
        key = moment(vehicle, start)
        order = np.argsort(key, kind="stable")
        if (np.diff(key[order]) == 0).any():
            order = np.lexsort((kind, -end, key))
        return Intervals(Stretches(vehicle, start, end).where(order), kind[order], row[order], load[order])


class States:
    """Clocks that each run only while a vehicle is in one state. Where intervals overlap, the first of STATES wins."""

    def __init__(self, intervals: Intervals, vehicles: int) -> None:
        # A layer is the time spent in one state or any that ranks before it.
        self._layers = [intervals.times.where(intervals.kind <= kind).merged() for kind in range(len(STATES))]
        self._storage = intervals.times.where(intervals.kind == STORAGE).merged(across=None)
        self._vehicles = np.arange(vehicles)

    @property
    def outages(self) -> Stretches:
        """The times in any state but up."""
        return self._layers[-1]

    def clocks(self, vehicle: Ints, time: Ints) -> dict[str, Ints]:
        """Each state's clock, in seconds, at each vehicle's time. Only differences within a vehicle mean anything."""
        covered = [layer.covered_until(vehicle, time) for layer in self._layers]
        in_state = [covered[0], *(wider - narrower for narrower, wider in pairwise(covered))]
        return {"up": time - covered[-1]} | dict(zip(STATES, in_state, strict=True))

    def left_storage(self) -> Ints:
        """When each vehicle's first storage ended."""
        ends = np.full(len(self._vehicles), LATEST)
        np.minimum.at(ends, self._storage.vehicle, self._storage.end)
        return ends

    def stored_at(self, time: int) -> Bools:
        """Which vehicles were in storage in the last second before `time`."""
        return self._storage.holds(self._vehicles, np.full(len(self._vehicles), time - 1))
