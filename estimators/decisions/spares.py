"""The failures of a part within a lead time, and the stock that meets them."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, special, stats

from estimators.decisions.life_fits import Weibull, WeibullFit
from estimators.estimate import Floats, Ints

# The lead time's usage is cut into steps, of which a mean life holds at least STEPS_A_LIFE where that is affordable.
LEAST_STEPS, MOST_STEPS, STEPS_A_LIFE = 16, 400, 30
# A large fleet's parts are pooled into classes of like age and like usage.
MOST_CLASSES, AGE_CLASSES, USAGE_CLASSES = 200, 32, 6


@dataclass(frozen=True)
class PartsInUse:
    """Classes of parts: their age (NaN if unknown), their usage a day, and how many there are."""

    age: Floats
    daily_usage: Floats
    count: Floats


def parts_in_use(age: Floats, daily_usage: Floats) -> PartsInUse:
    """From one value of each for every part. Those that stand still cannot fail, and are left out."""
    age, daily_usage = age[daily_usage > 0], daily_usage[daily_usage > 0]
    if len(age) <= MOST_CLASSES:
        return PartsInUse(age, daily_usage, np.ones(len(age)))

    def classes(values: Floats, count: int) -> Ints:
        """Half of the edges are quantiles and half are evenly spaced, so that no class is crowded or wide."""
        known = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
        shares = np.linspace(0, 1, count // 2 + 1)[1:-1]
        edges = np.sort(np.concatenate([np.quantile(known, shares), shares * known.max()]))
        return np.where(np.isnan(values), count, np.searchsorted(edges, values))

    key = classes(age, AGE_CLASSES) * (USAGE_CLASSES + 1) + classes(daily_usage, USAGE_CLASSES)
    count = np.bincount(key)
    mean_age, mean_usage = (np.bincount(key, values)[count > 0] / count[count > 0] for values in (age, daily_usage))
    return PartsInUse(mean_age, mean_usage, count[count > 0] * 1.0)


def _count_moments(life: Weibull, parts: PartsInUse, days: float) -> tuple[float, float]:
    """The mean and variance of the failures in these days, for one distribution. A new part may fail in turn."""
    usage, mean_life = parts.daily_usage * days, float(life.mean()[0])
    steps = int(np.clip(STEPS_A_LIFE * usage.max() / mean_life, LEAST_STEPS, MOST_STEPS))

    # The renewal equations give the first two moments of a new part's failures over each stretch of usage.
    # A failure inside a step is placed at either end of it with equal chance, which is the trapezoid rule.
    grid = np.linspace(0, usage.max(), steps + 1)
    failed = life.failed_by(grid)
    in_step = np.diff(failed)
    kernel = np.tril(linalg.toeplitz((in_step + np.append(0, in_step[:-1])) / 2))
    system = np.eye(steps) - kernel
    renewals = linalg.solve_triangular(system, failed[1:], lower=True, check_finite=False)
    squares = linalg.solve_triangular(system, 2 * renewals - failed[1:], lower=True, check_finite=False)

    # The part in use fails first. One of unknown age is taken at a random moment of a long run of replacements.
    known = np.isfinite(parts.age)[:, None]
    ahead, age = usage[:, None] * np.linspace(0, 1, steps + 1), np.nan_to_num(parts.age)[:, None]
    with np.errstate(invalid="ignore"):
        first = -np.expm1(np.nan_to_num(life.hazard_to(age) - life.hazard_to(age + ahead), nan=-np.inf))
    first[:, 0] = 0
    first[~known[:, 0]] = special.gammainc(1 / life.shape, life.hazard_to(ahead[~known[:, 0]]))
    chance, left = np.diff(first, axis=1), usage[:, None] - (ahead[:, 1:] + ahead[:, :-1]) / 2
    later, later_squared = (np.interp(left, grid, np.append(0, moment)) for moment in (renewals, squares))
    mean = np.where(known[:, 0], np.sum(chance * (1 + later), axis=1), usage / mean_life)
    square = np.sum(chance * (1 + 2 * later + later_squared), axis=1)
    return float(np.sum(parts.count * mean)), float(np.sum(parts.count * np.maximum(square - mean**2, 0)))


@dataclass(frozen=True)
class Demand:
    """The failures to come: their mean by the best fit, and their mean and variance under each possible fit."""

    expected: float
    means: Floats
    variances: Floats
    weights: Floats

    def chance_of_at_most(self, count: int) -> float:
        """Under each fit the count is binomial, or negative binomial, with that fit's mean and variance."""
        means = np.maximum(self.means, 1e-12)
        dispersion = np.maximum(self.variances / means, 1e-6)
        under, over = np.minimum(dispersion, 1 - 1e-7), np.maximum(dispersion, 1 + 1e-7)
        trials = np.ceil(means / (1 - under) - 1e-6).clip(1)
        binomial = stats.binom.cdf(count, trials, np.minimum(means / trials, 1))
        negative_binomial = stats.nbinom.cdf(count, means / (over - 1), 1 / over)
        return float(np.sum(self.weights * np.where(dispersion < 1, binomial, negative_binomial)))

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

    def moments(lives: Weibull) -> Floats:
        each = (Weibull(lives.shape[[k]], lives.scale[[k]]) for k in range(len(lives.shape)))
        return np.array([_count_moments(life, parts, days) for life in each]).T

    if not (np.isfinite(fit.possible.mean()) & (fit.possible.scale > 0)).all():
        return None
    means, variances = moments(fit.possible)
    return Demand(float(moments(fit.best)[0, 0]), means, variances, fit.weights)
