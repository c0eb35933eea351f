"""Failures and labor in the coming days, from monthly records, and a backtest of the same forecast.

A regression within vehicles gives the course of the flow: with age, and with any change made to a vehicle. The last
year gives each vehicle's level, drawn toward that of its peers. The season comes from the fleet's monthly totals.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse, stats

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
from estimators.records import Attribute, Records
from estimators.regression import Design, PowerLaw, factor, fit_design
from estimators.regression.fit import cross_table
from estimators.regression.limits import excess_variance
from estimators.seasons import YEAR, read_calendar
from estimators.text import Text

ENOUGH_FAILURES = 300
RECENT_DAYS, MONTH_DAYS = 85, 30.4
BACKTEST_MONTHS = 12
# What is believed before the data: β lies within about 1 ± 1.4, and a change at most halves or doubles the flow.
BETA_PRIOR_SD, CHANGE_PRIOR_SD = 0.7, 0.3
LEAST_BETA, MOST_BETA = 0.2, 6.0
# A group of peers counts for as much as the fleet's level once it has this many expected failures.
PEER_FAILURES = 5
METHOD = Text("negative binomial prediction interval")
NO_USAGE = Text("No active vehicle has recent usage.")


@dataclass(frozen=True)
class Monthly:
    """Tables by month and spell. A spell is a run of one vehicle's ages with no overhaul, gap or change in it.

    `ages` has one row more: each spell's age at every month's edge. `days` is by month and vehicle, and `peers` gives
    the vehicles that are alike one number. `entered` is the share of each month's failures that the log holds.
    """

    vehicle: Ints
    ages: Floats
    failures: Floats
    log_ages: Floats
    changes: Mapping[str, Attribute]
    days: Floats
    peers: Ints
    month_of_year: Ints
    entered: Floats

    @staticmethod
    def of(records: Records, days: Floats, peers: Ints, month_of_year: Ints, entered: Floats) -> tuple["Monthly", Ints]:
        """From records whose cells all have a date; and the spell of each cell."""
        starts = records.spell_starts()
        first, spell = np.flatnonzero(starts), np.cumsum(starts) - 1
        usage, failures, log_ages = (
            cross_table(records.clusters.month, spell, values, (len(days), len(first)))
            for values in (records.end - records.start, records.count, records.log_ages)
        )
        ages = np.cumsum(np.vstack([records.start[first], usage]), axis=0)
        changes = {name: replace(known, code=known.code[first]) for name, known in records.changing.items()}
        vehicle = records.clusters.vehicle[first]
        return Monthly(vehicle, ages, failures, log_ages, changes, days, peers, month_of_year, entered), spell

    def before(self, origin: int) -> "Monthly":
        """The months before this one."""
        tables = {name: getattr(self, name)[:origin] for name in ("failures", "log_ages", "days", "entered")}
        return replace(self, ages=self.ages[: origin + 1], month_of_year=self.month_of_year[:origin], **tables)

    def by_vehicle(self, values: Floats) -> Floats:
        """Sums over each vehicle's spells."""
        return sum_by(self.vehicle, values, len(self.peers))


@dataclass(frozen=True)
class Outlook:
    """Each vehicle's expected failures, and all that makes the sum of them uncertain.

    `own_variance` comes from its own short record. `peer_pull` and `course_pull` are how far its mean moves with one
    standard error of its peers' level, and of each effect in the course of the flow. `past` holds tables by recent
    month and vehicle, of failures observed and expected, and of usage run and planned.
    """

    mean: Floats
    own_variance: Floats
    peers: Ints
    peer_pull: Floats
    course_pull: Floats
    season: float
    season_variance: float
    months_ahead: float
    past: tuple[Floats, Floats, Floats, Floats]

    @property
    def risk(self) -> Floats:
        """Each vehicle's chance of at least one failure, with its level uncertain as a gamma distribution."""
        scale = divide(self.own_variance, self.mean, 1)
        return np.asarray(-np.expm1(-self.mean / scale * np.log1p(scale)))

    def by_group(self, group: Ints, groups: int) -> tuple[Floats, Floats]:
        """The mean and the variance of each group's count."""
        members = sparse.csr_array((np.ones(len(group)), (group, np.arange(len(group)))), (groups, len(group)))
        mean, by_peers = (
            members @ self.mean,
            sparse.csr_array((self.peer_pull, (group, self.peers)), (groups, len(group))),
        )
        shared = by_peers.power(2).sum(axis=1) + np.sum((members @ self.course_pull) ** 2, axis=1)
        observed, expected, run, planned = (members @ table.T for table in self.past)
        usage_error = divide(np.sum((run - planned) ** 2, axis=1), np.sum(planned**2, axis=1))
        swings = np.array([_swing(*pair) for pair in zip(observed, expected, strict=True)])
        relative = usage_error + swings / self.months_ahead + self.season_variance
        return mean, mean + members @ self.own_variance + shared + mean**2 * relative


def _swing(observed: Floats, expected: Floats) -> float:
    """The relative variance of a group's monthly count beyond chance: bursts of orders, and good and bad months."""
    seen = expected > 0
    if (months := int(seen.sum())) < 6 or not observed.any():
        return 0.0
    due = expected[seen] * observed[seen].sum() / expected.sum()
    # The swing is itself estimated, and it also blurs the level and its course, which the last factor allows for.
    return excess_variance(observed[seen] - due, due, due**2, months - 2)[0] * (months + 4) / (months - 4)


def outlook(monthly: Monthly, active: Bools, days: Floats | float, season_ahead: Floats) -> Outlook | str:
    """The forecast for the `days` after the records end, or why there is none.

    `season_ahead` is the share of those days in each month of the year. Levels come from the last year, or from as
    many more months as hold 300 failures; and only from after a sudden lasting change.
    """
    if not active.any():
        return Text("No vehicle is active at the end of the period.")
    usage = np.diff(monthly.ages, axis=0)
    totals = monthly.failures.sum(axis=1) * (monthly.entered > 0)
    if totals.sum() < MIN_FAILURES:
        return TOO_FEW_FAILURES
    calendar = read_calendar(totals, usage.sum(axis=1) * monthly.entered, monthly.month_of_year)
    weight = calendar.factors[:-1] * monthly.entered
    months, earliest = len(totals), calendar.step or 0
    if totals[earliest:].sum() < MIN_FAILURES:
        earliest = 0
    level_from = max(months - max(int(np.searchsorted(np.cumsum(totals[::-1]), ENOUGH_FAILURES)) + 1, YEAR), earliest)
    course_from = max(min(level_from, months - 2 * YEAR), earliest)
    course = _Course(monthly, usage, weight, course_from)

    # Failures expected of a vehicle whose level is 1, by recent month and spell; and in the days to come.
    due = np.diff(course.cumulative(monthly.ages[course_from:]), axis=0) * weight[course_from:, None]
    failures = monthly.failures[course_from:] * (weight[course_from:, None] > 0)
    count, past = (monthly.by_vehicle(table[level_from - course_from :].sum(axis=0)) for table in (failures, due))
    if not count[past > 0].any():
        return TOO_FEW_FAILURES
    by_vehicle = sparse.csr_array(
        (np.ones(len(monthly.vehicle)), (monthly.vehicle, np.arange(len(monthly.vehicle)))),
        (len(active), len(monthly.vehicle)),
    )
    daily, run, planned = _usage_plans(monthly, (by_vehicle @ usage[-2 * YEAR :].T).T)
    now, season = monthly.ages[-1], float(np.sum(calendar.season * season_ahead))
    then = now + (daily * days * active)[monthly.vehicle] * _is_current(monthly)
    coming = season * monthly.by_vehicle(course.cumulative(then) - course.cumulative(now))

    peers = monthly.peers
    level = np.full(len(active), count.sum() / past.sum())
    level *= ((np.bincount(peers, count) + PEER_FAILURES) / (np.bincount(peers, past * level) + PEER_FAILURES))[peers]
    past, coming = past * level, coming * level
    shape = 1 / frailty_variance(count, past)
    # Among unlike vehicles a long record says little more of its peers' level than a short one. Weighted so, the
    # vehicles' own levels add up to the failures that were seen.
    for _ in range(3):
        borrowed = shape / (shape + past)
        better = np.sum(count * borrowed) / np.sum(past * borrowed)
        past, coming = past * better, coming * better
        level *= better
    mean, borrowed = coming * (shape + count) / (shape + past), shape / (shape + past)
    peer_error = (np.bincount(peers, past * borrowed)[peers] + 1) ** -0.5

    # An error in the course matters as far as the days to come differ from those that gave the level.
    was = course.averages(monthly.ages[level_from], now, by_vehicle)
    peers_were = [divide(np.bincount(peers, x * past * borrowed), np.bincount(peers, past * borrowed)) for x in was.T]
    distance = course.averages(now, then, by_vehicle) - was + borrowed[:, None] * (was - np.array(peers_were).T[peers])
    observed, expected = ((by_vehicle @ table[-2 * YEAR :].T).T for table in (failures, due))
    return Outlook(
        mean,
        mean**2 / (shape + count),
        peers,
        mean * borrowed * peer_error,
        mean[:, None] * distance @ course.errors,
        season,
        calendar.season_variance,
        max(float(np.max(days)) / MONTH_DAYS, 1),
        (observed, expected * level * (shape + count) / (shape + past), run, planned),
    )


class _Course:
    """How the flow runs with age and with changes, from a regression within vehicles over the months from `first`.

    `errors` times its transpose is the covariance of β and the changes' log effects.
    """

    def __init__(self, monthly: Monthly, usage: Floats, weight: Floats, first: int) -> None:
        last = int(np.flatnonzero(weight)[-1]) + 1
        months, self.scale = slice(first, last), float(monthly.ages[-1].max())
        # Each failure's age counts by one over its month's weight, which takes the season out of where failures lie.
        even, counted = divide(1, weight[months]), weight[months] > 0
        count = np.einsum("m,ms->s", counted * 1.0, monthly.failures[months])
        mean_log_age = divide(*(np.einsum("m,ms->s", even, t[months]) for t in (monthly.log_ages, monthly.failures)))
        exposure = divide(np.einsum("m,ms->s", weight[months], usage[months]), usage[months].sum(axis=0))
        self.terms = [factor(name, x.code, len(x.labels), CHANGE_PRIOR_SD) for name, x in monthly.changes.items()]
        power = PowerLaw(monthly.ages[first], monthly.ages[last], count * mean_log_age, BETA_PRIOR_SD)
        design = Design(count, exposure, monthly.vehicle, len(monthly.peers), tuple(self.terms), power)
        fit = fit_design(design)
        effects = fit.effects if fit else np.zeros(design.size)
        values, vectors = np.linalg.eigh(fit.covariance if fit else np.zeros((design.size, design.size)))
        self.errors = vectors * np.sqrt(np.maximum(values, 0))
        self.beta = float(np.clip(1 + effects[0], LEAST_BETA, MOST_BETA))
        self.factor = np.exp(sum(effects[design.places[term.name]][term.code] for term in self.terms))

    def cumulative(self, ages: Floats) -> Floats:
        """Ω of each spell, but for its vehicle's level."""
        return np.asarray(self.factor * (ages / self.scale) ** self.beta)

    def averages(self, start: Floats, end: Floats, by_vehicle: sparse.csr_array) -> Floats:
        """For each vehicle, among its failures between these ages: the mean log age, and each change's share."""
        if not end.any():
            return np.zeros((by_vehicle.shape[0], len(self.errors)))
        power = PowerLaw(start, end, end)
        mass, log_age, _ = power.moments(self.beta)
        mass, log_age = mass * self.factor, log_age + power.log_scale - np.log(self.scale)
        columns = np.column_stack([log_age, *(term.basis[term.code] for term in self.terms)])
        return np.asarray(divide(by_vehicle @ (columns * mass[:, None]), (by_vehicle @ mass)[:, None]))


def _is_current(monthly: Monthly) -> Bools:
    """The last spell in which each vehicle has run."""
    begun = np.flatnonzero(monthly.ages[-1] > monthly.ages[0])
    current = np.zeros(len(monthly.vehicle), bool)
    current[begun[np.append(np.diff(monthly.vehicle[begun]) != 0, True)]] = True
    return current


def _usage_plans(monthly: Monthly, usage: Floats) -> tuple[Floats, Floats, Floats]:
    """Each vehicle's usage per day over about three months; and for the past year, its usage run and so planned."""
    days = monthly.days[-len(usage) :]
    recent = int(np.searchsorted(np.cumsum(days.max(axis=1)[::-1]), RECENT_DAYS)) + 1
    daily = divide(usage[-recent:].sum(axis=0), days[-recent:].sum(axis=0))
    months = range(max(len(usage) - YEAR - 2, 1), len(usage))
    rates = [divide(usage[max(m - 3, 0) : m].sum(axis=0), days[max(m - 3, 0) : m].sum(axis=0)) for m in months]
    rate = np.reshape(rates, (len(months), usage.shape[1]))
    return daily, usage[months.start :] * (rate > 0), rate * days[months.start :]


def count_interval(mean: float, variance: float, confidence: float) -> Estimate:
    """Whole limits of a negative binomial count, each leaving at most its tail outside, by mid-p."""
    if mean <= 0:
        return unavailable(NO_USAGE)
    excess = max(variance - mean, 1e-9 * mean)
    spread = np.sqrt(variance)
    counts = np.arange(max(int(mean - 8 * spread), 0), int(mean + 12 * spread) + 12)
    at_most = stats.nbinom.cdf(counts, mean**2 / excess, mean / (mean + excess))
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
        return unavailable(NO_USAGE)
    total = mean * each
    scale = (mean * spread + variance * each**2 + mean**2 * spread / n) / total
    tail = (1 - confidence) / 2
    lower, upper = stats.gamma.ppf([tail, 1 - tail], total / scale, scale=scale)
    no_failure = np.exp(-mean)
    return Estimate(total, 0 if no_failure > tail else lower, max(upper, total), n, Text("gamma prediction interval"))


@dataclass(frozen=True)
class Backtested:
    """One past month: the forecast made at its start, what happened, and the count of the month before.

    `on_top_tenth` of the failures fell on the tenth of the vehicles that the forecast ranked highest.
    """

    month: int
    forecast: Estimate
    actual: float
    naive: float
    on_top_tenth: float


def backtest(
    monthly: Monthly, whole: Bools, confidence: float, known_at: Callable[[int], Monthly] | None = None
) -> list[Backtested]:
    """Forecast each of the last twelve `whole` months, for the vehicles that were observed on entering it.

    `known_at` gives the records as they stood at the start of a month. By default nothing was ever learned late.
    """
    found = []
    fleet = np.zeros(len(monthly.peers), np.int64)
    for month in backtest_months(whole):
        active = (monthly.days[month - 1] > 0) & (monthly.days[month] > 0)
        known, season = (known_at or monthly.before)(month), np.eye(YEAR)[monthly.month_of_year[month]]
        ahead = outlook(known, active, monthly.days[month], season)
        if isinstance(ahead, Outlook) and ahead.mean.any():
            mean, variance = ahead.by_group(fleet, 1)
            actual, naive = (monthly.by_vehicle(monthly.failures[m])[active] for m in (month, month - 1))
            # The vehicle on the edge of the tenth counts in part.
            in_tenth = np.clip(len(actual) / 10 - np.arange(len(actual)), 0, 1)
            caught = np.sum(in_tenth * actual[np.argsort(-ahead.risk[active], kind="stable")])
            interval = count_interval(mean[0], variance[0], confidence)
            found.append(Backtested(month, interval, float(actual.sum()), float(naive.sum()), float(caught)))
    return found


def backtest_months(whole: Bools) -> list[int]:
    """The months that the backtest forecasts: each is whole, follows a whole one, and has three before it."""
    return [month for month in range(3, len(whole)) if whole[month] and whole[month - 1]][-BACKTEST_MONTHS:]
