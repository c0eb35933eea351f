"""Weibull and lognormal lives by maximum likelihood, with suspensions and late entry."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from estimators.decisions.lives import LifeTable, Lives
from estimators.estimate import MIN_VEHICLES, Estimate, Floats, critical, log_limits
from estimators.text import Text

MIN_PART_FAILURES = 3
TOO_FEW_LIVES = Text("Needs three failures of parts whose age is known.")
NO_SHAPE = Text("The ages at failure do not settle a shape.")
LIKELIHOOD_RATIO = Text("likelihood-ratio limits")
LEAST_SHAPE, GREATEST_SHAPE = 0.02, 200.0
EDGE_POINTS = 33
# The normal scores at which predictions sample the uncertainty of each parameter.
SCORES = np.linspace(-3.5, 3.5, 5)
# Not far beyond this cumulative hazard, R is too small for floating point.
LARGEST_HAZARD = 500.0


@dataclass(frozen=True)
class Weibull:
    """R(t) = exp(−(t/scale)^shape). The fields are arrays, so one object can stand for many distributions."""

    shape: Floats
    scale: Floats

    def hazard_to(self, age: Floats | float) -> Floats:
        """The cumulative hazard, −ln R."""
        with np.errstate(all="ignore"):
            return (age / self.scale) ** self.shape

    def failed_by(self, age: Floats | float) -> Floats:
        """The share of parts that fail before this age, 1 − R."""
        return -np.expm1(-self.hazard_to(age))

    def mean(self) -> Floats:
        """The mean life."""
        with np.errstate(all="ignore"):
            return self.scale * special.gamma(1 + 1 / self.shape)

    def age_when_failed(self, share: float) -> Floats:
        """The age by which this share has failed. B10 is that of 0.1."""
        return self.scale * (-np.log1p(-share)) ** (1 / self.shape)

    def usage_to(self, age: Floats | float) -> Floats:
        """∫₀ᵀ R: the mean usage of a part that is replaced at this age, or when it fails."""
        return self.mean() * special.gammainc(1 / self.shape, self.hazard_to(age))

    def remaining_life(self, age: Floats) -> Floats:
        """The mean further life of a part that has reached this age."""
        hazard = np.minimum(self.hazard_to(age), LARGEST_HAZARD)
        return self.mean() * special.gammaincc(1 / self.shape, hazard) * np.exp(hazard)


@dataclass(frozen=True)
class WeibullFit:
    """The likeliest Weibull, and how far the data let it vary.

    `edge` goes round the likelihood-ratio region, so the limits of any figure are its extremes there. `possible`
    is a grid for predictions: each of the `SCORES` of the shape, with each of those of the level of failures.
    """

    best: Weibull
    edge: Weibull
    possible: Weibull
    failures: int
    log_likelihood: float

    def estimate(self, figure: Callable[[Weibull], Floats]) -> Estimate:
        """A figure of the distribution, with its limits."""
        value, at_edge = float(figure(self.best)[0]), figure(self.edge)
        lower, upper = np.nanmin(at_edge, initial=value), np.nanmax(at_edge, initial=value)
        return Estimate(value, float(lower), float(upper), self.failures, LIKELIHOOD_RATIO)

    @property
    def wears(self) -> bool:
        """Whether the shape's lower limit is above 1."""
        return bool(self.edge.shape.min() > 1)


class _ShapeProfile:
    """The Weibull likelihood as a function of the shape. For a given shape the best scale has a closed form."""

    def __init__(self, table: LifeTable) -> None:
        # Ages are taken as shares of the oldest, so that no power of them overflows.
        self.oldest = float(table.age[-1])
        self.log_age = np.log(table.age / self.oldest)
        self.net_leaving = table.leaving - table.entering
        self.failures = float(table.failures.sum())
        self.log_ages_at_failure = float(np.sum(table.failures * self.log_age))

    def exposure(self, shape: Floats | float) -> Floats:
        """Σ (exit^shape − entry^shape)."""
        powers = np.exp(np.multiply.outer(shape, self.log_age))
        return np.maximum(np.sum(powers * self.net_leaving, axis=-1), np.finfo(float).tiny)

    def log_likelihood(self, shape: Floats | float) -> Floats:
        log_rate = np.log(shape * self.failures / self.oldest) - np.log(self.exposure(shape))
        return self.failures * (log_rate - 1) + (shape - 1) * self.log_ages_at_failure

    def slope(self, shape: float) -> float:
        moment = np.sum(np.exp(shape * self.log_age) * self.log_age * self.net_leaving)
        return float(self.failures * (1 / shape - moment / self.exposure(shape)) + self.log_ages_at_failure)

    def weibull(self, shape: Floats, level: Floats | float = 1.0) -> Weibull:
        """The distributions of these shapes that expect `level` times the failures that were seen."""
        with np.errstate(over="ignore"):
            return Weibull(shape, self.oldest * (self.exposure(shape) / (level * self.failures)) ** (1 / shape))


def fit_weibull(lives: Lives, confidence: float = 0.95) -> WeibullFit | str:
    """The fit, or the reason why there is none.

    The limits come from the likelihood ratio, with Student's critical value for few failures. They widen where the
    lives of one vehicle resemble each other.
    """
    if lives.failed.sum() < MIN_PART_FAILURES:
        return TOO_FEW_LIVES
    profile = _ShapeProfile(lives.table)
    if not profile.slope(LEAST_SHAPE) > 0 > profile.slope(GREATEST_SHAPE):
        return NO_SHAPE
    shape = optimize.brentq(profile.slope, LEAST_SHAPE, GREATEST_SHAPE, xtol=1e-12)
    best, peak, failures = profile.weibull(np.array([shape])), float(profile.log_likelihood(shape)), profile.failures
    shape_effect, level_effect = _design_effects(lives, best)
    reach = critical(confidence, failures)

    def unspent(of_shape: Floats | float) -> Floats:
        """How much of the critical deviance this shape leaves over."""
        return reach**2 - 2 * (peak - profile.log_likelihood(of_shape)) / shape_effect

    lower, upper = (
        bound if unspent(bound) > 0 else optimize.brentq(unspent, shape, bound)
        for bound in (LEAST_SHAPE, GREATEST_SHAPE)
    )
    # The likelihood splits into the shape's profile and a Poisson term in the level, x − 1 − ln x for each failure.
    # Lambert's function gives the two levels at which that term uses up the rest of the deviance.
    shapes = lower * (upper / lower) ** ((1 - np.cos(np.linspace(0, np.pi, EDGE_POINTS))) / 2)
    rest = np.maximum(unspent(shapes) * level_effect / (2 * failures), 1e-12)
    levels = np.concatenate([-special.lambertw(-np.exp(-1 - rest), branch).real for branch in (0, -1)])

    # The likeliest shape runs high by about one part in the number of failures, and a prediction would inherit that.
    likely_shapes = shape * (1 - 1 / failures) * np.where(SCORES < 0, shape / lower, upper / shape) ** (SCORES / reach)
    effective = failures / level_effect
    likely_levels = special.gammaincinv(effective, special.ndtr(SCORES)) / effective
    return WeibullFit(
        best=best,
        edge=profile.weibull(np.tile(shapes, 2), levels),
        possible=profile.weibull(
            np.repeat(np.clip(likely_shapes, LEAST_SHAPE, GREATEST_SHAPE), len(SCORES)),
            np.tile(likely_levels, len(SCORES)),
        ),
        failures=round(failures),
        log_likelihood=peak,
    )


def _design_effects(lives: Lives, fit: Weibull) -> tuple[float, float]:
    """By how much the likeness of one vehicle's lives raises the variances of the shape and of the level."""
    if np.count_nonzero(np.bincount(lives.vehicle)) < MIN_VEHICLES:
        return 1.0, 1.0
    late = np.flatnonzero(lives.entry)
    at_exit, at_entry = np.maximum(fit.hazard_to(lives.exit), np.finfo(float).tiny), fit.hazard_to(lives.entry[late])
    level_score: Floats = lives.failed - at_exit
    shape_score = lives.failed + level_score * np.log(at_exit)
    level_score[late] += at_entry
    shape_score[late] += special.xlogy(at_entry, at_entry)
    shape_score -= level_score * np.mean(1 + np.log(at_exit[lives.failed]))

    def effect(score: Floats) -> float:
        return max(float(np.sum(np.bincount(lives.vehicle, score) ** 2) / np.sum(score**2)), 1.0)

    return effect(shape_score), effect(level_score)


@dataclass(frozen=True)
class LognormalFit:
    """The logarithm of a life is normal, with the mean `mu` and the standard deviation `sigma`."""

    mu: Estimate
    sigma: Estimate
    log_likelihood: float


def fit_lognormal(lives: Lives, confidence: float = 0.95) -> LognormalFit | str:
    """The fit, or the reason why there is none. Its limits come from the curvature of the likelihood."""
    table = lives.table
    failures = float(table.failures.sum())
    if failures < MIN_PART_FAILURES:
        return TOO_FEW_LIVES
    log_age, net_suspended = np.log(table.age), table.leaving - table.failures - table.entering

    def loss(parameters: Floats) -> tuple[float, Floats]:
        """Minus the log-likelihood for each failure, and its gradient in mu and ln sigma."""
        sigma = np.exp(parameters[1])
        z = (log_age - parameters[0]) / sigma
        log_density, log_survival = -(z**2 + np.log(2 * np.pi)) / 2, special.log_ndtr(-z)
        total = np.sum(table.failures * (log_density - parameters[1] - log_age) + net_suspended * log_survival)
        pull = table.failures * z + net_suspended * np.exp(log_density - log_survival)
        return -total / failures, -np.array([pull.sum() / sigma, np.sum(pull * z) - failures]) / failures

    with np.errstate(all="ignore"):
        start = [np.sum(table.failures * log_age) / failures, 0.0]
        found = optimize.minimize(loss, start, jac=True, method="BFGS", options={"gtol": 1e-8})
        information = failures * optimize.approx_fprime(found.x, lambda parameters: loss(parameters)[1], 1e-6)
    if not (np.abs(found.jac).max() < 1e-4 and information[0, 0] > 0 and np.linalg.det(information) > 1e-9):
        return NO_SHAPE
    margins = critical(confidence, failures) * np.sqrt(np.diag(np.linalg.inv(information)))
    mu, sigma, method = found.x[0], np.exp(found.x[1]), Text("limits from the curvature of the likelihood")
    return LognormalFit(
        Estimate(mu, mu - margins[0], mu + margins[0], round(failures), method),
        Estimate(sigma, *log_limits(sigma, margins[1]), round(failures), method),
        float(-found.fun * failures),
    )
