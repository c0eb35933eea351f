"""Which vehicles really differ: gamma-Poisson shrinkage of observed over expected failures."""

from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from estimators.estimate import Bools, Floats

FALSE_FLAG_SHARE = 0.05


@dataclass(frozen=True)
class Shrunken:
    """Each vehicle's posterior rate ratio with its limits, and whether it is flagged as bad."""

    ratio: Floats
    lower: Floats
    upper: Floats
    flagged: Bools
    variance: float


def frailty_variance(counts: Floats, expected: Floats) -> float:
    """The variance v of the vehicles' true rate ratios: its posterior mean, with a half-normal prior on √v.

    Maximum likelihood is often exactly 0 in small fleets, which would claim that all vehicles are known to be alike.
    """
    seen = expected > 1e-12
    values, repeats = np.unique(counts[seen], return_counts=True)
    counts, expected = counts[seen], expected[seen]

    def log_posterior(spread: float) -> float:
        shape = spread**-2
        gammas = special.gammaln(values + shape) - special.gammaln(shape) - values * np.log(shape)
        return np.sum(repeats * gammas) - np.sum((counts + shape) * np.log1p(expected / shape)) - spread**2 / 2

    # The posterior is summed on a grid, and again on a finer one over the part where it is not negligible.
    low, high = 0.0, 3.0
    for _ in range(2):
        width = (high - low) / 24
        spreads = low + width * (np.arange(24) + 0.5)
        weights = special.softmax([log_posterior(spread) for spread in spreads])
        likely = spreads[weights > 1e-6 * weights.max()]
        low, high = max(likely[0] - width, 0), likely[-1] + width
    return float(np.sum(weights * spreads**2))


def shrink(counts: Floats, expected: Floats, bad_ratio: float = 1.5, confidence: float = 0.95) -> Shrunken:
    """Flag the most vehicles for which the mean posterior chance of a ratio under `bad_ratio` is 5% or less."""
    variance = frailty_variance(counts, expected)
    shape, rate = 1 / variance + counts, 1 / variance + expected
    chance_not_bad = np.where((expected > 0) & (counts > 0), stats.gamma.cdf(rate * bad_ratio, shape), 1.0)
    order = np.argsort(chance_not_bad, kind="stable")
    held = np.cumsum(chance_not_bad[order]) <= FALSE_FLAG_SHARE * np.arange(1, len(order) + 1)
    flagged = np.zeros(len(order), bool)
    # Many sure cases would otherwise leave room for a vehicle that is more likely good than bad.
    flagged[order] = held & (chance_not_bad[order] < 0.5)
    tail = (1 - confidence) / 2
    shapes, which = np.unique(shape, return_inverse=True)
    lower, upper = (stats.gamma.ppf(level, shapes)[which] / rate for level in (tail, 1 - tail))
    return Shrunken(shape / rate, lower, upper, flagged, variance)
