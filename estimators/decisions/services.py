"""Whether a numbered service is done on time, and which vehicles are due for it."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from estimators.decisions.entries import Service
from estimators.estimate import MIN_VEHICLES, Bools, Estimate, Floats, Ints, critical, unavailable
from estimators.histories import run_starts
from estimators.text import Text

# A service that is done exactly at its limit must not turn late by the rounding of an interpolated age.
ROUNDING = 1e-9


@dataclass(frozen=True)
class Resets:
    """When a service's clock was set back, in order of vehicle and calendar `day`. `age` is NaN where it is unknown."""

    vehicle: Ints
    day: Floats
    age: Floats


def share_of_interval(entry: Service, usage: Floats, days: Floats) -> Floats:
    """How much of the service's interval this usage and these days use up. NaN where that cannot be told."""
    return np.fmax(usage / (entry.every or np.nan), days / (entry.every_days or np.nan))


def is_late(entry: Service, share: Floats) -> Bools:
    """Whether this share of the interval is past the tolerance."""
    return share > 1 + entry.tolerance + ROUNDING


def interval_shares(entry: Service, resets: Resets) -> Floats:
    """For each reset, the share of the interval used since the one before. NaN for a first one, or the same visit."""
    days, usage = np.diff(resets.day, prepend=np.nan), np.diff(resets.age, prepend=np.nan)
    # Two resets on one day are one visit, such as a service and the lesser one that it includes.
    return np.where(run_starts(resets.vehicle) | (days == 0), np.nan, share_of_interval(entry, usage, days))


def on_time_share(on_time: Bools, vehicle: Ints, confidence: float = 0.95) -> Estimate:
    """The share of intervals that were kept, with Clopper and Pearson's limits.

    Where some vehicles are habitually late, the limits rest on the smaller number of independent intervals that
    would give the same variance (Korn and Graubard's method).
    """
    count = len(on_time)
    if not count:
        return unavailable(Text("No vehicle has had this service twice."), 0)
    share, effective = float(on_time.mean()), float(count)
    vehicles = np.count_nonzero(np.bincount(vehicle))
    if vehicles >= MIN_VEHICLES and 0 < share < 1:
        variance = np.sum(np.bincount(vehicle, on_time - share) ** 2) / count**2 * vehicles / (vehicles - 1)
        caution = (critical(confidence, count - 1) / critical(confidence, vehicles - 1)) ** 2
        effective = min(effective, caution * share * (1 - share) / max(variance, 1e-300))
    kept, missed, tail = share * effective, (1 - share) * effective, (1 - confidence) / 2
    lower = special.betaincinv(kept, missed + 1, tail) if kept else 0.0
    upper = special.betaincinv(kept + 1, missed, 1 - tail) if missed else 1.0
    return Estimate(share, lower, upper, count, Text("binomial limits that allow for differences between vehicles"))
