"""Limits of a regression's effects, clustered by vehicle, and by depot and month.

Vehicles differ, so each is one sampling unit (the sandwich). A depot's vehicles also share good and bad months. That
part of the variance is estimated once from all depots and months, and then applied to each effect. The usual two-way
sandwich would rest on too few clusters to judge one month against a year, or a depot seen for a few months.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

from estimators.estimate import MIN_VEHICLES, Estimate, Floats, Ints, critical, divide, log_limits, sum_by
from estimators.regression.fit import Fit, cross_table, summed_effects

# Allowing for shocks that are not there only widens the limits a little, so weak evidence of them is enough.
ALLOWED_FROM = 0.2
SHOWN_FROM = 0.002


@dataclass(frozen=True)
class Shocks:
    """How much the flow swings from month to month beyond chance, as variances of a factor whose mean is 1.

    `fleet` is shared by all vehicles in a month, and `depot` by those of one depot. `bursts` is the variance of one
    vehicle's monthly count over its mean. `p` is that of "there are no shocks".
    """

    fleet: float = 0.0
    depot: float = 0.0
    bursts: float = 1.0
    freedom: float = np.inf
    p: float = 1.0

    @property
    def are_none(self) -> bool:
        """Whether the months add nothing to any variance."""
        return not (self.fleet or self.depot)

    @property
    def shown(self) -> bool:
        """Whether the evidence is strong enough to tell the reader."""
        return self.p < SHOWN_FROM

    def variance(self, loads: Floats) -> Floats:
        """Of a figure that moves by `loads[depot, month, ...]` when that depot's flow doubles in that month."""
        return np.asarray(self.depot * np.sum(loads**2, (0, 1)) + self.fleet * np.sum(loads.sum(axis=0) ** 2, 0))

    def widened(self, margin: float, variance: float, confidence: float) -> float:
        """A half-width of limits, with this variance from the shocks added."""
        return float(np.hypot(margin, critical(confidence, self.freedom) * np.sqrt(variance))) if variance else margin


@dataclass(frozen=True)
class Clusters:
    """Each cell's vehicle, depot and month. The last of the `months` holds the cells that have no date."""

    vehicle: Ints
    depot: Ints
    month: Ints
    vehicles: int
    depots: int
    months: int

    def table(self, values: Floats) -> Floats:
        """Sums by depot and dated month."""
        return cross_table(self.depot, self.month, values, (self.depots, self.months))[:, :-1]

    def take(self, cells: Ints) -> "Clusters":
        """Those of some of the cells."""
        return replace(self, vehicle=self.vehicle[cells], depot=self.depot[cells], month=self.month[cells])


def excess_variance(residual: Floats, variance: Floats, mass: Floats, freedom: float) -> tuple[float, float]:
    """The σ² by which residuals exceed their `variance` as variance + σ²·mass; and the p-value of σ² = 0.

    It is Pearson's χ², with one added to each variance so that nearly empty cells cannot decide it.
    """
    if freedom < 2 or not variance.any():
        return 0.0, 1.0
    weight, kept = 1 / (variance + 1), freedom / len(residual)
    found, expected = np.sum(weight * residual**2), kept * np.sum(weight * variance)
    spread = kept * np.sum(weight**2 * variance * (2 * variance + 1))
    p = float(stats.gamma.sf(found, expected**2 / spread, scale=spread / expected))
    return (float(divide(found - expected, kept * np.sum(weight * mass))) if p < ALLOWED_FROM else 0.0), p


def estimate_shocks(count: Floats, expected: Floats, clusters: Clusters, calendar_effects: int) -> Shocks:
    """From the residuals of a fit within vehicles, which spent `calendar_effects` on the course of the months."""
    observed, due = clusters.table(count), clusters.table(expected)
    by_month, seen = due.sum(axis=0), due > 0
    months = by_month > 0
    if months.sum() < 4:
        return Shocks()
    bursts = _bursts(count, expected, clusters)

    level = due * divide(observed.sum(axis=0), by_month)
    freedom = seen.sum() - months.sum() - seen.any(axis=1).sum() + 1
    depot, depot_p = excess_variance((observed - level)[seen], bursts * level[seen], level[seen] ** 2, freedom)

    chance = bursts * by_month + depot * np.sum(due**2, axis=0)
    left = months.sum() - 1 - calendar_effects
    fleet, fleet_p = excess_variance((observed - due).sum(axis=0)[months], chance[months], by_month[months] ** 2, left)
    return Shocks(fleet, depot, bursts, float(left if fleet > depot else max(freedom, left)), min(depot_p, fleet_p))


def _bursts(count: Floats, expected: Floats, clusters: Clusters) -> float:
    """The variance of a cell's count over its mean, where that is clearly above 1."""
    dated = clusters.month < clusters.months - 1
    own = sum_by(clusters.vehicle, expected, clusters.vehicles)[clusters.vehicle]
    chance = np.sum(dated * expected * (1 - divide(expected, own)))
    excess = np.sum(dated * (count - expected) ** 2) - chance
    error = np.sqrt(2 * np.sum(dated * expected**2))
    return float(1 + excess / chance) if chance > 0 and excess > 3 * error else 1.0


@dataclass(frozen=True)
class Contrast:
    """A combination of log effects, and the half-width of its limits.

    `influence` is each vehicle's pull on it, and `loads` each depot's in each month, as `Shocks.variance` takes them.
    """

    value: float
    margin: float
    confidence: float
    influence: Floats
    loads: Floats
    is_robust: bool

    @property
    def is_usable(self) -> bool:
        """False where the fit has run off toward a ratio of 0 or infinity, or the vehicles give no variance."""
        return abs(self.value) < 10 and 0 < self.margin < 50

    @property
    def error(self) -> float:
        """The standard error that would give these limits under a normal distribution."""
        return self.margin / float(critical(self.confidence))

    @property
    def p(self) -> float:
        """The p-value of "it is 0", in step with the limits."""
        return float(2 * stats.norm.sf(abs(self.value) / self.error))

    def ratio(self, n: int, method: str) -> Estimate:
        """As a ratio of flows."""
        return Estimate(np.exp(self.value), *log_limits(np.exp(self.value), self.margin), n, method)


def contrasts(fit: Fit, weights: Floats, clusters: Clusters, shocks: Shocks, confidence: float) -> list[Contrast]:
    """One for each column of `weights`. The limits are never narrower than independent counts would give."""
    design, at = fit.design, fit.likelihood
    moves = fit.covariance @ weights
    stratum_means = (at.by_stratum @ moves) * divide(1, at.totals)[:, None]

    def by(key: Ints, keys: int, values: Floats) -> Floats:
        """For each key, how far the contrasts move if its cells' counts grow by `values`."""
        total = -summed_effects(key, keys, values, design.stratum, stratum_means)
        for term in design.terms:
            total += summed_effects(key, keys, values, term.code, moves[design.places[term.name]])
        return total + np.outer(sum_by(key, values * at.log_age, keys), moves[0]) if design.power else total

    influence = by(clusters.vehicle, clusters.vehicles, design.count - at.expected)
    if design.power:
        lateness = design.power.log_ages - design.count * (design.power.log_scale + at.log_age)
        influence += np.outer(sum_by(clusters.vehicle, lateness, clusters.vehicles), moves[0])
    shape = clusters.depots, clusters.months, weights.shape[1]
    loads = by(clusters.depot * clusters.months + clusters.month, shape[0] * shape[1], at.expected)
    loads = loads.reshape(shape)[:, :-1]

    expected = sum_by(clusters.vehicle, at.expected, clusters.vehicles)
    vehicles = np.count_nonzero(expected)
    if within := design.stratum is clusters.vehicle:
        information = np.column_stack([_information_by_vehicle(fit, move, clusters) for move in moves.T])
    else:
        information = by(clusters.vehicle, clusters.vehicles, at.expected) ** 2 * divide(1, expected)[:, None]
    # A vehicle that weighs much draws the fit toward itself, so its residual is too small: Bell and McCaffrey's
    # correction. Between vehicles, the share of a contrast's information is half the share of the vehicle's own side.
    leverage = divide(information, information.sum(axis=0))
    sandwich = np.sum(influence**2 / np.maximum(1 - leverage, 0.1) ** (1 if within else 2), axis=0)
    freedom = divide(1, np.sum(leverage**2, axis=0), 2) - 1
    robust = critical(confidence, freedom) * np.sqrt(sandwich)
    poisson = critical(confidence) * np.sqrt(shocks.bursts * np.maximum(np.einsum("lk,lk->k", weights, moves), 0))
    is_robust = vehicles >= MIN_VEHICLES or not within
    margins, shared = np.maximum(robust * is_robust, poisson), shocks.variance(loads)
    return [
        Contrast(
            float(np.sum(weights[:, k] * fit.effects)),
            shocks.widened(float(margins[k]), float(shared[k]), confidence),
            confidence,
            influence[:, k],
            loads[:, :, k],
            bool(is_robust),
        )
        for k in range(weights.shape[1])
    ]


def _information_by_vehicle(fit: Fit, move: Floats, clusters: Clusters) -> Floats:
    """Each vehicle's part in a contrast's Poisson variance, where the vehicles are the strata."""
    design, at = fit.design, fit.likelihood
    pull = -divide(at.by_stratum @ move, at.totals)[design.stratum]
    for term in design.terms:
        pull += move[design.places[term.name]][term.code]
    squares = (pull + move[0] * at.log_age) ** 2 + move[0] ** 2 * at.log_age_variance if design.power else pull**2
    return sum_by(clusters.vehicle, at.expected * squares, clusters.vehicles)
