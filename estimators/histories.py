"""Failure histories on the usage axis: the input of every estimator that depends on age."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from estimators.estimate import Bools, Floats, Ints, running_total, sum_by

EXACT_STEPS = 20_000
COARSE_STEPS = 2_000


@dataclass(frozen=True)
class Histories:
    """Windows (start, end], in order of vehicle and age, and the failures in them, in order of window and age."""

    vehicles: int
    vehicle: Ints
    start: Floats
    end: Floats
    window: Ints
    age: Floats

    @cached_property
    def failed_vehicle(self) -> Ints:
        """The vehicle of each failure."""
        return self.vehicle[self.window]

    @cached_property
    def window_failures(self) -> Floats:
        """The number of failures in each window."""
        return np.diff(np.searchsorted(self.window, np.arange(len(self.start) + 1))).astype(float)

    @cached_property
    def failures(self) -> Floats:
        """Each vehicle's number of failures."""
        return self.per_vehicle(self.window_failures)

    @cached_property
    def usage(self) -> Floats:
        """Each vehicle's observed usage."""
        return self.per_vehicle(self.end - self.start)

    @cached_property
    def observed(self) -> int:
        """The number of vehicles with any usage."""
        return int(np.count_nonzero(self.usage))

    def per_vehicle(self, of_windows: Floats) -> Floats:
        """Sums of a value of the windows."""
        return sum_by(self.vehicle, of_windows, self.vehicles)

    def per_window(self, of_failures: Floats) -> Floats:
        """Sums of a value of the failures."""
        counts, sums = self.window_failures.astype(np.int64), np.zeros(len(self.start))
        sums[counts > 0] = np.add.reduceat(of_failures, (np.cumsum(counts) - counts)[counts > 0])
        return sums

    def failures_in(self, windows: Ints) -> Ints:
        """The positions of these windows' failures."""
        counts = self.window_failures.astype(np.int64)
        return spans((np.cumsum(counts) - counts)[windows], counts[windows])

    def of_vehicles(self, chosen: Bools) -> tuple["Histories", Ints]:
        """The histories of some vehicles, and the positions of their failures here."""
        windows = np.flatnonzero(chosen[self.vehicle])
        rows = self.failures_in(windows)
        window = np.repeat(np.arange(len(windows)), self.window_failures[windows].astype(np.int64))
        start, end = self.start[windows], self.end[windows]
        return Histories(self.vehicles, self.vehicle[windows], start, end, window, self.age[rows]), rows

    def of_failures(self, rows: Ints | Bools) -> "Histories":
        """The same windows, with only some of the failures."""
        return Histories(self.vehicles, self.vehicle, self.start, self.end, self.window[rows], self.age[rows])

    @cached_property
    def steps(self) -> "Steps":
        """One step for each age at which something failed."""
        ages, step = distinct(self.age)
        enter = np.searchsorted(ages, self.start, "right")
        at_start = np.flatnonzero(self.age <= self.start[self.window])
        enter[self.window[at_start]] = step[at_start]
        return Steps(ages, step, enter, np.searchsorted(ages, self.end, "right"))

    @cached_property
    def grid(self) -> "Steps":
        """`steps`, or past 20,000 of them, 2,000 age bands, in which a vehicle counts by the share that it ran."""
        if len(self.steps.ages) <= EXACT_STEPS:
            return self.steps
        stride = len(self.steps.ages) // COARSE_STEPS
        ends = np.append(self.steps.ages[stride - 1 : -stride : stride], self.end.max())
        edges = np.append(self.start.min(), ends)
        enter, leave = (np.interp(ages, edges, np.arange(len(edges))) for ages in (self.start, self.end))
        return Steps(ends, np.minimum(self.steps.step // stride, len(ends) - 1), enter, leave)

    def expected(self) -> Floats:
        """Each vehicle's failures, had it failed like the average vehicle at the ages through which it ran."""
        steps = self.steps
        return self.per_vehicle(steps.over_windows(steps.failures() / steps.at_risk()))


@dataclass(frozen=True)
class Steps:
    """Ages, each failure's step among them, and the positions at which each window enters and leaves."""

    ages: Floats
    step: Ints
    enter: Ints | Floats
    leave: Ints | Floats

    @cached_property
    def counts(self) -> Floats:
        """The number of failures at each step."""
        return sum_by(self.step, None, len(self.ages))

    def failures(self, weights: Floats | Bools | None = None) -> Floats:
        """The failures at each step, or the sum of their `weights`."""
        return self.counts if weights is None else sum_by(self.step, weights, len(self.ages))

    def at_risk(self, windows: Bools | slice = slice(None)) -> Floats:
        """How many of these windows are open at each step."""

        def passed(position: Ints | Floats) -> Floats:
            whole = position.astype(np.int64)
            count = np.cumsum(np.bincount(whole, minlength=size))
            return (count - sum_by(whole, position - whole, size))[:-1]

        enter, leave, size = self.enter[windows], self.leave[windows], len(self.ages) + 1
        if enter.dtype.kind == leave.dtype.kind == "i":
            # No window holds only a part of a step, so one running count will do.
            return np.cumsum(np.bincount(enter, minlength=size) - np.bincount(leave, minlength=size))[:-1] * 1.0
        return passed(enter) - passed(leave)

    def over_windows(self, per_step: Floats) -> Floats:
        """For each window, the sum over the steps at which it is at risk."""
        total, rest = running_total(per_step), np.append(per_step, 0)

        def until(position: Ints | Floats) -> Floats:
            whole = position.astype(np.int64)
            return total[whole] + rest[whole] * (position - whole)

        return until(self.leave) - until(self.enter)


def distinct(values: Floats | Ints) -> tuple[Any, Ints]:
    """The distinct values in order, and each value's place among them. Polars sorts twice as fast as np.unique."""
    place = np.subtract(pl.Series(values).rank("dense").to_numpy(), 1, dtype=np.int64)
    found = np.empty(place.max(initial=-1) + 1, values.dtype)
    found[place] = values
    return found, place


def tally(values: Floats) -> tuple[Floats, Ints]:
    """The distinct values in order, and how often each occurs. Hours repeat much, so counting beats sorting."""
    counted = pl.Series("value", values).value_counts().sort("value")
    return counted["value"].to_numpy(), counted["count"].cast(pl.Int64).to_numpy()


def spans(first: Ints, counts: Ints) -> Ints:
    """first[0], first[0] + 1, ... for counts[0] places, then the same from first[1], and so on."""
    return np.repeat(first - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())


def run_starts(*keys: Ints | Floats) -> Bools:
    """Where a run of rows with equal keys begins."""
    starts = np.zeros(len(keys[0]), bool)
    starts[:1] = True
    for key in keys:
        starts[1:] |= key[1:] != key[:-1]
    return starts


def sum_before(values: Floats, starts: Bools) -> Floats:
    """For each row, the sum of the earlier rows of its run."""
    total, first = running_total(values)[:-1], np.flatnonzero(starts)
    return total - np.repeat(total[first], np.diff(first, append=len(values)))
