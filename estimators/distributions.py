"""Maximum-likelihood fits of labor and repair duration, with open repairs as censored values."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import optimize, stats
from statsmodels.tools.numdiff import approx_fprime, approx_hess3

from estimators.estimate import Estimate, Floats, critical, unavailable
from estimators.families import DERIVATIVE_STEP, FAMILIES, Family
from estimators.fit_pictures import FitPicture
from estimators.goodness import goodness_of_fit
from estimators.growth import LIKELIHOOD, NO_CONVERGENCE
from estimators.recorded_hours import RecordedHours
from estimators.results import Detail
from estimators.text import Text

MIN_VALUES = 3
REJECTION_LEVEL = 0.05
# A fit has converged if a further Newton step would move no parameter by this share of its standard error.
CONVERGED = 0.05
# A second derivative needs a longer step than a first, or rounding would show in the limits.
CURVATURE_STEP = 1e-3
ON_INTERVALS = Text("maximum likelihood, with rounded values as intervals")
# The parameter's power that has exact chi-squared limits, for the families with one parameter.
CHI_SQUARED_POWERS = {"exponential": 1, "rayleigh": 2}


@dataclass(frozen=True)
class Fit:
    """One family's parameters by name, its AIC, and the p-value of its goodness of fit.

    `covariance` is of the parameters on the free scale.
    """

    family: str
    parameters: Mapping[str, Estimate]
    aic: Estimate
    p: Estimate
    covariance: Floats | None = field(default=None, repr=False, compare=False)

    @property
    def values(self) -> tuple[float, ...]:
        """The parameters as numbers; empty if the fit is unavailable."""
        return tuple(e.value for e in self.parameters.values() if e.value is not None)

    @property
    def rejected(self) -> bool:
        """Whether the test of fit rules this distribution out."""
        return self.p.value is not None and self.p.value < REJECTION_LEVEL


@dataclass(frozen=True)
class MeasureFits:
    """All families' fits to the labor, or the duration, of one class. `chosen` names the one that the models use.

    `note` says how zeros were taken, and whether the data reject the family that the models assume.
    """

    fits: Mapping[str, Fit]
    chosen: str
    note: str
    picture: FitPicture


@dataclass(frozen=True)
class RepairFits(Detail):
    """The fits of one repair class, keyed by "labor" and "duration" where there are enough values."""

    measures: Mapping[str, MeasureFits]


def fit_families(finished: Floats, censored: Floats | None = None, confidence: float = 0.95) -> dict[str, Fit]:
    """Fit all six families to the hours of finished repairs. `censored` holds the time so far of open ones."""
    return fit_all(RecordedHours.of(finished, censored), confidence)


def fit_all(hours: RecordedHours, confidence: float) -> dict[str, Fit]:
    """Each family's fit, by its name."""
    return {name: fit_family(name, hours, confidence) for name in FAMILIES}


def choose_fit(fits: Mapping[str, Fit], assumed: str | None) -> Fit | None:
    """The assumed family unless the data reject it; then the one with the least AIC."""
    if assumed and fits[assumed].values and not fits[assumed].rejected:
        return fits[assumed]
    return min((fit for fit in fits.values() if fit.values), key=lambda fit: fit.aic.value or 0, default=None)


@np.errstate(all="ignore")
def fit_family(name: str, hours: RecordedHours, confidence: float) -> Fit:
    """One family's maximum-likelihood fit. Where there is none, each of its figures gives the reason."""
    family, positive = FAMILIES[name], hours.values[hours.values > 0]
    if hours.counts[hours.values > 0].sum() < MIN_VALUES:
        return _no_fit(name, Text("Needs at least three positive values."), hours.n)
    if len(family.parameters) > 1 and positive[-1] - positive[0] <= 1e-9 * positive[-1]:
        return _no_fit(name, Text("All values are equal."), hours.n)

    def log_likelihood(free: Floats) -> float:
        return hours.log_likelihood(family, family.from_free(free))

    as_if_exact = family.fit(hours.midpoints, hours.counts / hours.n)
    free, units = family.to_free(as_if_exact), family.free_units(as_if_exact)
    searched = hours.as_intervals or len(hours.unfinished) > 0
    if searched:
        # A few repairs that have long been open can lie far from the finished ones, so a start with them is tried too.
        counts = np.append(hours.counts, np.ones(len(hours.unfinished)))
        pooled = family.fit(np.append(hours.midpoints, hours.unfinished), counts / counts.sum())
        start = max(free, family.to_free(pooled), key=log_likelihood)
        units = family.free_units(family.from_free(start))
        free = _maximize(log_likelihood, start, units, counts.sum())

    information = -approx_hess3(free, log_likelihood, CURVATURE_STEP * units)
    if not np.isfinite(information).all() or np.linalg.eigvalsh(information).min() <= 0:
        return _no_fit(name, NO_CONVERGENCE, hours.n)
    covariance = np.linalg.inv(information)
    if searched:
        # The last Newton step both checks the search and makes the result independent of where it stopped.
        move = covariance @ _slopes(log_likelihood, free, units).ravel()
        if not np.abs(move / np.sqrt(np.diag(covariance))).max() <= CONVERGED:
            return _no_fit(name, NO_CONVERGENCE, hours.n)
        free = free + move

    method = ON_INTERVALS if hours.as_intervals else LIKELIHOOD
    values = family.from_free(free)
    lower, upper = _limits(name, free, covariance, hours, confidence)
    parameters = {
        parameter: Estimate(values[k], lower[k], upper[k], hours.n, method)
        for k, parameter in enumerate(family.parameters)
    }
    aic = Estimate(2 * len(free) - 2 * log_likelihood(free), n=hours.n, method=method)
    return Fit(name, parameters, aic, goodness_of_fit(family, values, as_if_exact, hours), covariance)


def value_scores(fit: Fit, hours: RecordedHours) -> Floats:
    """The slope of each distinct value's log-likelihood (rows) in each free parameter (columns)."""
    family: Family = FAMILIES[fit.family]
    with np.errstate(all="ignore"):
        slopes = _slopes(
            lambda free: hours.log_chances(family, family.from_free(free)),
            family.to_free(fit.values),
            family.free_units(fit.values),
        )
    return slopes.reshape(len(hours.values), len(fit.values))


def _no_fit(name: str, reason: str, n: int) -> Fit:
    nothing = unavailable(reason, n)
    return Fit(name, dict.fromkeys(FAMILIES[name].parameters, nothing), nothing, nothing)


def _slopes(function: Callable[[Floats], float | Floats], free: Floats, units: Floats) -> Floats:
    # statsmodels halves the step of a central difference.
    return approx_fprime(free, function, 2 * DERIVATIVE_STEP * units, centered=True)


def _maximize(log_likelihood: Callable[[Floats], float], start: Floats, units: Floats, n: float) -> Floats:
    """The search runs in the parameters' natural units and on the mean likelihood, so one tolerance suits all data."""
    found = optimize.minimize(
        lambda move: -log_likelihood(start + move * units) / n,
        np.zeros(len(start)),
        method="BFGS",
        options={"gtol": 1e-6},
    )
    return start + found.x * units


def _limits(
    name: str, free: Floats, covariance: Floats, hours: RecordedHours, confidence: float
) -> tuple[Sequence[float], Sequence[float]]:
    """The lower and the upper limits of the parameters."""
    family, n = FAMILIES[name], hours.n
    if name in CHI_SQUARED_POWERS and not hours.as_intervals:
        low, high = stats.gamma.interval(confidence, n)
        value, root = family.from_free(free)[0], 1 / CHI_SQUARED_POWERS[name]
        return [value * (n / high) ** root], [value * (n / low) ** root]
    margin = critical(confidence, n - 1) * np.sqrt(np.diag(covariance) * n / (n - 1))
    return family.from_free(free - margin), family.from_free(free + margin)
