"""Maximum-likelihood fits of labor and repair duration, with open repairs as censored values."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from estimators.estimate import Estimate, Floats, critical, unavailable
from estimators.families import FAMILIES, Family, from_free, jacobian, nudges, to_free
from estimators.goodness import goodness_of_fit
from estimators.growth import LIKELIHOOD, NO_CONVERGENCE
from estimators.histories import tally
from estimators.results import Detail
from estimators.text import Text

MIN_VALUES = 3
REJECTION_LEVEL = 0.05


@dataclass(frozen=True)
class Fit:
    """One family's parameters by name, its AIC, and the p-value of its goodness of fit."""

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
        return self.p.value is not None and self.p.value < REJECTION_LEVEL


@dataclass(frozen=True)
class FitPicture:
    """A histogram with the fitted densities on its scale, and the points of a Q-Q plot, by family."""

    edges: Floats
    counts: Floats
    hours: Floats
    densities: Mapping[str, Floats]
    observed: Floats
    quantiles: Mapping[str, Floats]


@dataclass(frozen=True)
class MeasureFits:
    """All families' fits to the labor, or the duration, of one class. `chosen` names the one that the models use."""

    fits: Mapping[str, Fit]
    chosen: str
    note: str
    picture: FitPicture


@dataclass(frozen=True)
class RepairFits(Detail):
    """The fits of one repair class, keyed by "labor" and "duration" where there are enough values."""

    measures: Mapping[str, MeasureFits]


def fit_families(finished: Floats, censored: Floats | None = None, confidence: float = 0.95) -> dict[str, Fit]:
    """Fit all six families to the positive values. `censored` holds the time so far of unfinished repairs."""
    values, counts = tally(finished[finished > 0])
    censored = np.empty(0) if censored is None else np.sort(censored[censored > 0])
    with np.errstate(all="ignore"):
        return {name: _fit(name, values, counts * 1.0, censored, confidence) for name in FAMILIES}


def choose_fit(fits: Mapping[str, Fit], assumed: str | None) -> Fit | None:
    """The assumed family unless the data reject it; then the one with the least AIC."""
    if assumed and fits[assumed].values and not fits[assumed].rejected:
        return fits[assumed]
    return min((fit for fit in fits.values() if fit.values), key=lambda fit: fit.aic.value or 0, default=None)


def _fit(name: str, values: Floats, counts: Floats, censored: Floats, confidence: float) -> Fit:
    family, n = FAMILIES[name], round(counts.sum())

    def missing(reason: str) -> Fit:
        nothing = unavailable(reason, n)
        return Fit(name, dict.fromkeys(family.parameters, nothing), nothing, nothing)

    def log_likelihood(free: Floats) -> float:
        parameters = from_free(family, free)
        still_open = np.log(np.maximum(family.survival(censored, *parameters), 1e-300))
        return float(np.sum(counts * family.log_density(values, *parameters)) + still_open.sum())

    if n < MIN_VALUES:
        return missing(Text("Needs at least three positive values."))
    if len(family.parameters) > 1 and values[-1] - values[0] <= 1e-9 * values[-1]:
        return missing(Text("All values are equal."))
    uncensored = family.fit(values, counts / n)
    free, steps = to_free(family, uncensored), nudges(family, uncensored)
    if len(censored):
        pooled = np.append(values, censored), np.append(counts, np.ones(len(censored))) / (n + len(censored))
        free = max(free, to_free(family, family.fit(*pooled)), key=log_likelihood)
        free = _climb(log_likelihood, free, steps)
    information = -_hessian(log_likelihood, free, steps)
    if not np.isfinite(information).all() or np.linalg.eigvalsh(information).min() <= 0:
        return missing(NO_CONVERGENCE)
    covariance = np.linalg.inv(information)
    if np.abs(covariance @ jacobian(log_likelihood, free, steps) / np.sqrt(np.diag(covariance))).max() > 0.05:
        return missing(NO_CONVERGENCE)
    estimates = _with_limits(family, free, covariance, n, confidence)
    aic = Estimate(2 * len(free) - 2 * log_likelihood(free), n=n, method=LIKELIHOOD)
    return Fit(name, estimates, aic, goodness_of_fit(family, uncensored, values, counts), covariance)


def _hessian(function: Callable[[Floats], float], free: Floats, steps: Floats) -> Floats:
    return jacobian(lambda at: jacobian(function, at, steps), free, steps)


def _climb(function: Callable[[Floats], float], free: Floats, steps: Floats) -> Floats:
    """Newton's method with step halving, from a start that is already near."""
    for _ in range(50):
        curvature = _hessian(function, free, steps)
        if not np.isfinite(curvature).all():
            break
        sizes, axes = np.linalg.eigh(curvature)
        move = axes @ (axes.T @ jacobian(function, free, steps) / np.maximum(np.abs(sizes), 1e-12))
        height = function(free)
        while np.abs(move / np.diag(steps)).max() > 1e-5 and not function(free + move) >= height:
            move /= 2
        free = free + move
        if not np.abs(move / np.diag(steps)).max() > 1e-4:
            break
    return free


def _with_limits(family: Family, free: Floats, covariance: Floats, n: int, confidence: float) -> dict[str, Estimate]:
    value = from_free(family, free)
    if len(free) == 1:
        # The mean of an exponential, and the squared scale of a Rayleigh, have exact chi-squared limits.
        power, tail = 1 if family.parameters == ("mean",) else 0.5, (1 - confidence) / 2
        low, high = (value[0] * (n / special.gammaincinv(n, level)) ** power for level in (1 - tail, tail))
        return {family.parameters[0]: Estimate(value[0], low, high, n, LIKELIHOOD)}
    margin = critical(confidence, n - 1) * np.sqrt(np.diag(covariance) * n / (n - 1))
    triples = zip(
        family.parameters, value, from_free(family, free - margin), from_free(family, free + margin), strict=True
    )
    return {name: Estimate(x, low, high, n, LIKELIHOOD) for name, x, low, high in triples}
