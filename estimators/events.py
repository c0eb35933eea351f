"""Windows and failures from an events table, the form that statistics packages use."""

from dataclasses import dataclass

import numpy as np

from estimators.estimate import Bools, Floats, Ints
from estimators.histories import Histories, run_starts


@dataclass(frozen=True)
class Windows:
    """In order of vehicle and age. `unclosed` lists the vehicles that lacked an end."""

    vehicle: Ints
    start: Floats
    end: Floats
    unclosed: Ints

    def holding(self, vehicle: Ints, age: Floats) -> Ints:
        """The window of each failure, or -1. At an edge that two windows share, the earlier has it."""
        if not len(self.vehicle):
            return np.full(len(age), -1)
        last = len(self.end) - 1
        window = np.minimum(np.searchsorted(self.vehicle, np.arange(vehicle.max(initial=0) + 1)), last)[vehicle]
        later = np.flatnonzero(age > self.end[window])
        found = np.searchsorted(_pairs(self.vehicle, self.end), _pairs(vehicle[later], age[later]))
        window[later] = np.minimum(found, last)
        inside = (self.vehicle[window] == vehicle) & (self.start[window] <= age) & (age <= self.end[window])
        return np.where(inside, window, -1)


def _pairs(vehicle: Ints, age: Floats) -> np.ndarray:
    """numpy orders complex numbers by the real part, then the imaginary one, which makes them an exact double key."""
    pairs = np.empty(len(age), complex)
    pairs.real, pairs.imag = vehicle, age
    return pairs


def event_windows(vehicle: Ints, age: Floats, is_start: Bools, is_end: Bools) -> Windows:
    """Pair each vehicle's starts and ends in order of age, and merge the windows that overlap.

    A missing start is 0, and a missing end is the vehicle's last event.
    """
    size = int(vehicle.max(initial=-1)) + 1
    starts, ends = (np.bincount(vehicle[marks], minlength=size) for marks in (is_start, is_end))
    last = np.zeros(size)
    np.maximum.at(last, vehicle, age)
    first_end = np.full(size, np.inf)
    np.minimum.at(first_end, vehicle[is_end], age[is_end])
    begun = np.bincount(vehicle[is_start & (age <= first_end[vehicle])], minlength=size) > 0
    wanted = np.maximum(starts + (~begun & (np.bincount(vehicle, minlength=size) > 0)), ends)
    no_start, no_end = (np.repeat(np.arange(size), wanted - count) for count in (starts, ends))
    opening = np.sort(np.append(_pairs(vehicle[is_start], age[is_start]), no_start))
    closing = np.sort(np.append(_pairs(vehicle[is_end], age[is_end]), _pairs(no_end, last[no_end])))
    real = closing.imag > opening.imag
    owner, start, end = opening.real[real].astype(np.int64), opening.imag[real], closing.imag[real]
    apart = run_starts(owner)
    apart[1:] |= start[1:] >= end[:-1]
    return Windows(owner[apart], start[apart], end[np.roll(apart, -1)], np.unique(no_end))


def histories_of(windows: Windows, vehicles: int, window: Ints, age: Floats) -> tuple[Histories, Ints]:
    """Histories from failures in any order, and the positions among them of those that lie in a window."""
    rows = np.flatnonzero(window >= 0)
    rows = rows[np.argsort(_pairs(window[rows], age[rows]), kind="stable")]
    return Histories(vehicles, windows.vehicle, windows.start, windows.end, window[rows], age[rows]), rows


def repeated(counts: Ints) -> Ints:
    """Row numbers, each as often as its count."""
    return np.repeat(np.arange(len(counts)), counts)
