"""The six distributions of labor and repair duration.

They rest on scipy.special, since importing scipy.stats would add a second to every run.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from estimators.estimate import Floats
from estimators.text import Text


@dataclass(frozen=True)
class Family:
    """`fit` takes distinct values and their shares. `positive` marks the parameters estimated on the log scale."""

    title: str
    parameters: tuple[str, ...]
    positive: tuple[bool, ...]
    log_density: Callable[..., Any]
    survival: Callable[..., Any]
    quantile: Callable[..., Any]
    mean: Callable[..., Any]
    fit: Callable[[Floats, Floats], tuple[float, ...]]


def _mean_and_sd(values: Floats, shares: Floats) -> tuple[float, float]:
    mean = float(np.sum(shares * values))
    return mean, float(np.sqrt(np.sum(shares * (values - mean) ** 2)))


def _fit_gamma(values: Floats, shares: Floats) -> tuple[float, float]:
    mean = np.sum(shares * values)
    gap = np.log(mean) - np.sum(shares * np.log(values))
    shape = (3 - gap + np.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)
    for _ in range(6):
        shape -= (np.log(shape) - special.digamma(shape) - gap) / (1 / shape - special.polygamma(1, shape))
    return float(shape), float(mean / shape)


def _fit_weibull(values: Floats, shares: Floats) -> tuple[float, float]:
    logs = np.log(values / values.max())
    mean_log, sd_log = _mean_and_sd(logs, shares)
    shape = 1.28 / sd_log
    for _ in range(100):
        tilted = shares * np.exp(shape * logs)
        mean, sd = _mean_and_sd(logs, tilted / tilted.sum())
        step = (mean - mean_log - 1 / shape) / (sd**2 + 1 / shape**2)
        shape = max(shape - step, shape / 2)
        if abs(step) < 1e-12 * shape:
            break
    return shape, float(values.max() * np.sum(shares * np.exp(shape * logs)) ** (1 / shape))


def _normal_log_density(x: Any, mean: Any, sd: Any) -> Any:
    return -(((x - mean) / sd) ** 2) / 2 - np.log(sd * np.sqrt(2 * np.pi))


FAMILIES = {
    "exponential": Family(
        Text("exponential"),
        ("mean",),
        (True,),
        lambda x, mean: -x / mean - np.log(mean),
        lambda x, mean: np.exp(-x / mean),
        lambda p, mean: -mean * np.log1p(-p),
        lambda mean: mean,
        lambda values, shares: (float(np.sum(shares * values)),),
    ),
    "normal": Family(
        Text("normal"),
        ("mean", "sd"),
        (False, True),
        _normal_log_density,
        lambda x, mean, sd: special.ndtr((mean - x) / sd),
        lambda p, mean, sd: mean + sd * special.ndtri(p),
        lambda mean, sd: mean,
        _mean_and_sd,
    ),
    "rayleigh": Family(
        Text("Rayleigh"),
        ("scale",),
        (True,),
        lambda x, scale: np.log(x / scale**2) - (x / scale) ** 2 / 2,
        lambda x, scale: np.exp(-((x / scale) ** 2) / 2),
        lambda p, scale: scale * np.sqrt(-2 * np.log1p(-p)),
        lambda scale: scale * np.sqrt(np.pi / 2),
        lambda values, shares: (float(np.sqrt(np.sum(shares * values**2) / 2)),),
    ),
    "lognormal": Family(
        Text("lognormal"),
        ("mu", "sigma"),
        (False, True),
        lambda x, mu, sigma: _normal_log_density(np.log(x), mu, sigma) - np.log(x),
        lambda x, mu, sigma: special.ndtr((mu - np.log(np.maximum(x, 1e-300))) / sigma),
        lambda p, mu, sigma: np.exp(mu + sigma * special.ndtri(p)),
        lambda mu, sigma: np.exp(mu + sigma**2 / 2),
        lambda values, shares: _mean_and_sd(np.log(values), shares),
    ),
    "gamma": Family(
        Text("gamma"),
        ("shape", "scale"),
        (True, True),
        lambda x, shape, scale: (shape - 1) * np.log(x / scale) - x / scale - special.gammaln(shape) - np.log(scale),
        lambda x, shape, scale: special.gammaincc(shape, x / scale),
        lambda p, shape, scale: scale * special.gammaincinv(shape, p),
        lambda shape, scale: shape * scale,
        _fit_gamma,
    ),
    "weibull": Family(
        Text("Weibull"),
        ("shape", "scale"),
        (True, True),
        lambda x, shape, scale: np.log(shape / scale) + (shape - 1) * np.log(x / scale) - (x / scale) ** shape,
        lambda x, shape, scale: np.exp(-((x / scale) ** shape)),
        lambda p, shape, scale: scale * (-np.log1p(-p)) ** (1 / shape),
        lambda shape, scale: scale * special.gamma(1 + 1 / shape),
        _fit_weibull,
    ),
}


def to_free(family: Family, parameters: Any) -> Floats:
    """Parameters on the scale on which they are unbounded."""
    return np.array([np.log(x) if log else x for x, log in zip(parameters, family.positive, strict=True)])


def from_free(family: Family, free: Any) -> tuple[Any, ...]:
    return tuple(np.exp(x) if log else x for x, log in zip(free, family.positive, strict=True))


def nudges(family: Family, parameters: Any) -> Floats:
    """Steps for numerical derivatives on the free scale, as rows. A location moves in units of its spread."""
    return np.diag([1e-4 if log else 1e-4 * parameters[-1] for log in family.positive])


def jacobian(function: Callable[[Floats], Any], free: Floats, steps: Floats) -> Floats:
    """Central differences, one row per parameter."""
    return np.array([(function(free + step) - function(free - step)) / (2 * step.sum()) for step in steps])
