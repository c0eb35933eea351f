"""Fleets drawn with replacement from the real one, from which the models' limits come."""

from functools import lru_cache

import numpy as np
from scipy import stats

from estimators.draws import repeatable_draws
from estimators.estimate import Estimate, Floats, Ints, critical

DRAWS, DRAWS_OF_A_LARGE_FLEET, LARGE_FLEET = 1000, 400, 2000
# Each estimate that is drawn from its limits takes its own stream of normal numbers, so that they are independent.
SYSTEM_EFFECT, LABOR_SLOPE, RENEWAL = 0, 1, (2, 3, 4)


@lru_cache(maxsize=1)
def resampled_fleets(vehicles: int) -> Ints:
    """How often each vehicle (columns) is drawn into each fleet (rows). The first row is the real fleet."""
    random = repeatable_draws()
    weights = np.ones((DRAWS if vehicles <= LARGE_FLEET else DRAWS_OF_A_LARGE_FLEET, vehicles), np.uint8)
    for row in weights[1:] if vehicles else ():
        row[:] = np.bincount(random.randint(vehicles, size=vehicles, dtype=np.int64), minlength=vehicles)
    return weights


def resampled_totals(per_vehicle: Floats) -> Floats:
    """The sum over each resampled fleet. `einsum` adds in a fixed order, where a matrix product may not."""
    return np.einsum("fv,v->f", resampled_fleets(len(per_vehicle)), per_vehicle)


def tail_share(vehicles: int, confidence: float) -> float:
    """The share of draws to leave outside each limit.

    Percentiles of resampled values are too narrow for few vehicles. Hesterberg's expanded interval makes up for it.
    """
    return float(stats.norm.sf(np.sqrt(vehicles / (vehicles - 1)) * critical(confidence, vehicles - 1)))


def normal_draws(vehicles: int, stream: int) -> Floats:
    """A standard normal number for each resampled fleet, and 0 for the real one."""
    others = len(resampled_fleets(vehicles)) - 1
    # Evenly spaced quantiles in a random order reproduce an estimate's limits more closely than random numbers do.
    quantiles, random = stats.norm.ppf((np.arange(others) + 0.5) / others), repeatable_draws()
    orders = [random.permutation(others) for _ in range(stream + 1)]
    return np.append(0, quantiles[orders[stream]])


def drawn_from_limits(estimate: Estimate, normal: Floats, confidence: float) -> Floats:
    """Draws of an estimate whose limits allow for more than resampling the vehicles would show."""
    value = estimate.value or 0.0
    below = value - estimate.lower if estimate.lower is not None else 0.0
    above = estimate.upper - value if estimate.upper is not None else 0.0
    return value + normal * np.where(normal < 0, below, above) / critical(confidence)
