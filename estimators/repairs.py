"""What repairs say beyond their distribution: repeats, and growth with age."""

import numpy as np

from estimators.estimate import (
    MIN_FAILURES,
    MIN_VEHICLES,
    TOO_FEW_FAILURES,
    Estimate,
    Floats,
    Ints,
    critical,
    divide,
    sum_by,
    unavailable,
)
from estimators.histories import run_starts
from estimators.rates import ROBUST
from estimators.text import Text


def repeat_shares(unit: Ints, day: Floats, days_observed: Floats, within: float) -> tuple[Floats, Floats]:
    """For failures in order of unit (a vehicle's subsystem) and day: which are repeats, and the chance of that by luck.

    A repeat comes within `within` days of the unit's previous failure. The chance is that of the unit's own
    failures, had they been scattered evenly over the days on which it was observed.
    """
    starts = run_starts(unit)
    repeated = ~starts & (np.diff(day, prepend=0) <= within)
    sizes = np.diff(np.flatnonzero(starts), append=len(unit))
    chance = 1 - np.maximum(1 - divide(within, days_observed, 1), 0) ** np.repeat(sizes, sizes)
    return repeated * 1.0, chance * ~starts


def slope_with_age(values: Floats, age: Floats, kind: Ints, vehicle: Ints, confidence: float) -> Estimate:
    """The least-squares rise of a value per unit of age, within each kind of repair."""
    n = len(values)
    if n < MIN_FAILURES:
        return unavailable(TOO_FEW_FAILURES, n)
    sizes = np.bincount(kind)
    x, y = (column - divide(np.bincount(kind, column), sizes)[kind] for column in (age, values))
    spread, freedom = np.sum(x**2), n - 1 - np.count_nonzero(sizes)
    if spread <= 1e-12 * np.sum(age**2):
        return unavailable(Text("All these repairs were at one age."), n)
    slope = np.sum(x * y) / spread
    residual = y - slope * x
    margin = critical(confidence, freedom) * np.sqrt(np.sum(residual**2) / freedom / spread)
    vehicles, method = np.count_nonzero(np.bincount(vehicle)), Text("least squares")
    if vehicles >= MIN_VEHICLES:
        scores = sum_by(vehicle, x * residual, 0)
        error = np.sqrt(np.sum(scores**2) * vehicles / (vehicles - 1)) / spread
        margin, method = max(margin, critical(confidence, vehicles - 1) * error), ROBUST
    return Estimate(slope, slope - margin, slope + margin, n, method)
