"""The textbook growth fits: a power law and a log-linear flow, pooled over all vehicles' windows.

Both are ω = level · exp(slope · z), where z is age (log-linear) or its logarithm (power law). Ages are divided by
the highest one, and the level is profiled out, so the fit is one concave search that no unit can upset.
"""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy import optimize, special

from estimators.estimate import (
    MIN_FAILURES,
    MIN_VEHICLES,
    TOO_FEW_FAILURES,
    Estimate,
    Floats,
    critical,
    log_limits,
    sum_by,
    unavailable,
)
from estimators.histories import Histories
from estimators.rates import ROBUST
from estimators.text import Text

Form = Literal["constant", "power_law", "log_linear"]
FORM_NAMES: dict[str, str] = {
    "constant": Text("constant"),
    "power_law": Text("power law"),
    "log_linear": Text("log-linear"),
}
LIKELIHOOD = Text("maximum likelihood")
NO_CONVERGENCE = Text("The fit does not converge: the likelihood has no maximum at a usable value.")
# A fit misses Ω if, where these shares of the failures have happened, it is off by a twentieth of all of them and by
# three standard errors. The errors leave out that the fit was drawn to these very failures, so false alarms are rare.
CHECKED_SHARES, LEAST_MISFIT, MISFIT_ERRORS = (0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9), 0.05, 3.0
_SLOPES = {"power_law": (-1 + 1e-4, 200.0), "log_linear": (-500.0, 500.0)}


@dataclass(frozen=True)
class Tallies:
    """All that a fit needs of each window: its ends, and the count, sum and sum of logs of its failure ages."""

    start: Floats
    end: Floats
    count: Floats
    ages: Floats
    log_ages: Floats

    @staticmethod
    def of(histories: Histories) -> "Tallies":
        """Those of each window of these histories."""
        with np.errstate(divide="ignore"):
            logs = np.log(histories.age)
        sums = (sum_by(histories.window, values, len(histories.start)) for values in (histories.age, logs))
        return Tallies(histories.start, histories.end, histories.window_failures, *sums)


@dataclass(frozen=True)
class Growth:
    """A fitted flow. `influence` holds each window's pull on (log level, slope); `covariance` is of the same two."""

    form: Form
    scale: float
    log_level: float
    slope: float
    log_likelihood: float
    covariance: Floats
    influence: Floats

    def moments(self, start: Any, end: Any) -> tuple[Floats, Floats]:
        """The failures expected between two ages, and the mean of z over them."""
        mass, first, _ = _integrals(self.form, self.slope, np.asarray(start) / self.scale, np.asarray(end) / self.scale)
        return np.exp(self.log_level) * mass, first / np.where(mass > 0, mass, 1)

    def flow(self, age: Floats) -> Floats:
        """ω per usage unit."""
        z = np.log(age / self.scale) if self.form == "power_law" else age / self.scale
        return np.exp(self.log_level + self.slope * z) / self.scale

    def parameters(self, log_level: Any, slope: Any) -> tuple[Any, Any]:
        """(β, ln λ) of the power law, or the log-linear (slope, intercept), in usage units."""
        if self.form == "power_law":
            return slope + 1, log_level - np.log(slope + 1) - (slope + 1) * np.log(self.scale)
        return slope / self.scale, log_level - np.log(self.scale)


def _integrals(form: Form, slope: float, start: Floats, end: Floats) -> tuple[Floats, Floats, Floats]:
    """∫ exp(slope·z) over each window, and the same weighted by z and by z²."""
    if form == "power_law":
        beta = slope + 1

        def until(age: Floats) -> Floats:
            z, mass = np.log(np.where(age > 0, age, 1)) - 1 / beta, age**beta / beta
            return np.array([mass, mass * z, mass * (z**2 + 1 / beta**2)])

        mass, first, second = until(end) - until(start)
        return mass, first, second
    length, middle = end - start, (start + end) / 2
    half = slope * length / 2
    small = np.abs(half) < 1e-3
    safe = np.where(small, 1.0, half)
    mass = np.exp(np.maximum(slope * start, slope * end)) * length * special.exprel(-2 * np.abs(half))
    mean = middle + length / 2 * np.where(small, half / 3, 1 / np.tanh(safe) - 1 / safe)
    spread = length**2 / 4 * np.where(small, 1 / 3, 1 / safe**2 - 1 / np.sinh(safe) ** 2)
    return mass, mass * mean, mass * (spread + mean**2)


def _solve_slope(form: Form, start: Floats, end: Floats, mean_z: float) -> float | None:
    """The slope at which the failures expected have the mean z of those seen; None if no usable slope gives that."""

    def score(slope: float) -> float:
        mass, first, _ = (part.sum() for part in _integrals(form, slope, start, end))
        return float(mean_z - first / mass)

    # The score falls as the slope rises, so the bracket is widened from 0 until the score changes sign.
    inner, rising = 0.0, score(0.0) > 0
    for share in (0.005, 0.05, 1.0):
        outer = share * _SLOPES[form][rising] if rising or form != "power_law" else _SLOPES[form][0]
        if np.isnan(at_outer := score(outer)):
            return None
        if (at_outer > 0) != rising:
            return float(optimize.brentq(score, inner, outer, xtol=1e-13))
        inner = outer
    return None


def fit_growth(form: Form, tallies: Tallies) -> Growth | str:
    """The fit, or the reason why there is none."""
    failures, scale = tallies.count.sum(), float(tallies.end.max(initial=0))
    if failures < (1 if form == "constant" else MIN_FAILURES):
        return TOO_FEW_FAILURES
    if not (tallies.end > tallies.start).any():
        return Text("Nothing was observed in this period.")
    start, end = tallies.start / scale, tallies.end / scale
    z = tallies.log_ages - tallies.count * np.log(scale) if form == "power_law" else tallies.ages / scale
    if not np.isfinite(z).all():
        return Text("A failure at age 0 leaves the power law without a maximum.")
    with np.errstate(all="ignore"):
        slope = 0.0 if form == "constant" else _solve_slope(form, start, end, z.sum() / failures)
    if slope is None:
        return NO_CONVERGENCE
    mass, first, second = _integrals(form, slope, start, end)
    level = failures / mass.sum()
    mean_z = first.sum() / mass.sum()
    slope_variance = 0.0 if form == "constant" else 1 / (failures * (second.sum() / mass.sum() - mean_z**2))
    covariance = np.diag([1 / failures, 0]) + slope_variance * np.outer([-mean_z, 1], [-mean_z, 1])
    influence = np.einsum("ij,jw->wi", covariance, np.array([tallies.count - level * mass, z - level * first]))
    log_likelihood = failures * (np.log(level / scale) - 1) + slope * z.sum()
    return Growth(form, scale, float(np.log(level)), slope, float(log_likelihood), covariance, influence)


def best_growth(fits: list[Growth | str], overdispersion: float = 1.0) -> Growth | None:
    """The fit with the least AIC. Dividing by the dispersion keeps unlike vehicles from passing for a trend."""
    found = [fit for fit in fits if isinstance(fit, Growth)]
    return max(
        found,
        key=lambda fit: fit.log_likelihood / max(overdispersion, 1) - (fit.form != "constant"),
        default=None,
    )


def vehicle_influence(fit: Growth, histories: Histories) -> Floats:
    """Each vehicle's pull on the log level (first row) and on the slope."""
    return np.array([histories.per_vehicle(column) for column in fit.influence.T])


def misfit(fit: Growth, histories: Histories) -> float:
    """How far the fit strays from Ω, as a share of all failures; or 0 if that is slight, or chance explains it.

    It compares the failures up to each of several ages with those that the fit expects of the vehicles at risk.
    """
    steps, failures = histories.steps, len(histories.age)
    mounting = np.cumsum(steps.counts)
    places = np.unique(np.searchsorted(mounting, failures * np.array(CHECKED_SHARES)))
    cumulative = (
        fit.moments(np.zeros(len(ages)), ages)[0] for ages in (histories.start, histories.end, steps.ages[places])
    )
    at_start, at_end, at_places = cumulative
    due = np.clip(at_places[:, None], at_start, at_end) - at_start
    gaps = mounting[places] - due.sum(axis=1)
    found = 0.0
    # One early failure among a dozen is far from any fit by the normal law, and yet is no more than chance.
    for k in np.flatnonzero(np.abs(gaps) > max(LEAST_MISFIT * failures, MIN_FAILURES)):
        share = due[k].sum() / failures
        variance = failures * share * (1 - share)
        if histories.observed >= MIN_VEHICLES:
            so_far = histories.per_window((steps.step <= places[k]) * 1.0) - due[k]
            residual = histories.per_vehicle(so_far - share * (histories.window_failures - (at_end - at_start)))
            variance = max(variance, histories.observed * residual[histories.usage > 0].var())
        if gaps[k] ** 2 > MISFIT_ERRORS**2 * variance:
            found = max(found, abs(float(gaps[k])) / failures)
    return found


def growth_margin(fit: Growth, histories: Histories, gradient: Floats, confidence: float) -> Any:
    """The half-width of limits for functions of (log level, slope), given their gradients as columns.

    From five vehicles up it is the wider of the likelihood's and the sandwich with vehicles as the unit.
    """

    def error(covariance: Floats) -> Any:
        return np.sqrt(np.maximum(np.einsum("i...,ij,j...->...", gradient, covariance, gradient), 0))

    margin, vehicles = critical(confidence) * error(fit.covariance), histories.observed
    if vehicles < MIN_VEHICLES:
        return margin
    influence = vehicle_influence(fit, histories)
    sandwich = np.einsum("iv,jv->ij", influence, influence) * vehicles / (vehicles - 2)
    return np.maximum(margin, critical(confidence, vehicles - 2) * error(sandwich))


def growth_estimates(fit: Growth | str, histories: Histories, confidence: float) -> tuple[Estimate, Estimate]:
    """(β, λ) of a power law, or (slope, intercept) of a log-linear flow."""
    n = len(histories.age)
    if isinstance(fit, str):
        return unavailable(fit, n), unavailable(fit, n)
    method = ROBUST if histories.observed >= MIN_VEHICLES else LIKELIHOOD
    shape, level = fit.parameters(fit.log_level, fit.slope)
    if fit.form == "log_linear":
        margin = growth_margin(fit, histories, np.array([[0, 1], [1 / fit.scale, 0]]), confidence)
        slope, intercept = (Estimate(x, x - m, x + m, n, method) for x, m in zip((shape, level), margin, strict=True))
        return slope, intercept
    margin = growth_margin(fit, histories, np.array([[0, 1], [1 / shape, -1 / shape - np.log(fit.scale)]]), confidence)
    beta = Estimate(shape, *log_limits(shape, margin[0]), n, method)
    if abs(level) > 700:
        return beta, unavailable(Text("The value is too small or too large to write as a number."), n)
    return beta, Estimate(np.exp(level), *log_limits(np.exp(level), margin[1]), n, method)
