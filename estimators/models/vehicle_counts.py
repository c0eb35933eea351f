"""How many vehicles of a fleet are serviceable, if each is so with the chance `p`.

The count is binomial. Where vehicles are down together more often than chance allows, as in a shortage of parts,
`correlation` is that between any two of them, and widens the count's variance by 1 + (vehicles − 1)·correlation.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats
from scipy.optimize.elementwise import find_root

from estimators.estimate import Floats, Ints

MOST_VEHICLES = 2.0**30
# Past days must reject independent vehicles at this level, and be worth this many independent days.
INDEPENDENCE_LEVEL, FEWEST_DAYS = 0.001, 10
DAYS_A_MONTH = 30


def p_enough(vehicles: Any, required: Any, p: Any, correlation: Any = 0.0) -> Floats:
    """The chance that at least the required vehicles are serviceable.

    A binomial tail equals a beta distribution function. That form also takes a wider variance, and fractions.
    """
    widening = 1 + np.maximum(vehicles - 1, 0) * correlation
    # The count is taken as a binomial of fewer and larger units. The halves are the correction for continuity.
    up, down = np.maximum(required, 1) - 0.5, np.maximum(vehicles - required, 0) + 0.5
    tail = stats.beta.cdf(p, up / widening + 0.5, down / widening + 0.5)
    return np.where(required <= 0, 1.0, np.where(vehicles < required, 0.0, tail))


def vehicles_needed(required: Floats, p: Floats, probability: Floats, correlation: Floats) -> Floats:
    """The fewest vehicles that give the required number with this probability; infinite if no number does."""

    def surplus(vehicles: Floats, p: Floats) -> Floats:
        return p_enough(vehicles, required[0], p, correlation[0]) - probability[0]

    if required[0] == 0 or probability[0] == 1:
        return np.where((p == 1) | (required == 0), required, np.inf)
    ample = np.minimum(100 * (required + 10) / p, MOST_VEHICLES)
    nearest = _nearest_root(surplus, required, ample, p)
    needed = np.where(np.isnan(nearest), np.inf, nearest + (surplus(nearest, p) < 0))
    return np.where(np.isnan(p), np.nan, np.where(surplus(required, p) >= 0, required, needed))


def vehicles_assured(vehicles: Floats, p: Floats, probability: Floats, correlation: Floats) -> Floats:
    """The most vehicles that are serviceable with this probability."""

    def surplus(count: Floats, p: Floats) -> Floats:
        return p_enough(vehicles[0], count, p, correlation[0]) - probability[0]

    if vehicles[0] == 0 or probability[0] == 1:
        return np.where(p == 1, vehicles, 0.0)
    nearest = _nearest_root(surplus, np.ones(1), vehicles, p)
    assured = np.where(np.isnan(nearest), 0, nearest - (surplus(nearest, p) < 0))
    return np.where(np.isnan(p), np.nan, np.where(surplus(vehicles, p) >= 0, vehicles, assured))


def _nearest_root(function: Callable[[Floats, Floats], Floats], low: Floats, high: Floats, p: Floats) -> Floats:
    """The whole number nearest to the root for each `p`; NaN where the range holds none."""
    found = find_root(function, (low, high), args=(p,), tolerances={"xatol": 0.25, "fatol": 0})
    return np.where(found.success, np.round(found.x), np.nan)


def correlation_of_outages(in_use: Ints, available: Ints, outage_days: float) -> float:
    """The correlation between two vehicles' being down on one day; 0 unless the days clearly show it.

    An outage of `outage_days` on average makes neighbouring days alike, so they count as fewer independent ones.
    """
    p = available.sum() / in_use.sum()
    from_day_to_day = np.exp(-1 / max(outage_days, 1e-3))
    independent_days = len(in_use) * (1 - from_day_to_day**2) / (1 + from_day_to_day**2)
    if not 0 < p < 1 or independent_days < FEWEST_DAYS or in_use.mean() < 2:
        return 0.0
    variance = in_use * p * (1 - p)
    dispersion = np.mean((available - in_use * p) ** 2 / variance)
    # With few vehicles down on a usual day the count is skewed, and its dispersion strays further than χ² allows.
    freedom = independent_days / (1 + 0.5 / variance.mean())
    if stats.chi2.sf(dispersion * freedom, freedom) > INDEPENDENCE_LEVEL:
        return 0.0
    return float(np.clip((dispersion - 1) / (in_use.mean() - 1), 0, 1))


def error_between_months(in_use: Ints, available: Ints) -> float:
    """The standard error of the share of vehicles available, from its spread between stretches of about a month."""
    months = np.array_split(available / in_use, max(len(in_use) // DAYS_A_MONTH, 2))
    return float(stats.sem([month.mean() for month in months]))
