"""The distribution of one repair's labor, as the demand and workshop models use it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from estimators.estimate import Floats
from estimators.families import FAMILIES


@dataclass(frozen=True)
class Labor:
    """A family cut to (0, most]. Each parameter is an array of draws, the estimate first."""

    family: str
    parameters: tuple[Floats, ...]
    most: float = np.inf

    def _beyond(self, hours: float) -> Any:
        return FAMILIES[self.family].survival(np.float64(min(hours, self.most)), *self.parameters)

    def share(self, low: float, high: float) -> Floats:
        return (self._beyond(low) - self._beyond(high)) / (self._beyond(0) - self._beyond(np.inf))

    def mean(self) -> Floats:
        kept = self._beyond(0) - self._beyond(np.inf)
        if self.family == "normal":
            mean, sd = self.parameters
            low, high = (np.exp(-(((edge - mean) / sd) ** 2) / 2) / np.sqrt(2 * np.pi) for edge in (0, self.most))
            return mean + sd * (low - high) / kept
        if np.isfinite(self.most):
            # Only the normal and the exponential are ever cut at a maximum.
            return self.parameters[0] * special.gammainc(2, self.most / self.parameters[0]) / kept
        return FAMILIES[self.family].mean(*self.parameters)

    def sample(self, uniform: Floats, draw: Any) -> Floats:
        """Labor for uniform numbers, each under the parameters of its own draw."""
        chosen = Labor(self.family, tuple(values[draw % len(values)] for values in self.parameters), self.most)
        level = 1 - chosen._beyond(0) + uniform * (chosen._beyond(0) - chosen._beyond(np.inf))
        return FAMILIES[self.family].quantile(level, *chosen.parameters)
