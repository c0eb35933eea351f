"""The six distributions of labor and repair duration, as scipy.stats has them, under our names for their parameters.

scipy's own `fit` takes no weights, so it would search for Weibull's shape over every row of a large fleet.
Hours repeat much, so each family here solves its likelihood equations on the distinct values.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, special, stats

from estimators.estimate import Floats
from estimators.text import Text

# The step of numerical derivatives, on the free scale.
DERIVATIVE_STEP = 1e-4
# Far wider than any shape that hours can have, unless they are all but equal.
LOG_SHAPE_RANGE = (-10.0, 50.0)


@dataclass(frozen=True)
class Family:
    """A distribution with named `parameters`, of which those marked `positive` are estimated as logarithms.

    `to_scipy` turns the parameters into the keywords of the scipy `distribution`. `fit` gives their maximum-likelihood
    values from distinct exact values and the share of each. Every method takes arrays of parameters too.
    """

    title: str
    parameters: tuple[str, ...]
    positive: tuple[bool, ...]
    distribution: Any
    to_scipy: Callable[..., dict[str, Any]]
    fit: Callable[[Floats, Floats], tuple[float, ...]]

    def log_density(self, hours: Any, parameters: Sequence[Any]) -> Any:
        """The logarithm of the density at these hours."""
        return self.distribution.logpdf(hours, **self.to_scipy(*parameters))

    def survival(self, hours: Any, parameters: Sequence[Any]) -> Any:
        """The share of repairs that take longer than these hours."""
        return self.distribution.sf(hours, **self.to_scipy(*parameters))

    def share_between(self, low: Any, high: Any, parameters: Sequence[Any]) -> Any:
        """The share in (low, high], taken from the nearer tail so that a tiny share keeps its digits."""
        keywords, ends = self.to_scipy(*parameters), np.array([low, high])
        below, beyond = self.distribution.cdf(ends, **keywords), self.distribution.sf(ends, **keywords)
        return np.where(below[1] < 0.5, below[1] - below[0], beyond[0] - beyond[1])

    def quantile(self, share: Any, parameters: Sequence[Any]) -> Any:
        """The hours within which this share of repairs is done."""
        # scipy would first copy the location and scale out to every share, which triples a workshop's simulation.
        shape = self.to_scipy(*parameters)
        location, scale = shape.pop("loc", 0), shape.pop("scale")
        return location + scale * self.distribution.ppf(share, **shape)

    def mean(self, parameters: Sequence[Any]) -> Any:
        """The mean hours."""
        return self.distribution.mean(**self.to_scipy(*parameters))

    def to_free(self, parameters: Sequence[Any]) -> Floats:
        """The parameters on the free scale, on which they have no bounds."""
        return np.array([np.log(x) if log else x for x, log in zip(parameters, self.positive, strict=True)])

    def from_free(self, free: Any) -> tuple[Any, ...]:
        """The inverse of `to_free`."""
        return tuple(np.exp(x) if log else x for x, log in zip(free, self.positive, strict=True))

    def free_units(self, parameters: Sequence[float]) -> Floats:
        """A natural unit for each free parameter: 1 for a logarithm, and the spread for a location."""
        return np.array([1.0 if log else parameters[-1] for log in self.positive])


def _mean_and_sd(values: Floats, shares: Floats) -> tuple[float, float]:
    mean = float(np.sum(shares * values))
    return mean, float(np.sqrt(np.sum(shares * (values - mean) ** 2)))


def _solve_shape(equation: Callable[[float], float]) -> float:
    """The shape at which a likelihood equation is zero; NaN if there is none."""
    try:
        return float(np.exp(optimize.brentq(lambda log: equation(np.exp(log)), *LOG_SHAPE_RANGE, xtol=1e-14)))
    except ValueError:
        return np.nan


def _fit_gamma(values: Floats, shares: Floats) -> tuple[float, float]:
    mean = float(np.sum(shares * values))
    log_gap = np.log(mean) - np.sum(shares * np.log(values))
    shape = _solve_shape(lambda shape: np.log(shape) - special.digamma(shape) - log_gap)
    return shape, mean / shape


def _fit_weibull(values: Floats, shares: Floats) -> tuple[float, float]:
    # Dividing by the largest value keeps every power at or under 1.
    logs = np.log(values / values.max())
    mean_log = np.sum(shares * logs)

    def equation(shape: float) -> float:
        powers = shares * np.exp(shape * logs)
        return float(np.sum(powers * logs) / powers.sum() - mean_log - 1 / shape)

    shape = _solve_shape(equation)
    return shape, float(values.max() * np.sum(shares * np.exp(shape * logs)) ** (1 / shape))


FAMILIES = {
    "exponential": Family(
        title=Text("exponential"),
        parameters=("mean",),
        positive=(True,),
        distribution=stats.expon,
        to_scipy=lambda mean: {"scale": mean},
        fit=lambda values, shares: (float(np.sum(shares * values)),),
    ),
    "normal": Family(
        title=Text("normal"),
        parameters=("mean", "sd"),
        positive=(False, True),
        distribution=stats.norm,
        to_scipy=lambda mean, sd: {"loc": mean, "scale": sd},
        fit=_mean_and_sd,
    ),
    "rayleigh": Family(
        title=Text("Rayleigh"),
        parameters=("scale",),
        positive=(True,),
        distribution=stats.rayleigh,
        to_scipy=lambda scale: {"scale": scale},
        fit=lambda values, shares: (float(np.sqrt(np.sum(shares * values**2) / 2)),),
    ),
    "lognormal": Family(
        title=Text("lognormal"),
        parameters=("mu", "sigma"),
        positive=(False, True),
        distribution=stats.lognorm,
        to_scipy=lambda mu, sigma: {"s": sigma, "scale": np.exp(mu)},
        fit=lambda values, shares: _mean_and_sd(np.log(values), shares),
    ),
    "gamma": Family(
        title=Text("gamma"),
        parameters=("shape", "scale"),
        positive=(True, True),
        distribution=stats.gamma,
        to_scipy=lambda shape, scale: {"a": shape, "scale": scale},
        fit=_fit_gamma,
    ),
    "weibull": Family(
        title=Text("Weibull"),
        parameters=("shape", "scale"),
        positive=(True, True),
        distribution=stats.weibull_min,
        to_scipy=lambda shape, scale: {"c": shape, "scale": scale},
        fit=_fit_weibull,
    ),
}
