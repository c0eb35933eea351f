"""Rates, means and shares whose sampling unit is the vehicle.

Each function takes one row per vehicle and group, with the group as a key column, and returns one estimate per group.
"""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from estimators.estimate import Estimate, Floats, Ints, critical, divide, log_limits, sum_by, unavailable
from estimators.text import Text

EXACT = Text("exact Poisson limits")
ROBUST = Text("limits from the differences between vehicles")
ONE_VEHICLE = Text("One vehicle gives no limits.")


@dataclass(frozen=True)
class Ratios:
    """Per group: the sums on `top` and at the `bottom`, their vehicles, and the half-width of their ratio's log."""

    top: Floats
    bottom: Floats
    vehicles: Floats
    half_width: Floats


def ratios(numerator: Floats, denominator: Floats, group: Ints, n_groups: int, confidence: float) -> Ratios:
    """The ratio estimator, with a jackknife correction for vehicles that weigh much in their group."""
    numerators, denominators = sum_by(group, numerator, n_groups), sum_by(group, denominator, n_groups)
    vehicles = sum_by(group, (denominator > 0) | (numerator > 0), n_groups)
    weight = denominator * divide(1, denominators)[group]
    influence = numerator * divide(1, numerators)[group] - weight
    squared = (influence / np.maximum(1 - weight, 0.1)) ** 2
    variance = sum_by(group, squared, n_groups)
    # A variance that rests on a few vehicles is itself uncertain: Satterthwaite's degrees of freedom allow for that.
    scatter = np.maximum(sum_by(group, squared**2, n_groups) - divide(variance**2, vehicles), 0)
    freedom = np.minimum(vehicles - 1, divide(2 * variance**2, scatter, np.inf))
    half_width = critical(confidence, freedom) * np.sqrt(variance)
    return Ratios(numerators, denominators, vehicles, half_width)


def poisson_limits(count: Floats | float, confidence: float) -> tuple[Floats, Floats]:
    """Exact (Garwood) limits of a Poisson mean."""
    tail = (1 - confidence) / 2
    lower = np.where(np.greater(count, 0), stats.gamma.ppf(tail, np.maximum(count, 1)), 0.0)
    return lower, stats.gamma.ppf(1 - tail, np.add(count, 1))


def rates(
    counts: Floats, exposure: Floats, group: Ints, n_groups: int, confidence: float, robust: bool = True
) -> list[Estimate]:
    """Events per unit of exposure. Robust limits are never narrower than the exact ones."""
    sums = ratios(counts, exposure, group, n_groups, confidence)
    value = divide(sums.top, sums.bottom)
    lower, upper = (divide(limit, sums.bottom) for limit in poisson_limits(sums.top, confidence))
    widened = robust & (sums.vehicles > 1) & (sums.top > 0)
    robust_lower, robust_upper = log_limits(value, sums.half_width)
    lower = np.where(widened, np.minimum(lower, robust_lower), lower)
    upper = np.where(widened, np.maximum(upper, robust_upper), upper)
    return [
        Estimate(value[g], lower[g], upper[g], round(sums.top[g]), ROBUST if widened[g] else EXACT)
        if sums.bottom[g] > 0
        else unavailable(Text("Nothing was observed in this period."), round(sums.top[g]))
        for g in range(n_groups)
    ]


def up_shares(up: Floats, down: Floats, group: Ints, n_groups: int, confidence: float) -> list[Estimate]:
    """up / (up + down), with limits on the log-odds scale, so that they stay between 0 and 1."""
    sums = ratios(down, up, group, n_groups, confidence)
    low_odds, high_odds = log_limits(divide(sums.top, sums.bottom), sums.half_width)

    def share(g: int) -> Estimate:
        hours, n = sums.top[g] + sums.bottom[g], round(sums.vehicles[g])
        if hours == 0:
            return unavailable(Text("No hours were observed in this period."))
        value = sums.bottom[g] / hours
        if n < 2:
            return Estimate(value, n=n, note=ONE_VEHICLE)
        if value in (0, 1):
            return Estimate(value, n=n, note=Text("All hours are in one state, which gives no limits."))
        return Estimate(value, 1 / (1 + high_odds[g]), 1 / (1 + low_odds[g]), n, ROBUST)

    return [share(g) for g in range(n_groups)]


def means(
    totals: Floats, squares: Floats, counts: Floats, group: Ints, n_groups: int, confidence: float
) -> list[Estimate]:
    """The mean of positive values, from each vehicle's sum, sum of squares and count.

    The limits are the wider of two: with vehicles as the unit, and with the values taken as independent.
    """
    sums = ratios(totals, counts, group, n_groups, confidence)
    n, mean = sums.bottom, divide(sums.top, sums.bottom)
    spread = np.maximum(divide(sum_by(group, squares, n_groups), n) - mean**2, 0)
    independent = critical(confidence, n - 1) * divide(np.sqrt(divide(spread, n - 1)), mean)
    lower, upper = log_limits(mean, np.maximum(independent, np.where(sums.vehicles > 1, sums.half_width, 0)))

    def one(g: int) -> Estimate:
        if n[g] == 0:
            return unavailable(Text("No finished repair has a duration."), 0)
        if spread[g] <= 1e-12 * mean[g] ** 2:
            return Estimate(mean[g], n=round(n[g]), note=Text("A single value gives no limits."))
        method = ROBUST if sums.vehicles[g] > 1 else Text("Student limits on the log scale")
        return Estimate(mean[g], lower[g], upper[g], round(n[g]), method)

    return [one(g) for g in range(n_groups)]


def _influence(numerator: Floats, denominator: Floats) -> Floats:
    """Each vehicle's pull on the ratio of the sums."""
    weight = denominator / denominator.sum()
    return (numerator - numerator.sum() * weight) / denominator.sum() / np.sqrt(np.maximum(1 - weight, 0.1))


def ratio_change(
    before: tuple[Floats, Floats], after: tuple[Floats, Floats], confidence: float, shared_margin: float = 0.0
) -> Estimate:
    """After minus before, for a ratio of sums (numerator, denominator). Each vehicle is paired with itself.

    `shared_margin` is the half-width that good and bad months would give by themselves.
    """
    if not (before[1].any() and after[1].any()):
        return unavailable(Text("One side of the comparison has no data."))
    change = after[0].sum() / after[1].sum() - before[0].sum() / before[1].sum()
    vehicles = min(int(np.count_nonzero(side[1])) for side in (before, after))
    if vehicles < 2:
        return Estimate(change, n=vehicles, note=ONE_VEHICLE)
    margin = critical(confidence, vehicles - 1) * np.sqrt(np.sum((_influence(*after) - _influence(*before)) ** 2))
    margin = np.hypot(margin, shared_margin)
    return Estimate(change, change - margin, change + margin, vehicles, ROBUST)


def rate_change(
    before: tuple[Floats, Floats], after: tuple[Floats, Floats], confidence: float, shared_margin: float = 0.0
) -> Estimate:
    """After over before, for a rate (counts, exposure), with limits no narrower than Poisson counts allow.

    `shared_margin` is the half-width on the log scale that good and bad months would give by themselves.
    """
    if not (before[1].any() and after[1].any()):
        return unavailable(Text("One side of the comparison has no data."))
    old, new = before[0].sum(), after[0].sum()
    if old == 0:
        return unavailable(Text("There is no failure to compare with."))
    old_rate, new_rate = old / before[1].sum(), new / after[1].sum()
    # Given their total, the later count is binomial; Clopper and Pearson's limits of its share bound the ratio.
    tail, exposures = (1 - confidence) / 2, before[1].sum() / after[1].sum()
    shares = (stats.beta.ppf(tail, new, old + 1) if new else 0.0, stats.beta.ppf(1 - tail, new + 1, old))
    lower, upper = (share / (1 - share) * exposures for share in shares)
    vehicles = min(int(np.count_nonzero(side[1])) for side in (before, after))
    ratio, method = new_rate / old_rate, EXACT
    if vehicles >= 2 and new:
        error = np.sqrt(np.sum((_influence(*after) / new_rate - _influence(*before) / old_rate) ** 2))
        low, high = log_limits(ratio, critical(confidence, vehicles - 1) * error)
        lower, upper, method = min(lower, low), max(upper, high), ROBUST
    if shared_margin and new:
        below, above = np.hypot(np.log([ratio / lower, upper / ratio]), shared_margin)
        lower, upper = ratio * np.exp(-below), ratio * np.exp(above)
    return Estimate(ratio, lower, upper, round(old + new), method)
