"""The failures of a part within a lead time, and the stock that meets them."""

from dataclasses import dataclass

import numpy as np
from scipy import interpolate, linalg, special

from estimators.decisions.life_fits import LARGEST_HAZARD, SCORES, Weibull, WeibullFit
from estimators.estimate import Bools, Floats, Ints

# The lead time's usage is cut into steps, of which a mean life holds at least STEPS_A_LIFE where that is affordable.
LEAST_STEPS, MOST_STEPS, STEPS_A_LIFE = 16, 400, 30
# A large fleet's parts are pooled into classes of like age and like usage.
MOST_CLASSES, AGE_CLASSES, USAGE_CLASSES = 200, 32, 6
FINE_SCORES = np.linspace(SCORES[0], SCORES[-1], 29)


@dataclass(frozen=True)
class PartsInUse:
    """Classes of parts: their age, their usage a day, and how many there are.

    Where the age is not `known`, it is the usage that the part has been seen to outlive.
    """

    age: Floats
    known: Bools
    daily_usage: Floats
    count: Floats


def parts_in_use(age: Floats, daily_usage: Floats, outlived: Floats | float = 0.0) -> PartsInUse:
    """From one value of each for every part. Where `age` is NaN, the part has at least `outlived` so much usage.

    Parts that stand still cannot fail, and are left out.
    """
    moving = daily_usage > 0
    known, age, daily_usage = (
        np.isfinite(age)[moving],
        np.where(np.isnan(age), outlived, age)[moving],
        daily_usage[moving],
    )
    if len(age) <= MOST_CLASSES:
        return PartsInUse(age, known, daily_usage, np.ones(len(age)))

    def classes(values: Floats, count: int) -> Ints:
        """Half of the edges are quantiles and half are evenly spaced, so that no class is crowded or wide."""
        shares = np.linspace(0, 1, count // 2 + 1)[1:-1]
        return np.searchsorted(np.sort(np.concatenate([np.quantile(values, shares), shares * values.max()])), values)

    key = (classes(age, AGE_CLASSES) * USAGE_CLASSES + classes(daily_usage, USAGE_CLASSES)) * 2 + known
    count = np.bincount(key)
    mean_age, mean_usage = (np.bincount(key, values)[count > 0] / count[count > 0] for values in (age, daily_usage))
    return PartsInUse(mean_age, np.flatnonzero(count) % 2 == 1, mean_usage, count[count > 0] * 1.0)


def _count_moments(life: Weibull, parts: PartsInUse, days: float) -> tuple[Floats, Floats]:
    """The mean and variance of each part's failures in these days, for one distribution. A new part may fail too."""
    usage = parts.daily_usage * days
    steps = int(np.clip(STEPS_A_LIFE * usage.max() / life.mean()[0], LEAST_STEPS, MOST_STEPS))

    # The renewal equations give the first two moments of a new part's failures over each stretch of usage.
    # A failure inside a step is placed at either end of it with equal chance, which is the trapezoid rule.
    grid = np.linspace(0, usage.max(), steps + 1)
    failed = life.failed_by(grid)
    in_step = np.diff(failed)
    kernel = np.tril(linalg.toeplitz((in_step + np.append(0, in_step[:-1])) / 2))
    system = np.eye(steps) - kernel
    renewals = linalg.solve_triangular(system, failed[1:], lower=True, check_finite=False)
    squares = linalg.solve_triangular(system, 2 * renewals - failed[1:], lower=True, check_finite=False)

    # The part in use fails first. One of unknown age was met at a random moment of a long run of replacements, and
    # has outlived the usage since: its chance to last further is in proportion to the integral of R beyond that.
    ahead = usage[:, None] * np.linspace(0, 1, steps + 1)
    hazard = life.hazard_to(parts.age[:, None] + ahead)
    with np.errstate(all="ignore"):
        beyond = np.log(special.gammaincc(1 / life.shape, np.minimum(hazard[~parts.known], LARGEST_HAZARD)))
        hazard[~parts.known] = np.maximum(hazard[~parts.known] - LARGEST_HAZARD, 0) - beyond
        lasting = np.nan_to_num(np.exp(hazard[:, :1] - hazard))
    lasting[:, 0] = 1
    chance, left = -np.diff(lasting, axis=1), usage[:, None] - (ahead[:, 1:] + ahead[:, :-1]) / 2
    later, later_squared = (np.interp(left, grid, np.append(0, moment)) for moment in (renewals, squares))
    mean = np.sum(chance * (1 + later), axis=1)
    return mean, np.maximum(np.sum(chance * (1 + 2 * later + later_squared), axis=1) - mean**2, 0)


@dataclass(frozen=True)
class Demand:
    """The failures to come.

    `expected` is their mean by the best fit, with parts of unknown age at the long-run rate. Such a part has outlived
    its vehicle's whole window, though, and `given_survival` allows for that. So do the `means` and `variances` under
    each possible fit, from which the stock comes.
    """

    expected: float
    given_survival: float
    means: Floats
    variances: Floats
    weights: Floats

    def chance_of_at_most(self, count: int) -> float:
        """Under each fit the count is binomial, or negative binomial, with that fit's mean and variance."""
        means = np.maximum(self.means, 1e-12)
        dispersion, chance = np.maximum(self.variances / means, 1e-6), np.empty(len(means))
        narrow, wide = dispersion < 1 - 1e-6, dispersion >= 1 - 1e-6
        trials = np.ceil(means[narrow] / (1 - dispersion[narrow]) - 1e-6).clip(1)
        beyond = special.betainc(count + 1, np.maximum(trials - count, 1), np.minimum(means[narrow] / trials, 1))
        chance[narrow] = np.where(count < trials, 1 - beyond, 1)
        excess = np.maximum(dispersion[wide] - 1, 1e-6)
        chance[wide] = special.betainc(means[wide] / excess, count + 1, 1 / (1 + excess))
        return float(np.sum(self.weights * chance))

    def stock(self, service_level: float) -> int:
        """The least number of parts that meets the demand with this chance."""
        short, enough = -1, max(round(self.expected), 1)
        while self.chance_of_at_most(enough) < min(service_level, 1 - 1e-12):
            short, enough = enough, 2 * enough
        while enough - short > 1:
            middle = (short + enough) // 2
            short, enough = (short, middle) if self.chance_of_at_most(middle) >= service_level else (middle, enough)
        return enough


def lead_time_demand(fit: WeibullFit, parts: PartsInUse, days: float) -> Demand | None:
    """The failures of these parts in the coming days. None where the fit is too loose to give a finite number."""
    possible = fit.possible
    if not (np.isfinite(possible.mean()) & (possible.scale > 0)).all():
        return None
    each = (Weibull(possible.shape[[k]], possible.scale[[k]]) for k in range(len(possible.shape)))
    means, variances = np.array([np.sum(parts.count * _count_moments(life, parts, days), axis=1) for life in each]).T
    by_part = _count_moments(fit.best, parts, days)[0]
    expected = np.where(parts.known, by_part, parts.daily_usage * days / fit.best.mean())
    density = np.exp(-np.add.outer(FINE_SCORES**2, FINE_SCORES**2) / 2).ravel()
    return Demand(
        expected=float(np.sum(parts.count * expected)),
        given_survival=float(np.sum(parts.count * by_part)),
        means=_refined(means),
        variances=_refined(variances),
        weights=density / density.sum(),
    )


def _refined(on_grid: Floats) -> Floats:
    """From the grid of `SCORES` to that of `FINE_SCORES`. A mixture of a few fits would give a lumpy demand."""
    values = np.log(np.maximum(on_grid, 1e-12)).reshape(len(SCORES), len(SCORES))
    for axis in (0, 1):
        values = interpolate.pchip_interpolate(SCORES, values, FINE_SCORES, axis=axis)
    return np.exp(values).ravel()
