"""Failures and labor in the coming days, from monthly records, and a backtest of the same forecast."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from estimators.estimate import (
    MIN_FAILURES,
    TOO_FEW_FAILURES,
    Bools,
    Estimate,
    Floats,
    Ints,
    divide,
    sum_by,
    unavailable,
)
from estimators.frailty import frailty_variance
from estimators.growth import Tallies, best_growth, fit_growth
from estimators.text import Text

ENOUGH_FAILURES, SLOPE_FROM = 300, 30
RECENT_DAYS = 85
BACKTEST_MONTHS = 12
METHOD = Text("negative binomial prediction interval")


@dataclass(frozen=True)
class Monthly:
    """Month-by-vehicle records. `ages` has one row more: each vehicle's age at every month's edge."""

    ages: Floats
    days: Floats
    failures: Floats
    failure_ages: Floats
    failure_log_ages: Floats
    model: Ints


@dataclass(frozen=True)
class Outlook:
    """Per vehicle: expected failures, the variance of that from its own record, and its pull from shared parameters."""

    mean: Floats
    own_variance: Floats
    level_pull: Floats
    slope_pull: Floats
    level_variance: Floats
    monthly: Monthly
    origin: int

    def by_group(self, group: Ints, groups: int) -> tuple[Floats, Floats]:
        """The mean and the variance of each group's count."""
        mean, models = sum_by(group, self.mean, groups), len(self.level_variance)
        by_model = sum_by(group * models + self.monthly.model, self.level_pull, groups * models).reshape(groups, models)
        shared = np.sum(by_model**2 * self.level_variance, axis=1) + sum_by(group, self.slope_pull, groups) ** 2
        usage = mean**2 * _usage_error(self.monthly, self.origin, group, groups)
        return mean, mean + sum_by(group, self.own_variance, groups) + shared + usage


def _daily_usage(monthly: Monthly, origin: int) -> Floats:
    """Over the last three months or so before the origin."""
    days = np.cumsum(monthly.days[:origin].max(axis=1)[::-1])
    first = max(origin - 1 - int(np.searchsorted(days, RECENT_DAYS)), 0)
    return divide(monthly.ages[origin] - monthly.ages[first], monthly.days[first:origin].sum(axis=0))


def _usage_error(monthly: Monthly, origin: int, group: Ints, groups: int) -> Floats:
    """The mean squared relative error with which recent usage foretold each group's next month, over the past year."""
    error, planned = np.zeros(groups), np.zeros(groups)
    recent = slice(max(origin - 15, 0), origin)
    usage, days = np.diff(monthly.ages[recent.start : origin + 1], axis=0), monthly.days[recent]
    for month in range(1, len(days)):
        before = slice(max(month - 3, 0), month)
        rate = divide(usage[before].sum(axis=0), days[before].sum(axis=0))
        plan = sum_by(group, rate * days[month], groups)
        error += (sum_by(group, usage[month] * (rate > 0), groups) - plan) ** 2
        planned += plan**2
    return divide(error, planned)


def outlook(monthly: Monthly, origin: int, active: Bools, days: float | Floats) -> Outlook | str:
    """The forecast from the start of month `origin`, using only the months before it; or why there is none.

    It learns from the last year, or from as many more months as hold 300 failures.
    """
    if not active.any():
        return Text("No vehicle is active at the end of the period.")
    recent_first = np.cumsum(monthly.failures[:origin].sum(axis=1)[::-1])
    if not len(recent_first) or recent_first[-1] < MIN_FAILURES:
        return TOO_FEW_FAILURES
    first = max(origin - max(int(np.searchsorted(recent_first, ENOUGH_FAILURES)) + 1, 12), 0)
    count, *sums = (
        x[first:origin].sum(axis=0) for x in (monthly.failures, monthly.failure_ages, monthly.failure_log_ages)
    )
    tallies = Tallies(monthly.ages[first], monthly.ages[origin], count, *sums)
    fits = [fit_growth(form, tallies) for form in ("constant", "power_law", "log_linear")]
    if isinstance(fits[0], str):
        return fits[0]
    even = fits[0].moments(tallies.start, tallies.end)[0]
    overdispersion = np.mean(divide((count - even) ** 2, even)[even > 0])
    # Falling back to a constant flow wherever a slope is not proven would run low under wear-out.
    fit = best_growth(fits[1:] if count.sum() >= SLOPE_FROM else fits, overdispersion) or fits[0]
    past, past_z = fit.moments(tallies.start, tallies.end)
    coming, coming_z = fit.moments(tallies.end, tallies.end + _daily_usage(monthly, origin) * days * active)

    # A model's own level counts for more as its failures accumulate; five expected ones weigh as much as the fleet's.
    model, models = monthly.model, int(monthly.model.max()) + 1
    level = ((sum_by(model, count, models) + 5) / (sum_by(model, past, models) + 5))[model]
    past, coming = past * level, coming * level
    shape = 1 / frailty_variance(count, past)
    mean = coming * (shape + count) / (shape + past)
    borrowed = shape / (shape + past)
    weight = past * borrowed
    mean_z = divide(sum_by(model, weight * past_z, models), sum_by(model, weight, models))[model]
    slope_error = np.sqrt(fit.covariance[1, 1] * max(overdispersion, 1))
    slope_pull = mean * (coming_z - (1 - borrowed) * past_z - borrowed * mean_z) * slope_error
    level_variance = 1 / (sum_by(model, weight, models) + 1)
    return Outlook(mean, mean**2 / (shape + count), mean * borrowed, slope_pull, level_variance, monthly, origin)


def count_interval(mean: float, variance: float, confidence: float) -> Estimate:
    """Whole limits of a negative binomial count, each leaving at most its tail outside, by mid-p."""
    if mean <= 0:
        return unavailable(Text("No active vehicle has recent usage."))
    excess = max(variance - mean, 1e-9 * mean)
    spread = np.sqrt(variance)
    counts = np.arange(max(int(mean - 8 * spread), 0), int(mean + 12 * spread) + 12)
    at_most = special.betainc(mean**2 / excess, counts + 1, mean / (mean + excess))
    middle = (at_most + np.append(0, at_most[:-1])) / 2
    tail = (1 - confidence) / 2
    lower = counts[np.searchsorted(middle, tail)]
    upper = max(
        counts[np.searchsorted(middle, 1 - tail) - 1],
        counts[min(int(np.searchsorted(at_most, 1 - 2 * tail)), len(counts) - 1)],
    )
    return Estimate(mean, min(lower, np.floor(mean)), max(upper, np.ceil(mean)), method=METHOD)


def labor_interval(mean: float, variance: float, labor: tuple[float, float, int], confidence: float) -> Estimate:
    """Limits of the labor of a forecast count, by a gamma. `labor` is the mean, variance and number of past values."""
    each, spread, n = labor
    if n < 3 or each <= 0:
        return unavailable(Text("Needs at least three positive values."), n)
    if mean <= 0:
        return unavailable(Text("No active vehicle has recent usage."))
    total = mean * each
    scale = (mean * spread + variance * each**2 + mean**2 * spread / n) / total
    tail = (1 - confidence) / 2
    lower, upper = scale * special.gammaincinv(total / scale, [tail, 1 - tail])
    no_failure = np.exp(-mean)
    return Estimate(total, 0 if no_failure > tail else lower, max(upper, total), n, Text("gamma prediction interval"))


@dataclass(frozen=True)
class Backtested:
    """One past month: the forecast made at its start, what happened, and the count of the month before."""

    month: int
    forecast: Estimate
    actual: float
    naive: float


def backtest(monthly: Monthly, whole: Bools, confidence: float) -> list[Backtested]:
    """Forecast each of the last twelve whole months, for the vehicles that were observed on entering it."""
    found = []
    fleet = np.zeros(len(monthly.model), np.int64)
    months = [month for month in range(3, len(whole)) if whole[month] and whole[month - 1]]
    for month in months[-BACKTEST_MONTHS:]:
        active = (monthly.days[month - 1] > 0) & (monthly.days[month] > 0)
        ahead = outlook(monthly, month, active, monthly.days[month])
        if isinstance(ahead, Outlook):
            mean, variance = ahead.by_group(fleet, 1)
            if mean[0] > 0:
                actual, naive = (float(monthly.failures[m][active].sum()) for m in (month, month - 1))
                found.append(Backtested(month, count_interval(mean[0], variance[0], confidence), actual, naive))
    return found
