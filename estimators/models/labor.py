"""The distribution of one repair's labor or duration, as the demand and workshop models use it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import stats

from estimators.estimate import Floats, Ints
from estimators.families import FAMILIES
from estimators.models.quantity import Quantity, apply


@dataclass(frozen=True)
class HoursLaw:
    """A family cut to (0, most], and then multiplied by `stretch`. The share `zero_share` of repairs takes no time."""

    family: str
    parameters: tuple[Quantity, ...]
    most: float = np.inf
    stretch: Quantity = field(default_factory=lambda: Quantity.of(1))
    zero_share: float = 0.0

    def share(self, low: float, high: float) -> Quantity:
        """The share of repairs that take over `low` and up to `high` hours. A band from 0 holds the zeros too."""

        def formula(stretch: Floats, *parameters: Floats) -> Floats:
            between = self._beyond(low / stretch, parameters) - self._beyond(high / stretch, parameters)
            return (1 - self.zero_share) * between / self._kept(parameters) + self.zero_share * (low == 0)

        return apply(formula, self.stretch, *self.parameters)

    def mean(self) -> Quantity:
        """The mean hours."""
        return (1 - self.zero_share) * self.stretch * apply(self._mean_when_cut, *self.parameters)

    def sample(self, uniform: Floats, draw: Ints) -> Floats:
        """Hours for uniform numbers, each under the parameters of its own draw."""
        stretch, *parameters = (known.draws[draw % len(known.draws)] for known in (self.stretch, *self.parameters))
        if self.zero_share:
            uniform = np.maximum(uniform - self.zero_share, 0) / (1 - self.zero_share)
        level = 1 - self._beyond(0.0, parameters) + uniform * self._kept(parameters)
        return stretch * np.maximum(FAMILIES[self.family].quantile(level, parameters), 0)

    def _beyond(self, hours: float | Floats, parameters: Any) -> Floats:
        return FAMILIES[self.family].survival(np.minimum(hours, self.most), parameters)

    def _kept(self, parameters: Any) -> Floats:
        return self._beyond(0.0, parameters) - self._beyond(np.inf, parameters)

    def _mean_when_cut(self, *parameters: Floats) -> Floats:
        """Only the normal and the exponential are ever cut. scipy's truncated means loop over the draws."""
        if self.family == "normal":
            mean, sd = parameters
            at_the_cuts = stats.norm.pdf(-mean / sd) - stats.norm.pdf((self.most - mean) / sd)
            return mean + sd * at_the_cuts / self._kept(parameters)
        if np.isfinite(self.most):
            return parameters[0] * stats.gamma.cdf(self.most / parameters[0], 2) / self._kept(parameters)
        return FAMILIES[self.family].mean(parameters)
