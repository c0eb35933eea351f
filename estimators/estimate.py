"""The result that every estimator returns, and the quantiles behind its limits."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from estimators.text import Text, sentences

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

MIN_FAILURES = 5
MIN_VEHICLES = 5
TOO_FEW_FAILURES = Text("Needs at least five failures.")
TOO_FEW_VEHICLES = Text("Needs at least five vehicles.")


@dataclass(frozen=True)
class Estimate:
    """A value with its limits. Where the data support no value it is None, and `note` says why.

    `doubt` is empty, or holds the codes of the doubts on it, separated by spaces.
    """

    value: float | None
    lower: float | None = None
    upper: float | None = None
    n: int | None = None
    method: str = ""
    note: str = ""
    doubt: str = ""

    def __post_init__(self) -> None:
        for name in ("value", "lower", "upper"):
            number = getattr(self, name)
            object.__setattr__(self, name, float(number) if number is not None and math.isfinite(number) else None)
        if self.n is not None:
            object.__setattr__(self, "n", int(self.n))
        if self.value is None and not self.note:
            object.__setattr__(self, "note", Text("The data give no finite value."))

    @property
    def is_sound(self) -> bool:
        """Whether a verdict, an alert or an action may rest on it: it has a value, and no doubt."""
        return self.value is not None and not self.doubt

    def doubted(self, *codes: str) -> Self:
        """With these doubts added. Each argument may hold several codes, as `doubt` does."""
        return replace(self, doubt=" ".join(sorted(set(" ".join((self.doubt, *codes)).split()))))

    def noting(self, *notes: str) -> Self:
        """With these sentences added to its note."""
        return replace(self, note=sentences(self.note, *notes))

    def scaled(self, factor: float) -> Self:
        value, lower, upper = (None if x is None else x * factor for x in (self.value, self.lower, self.upper))
        return replace(self, value=value, lower=lower, upper=upper)

    def inverted(self, scale: float = 1.0) -> Self:
        """scale / value, with the limits swapped."""
        value, lower, upper = (scale / x if x else None for x in (self.value, self.upper, self.lower))
        note = Text("No failure was seen, so there is only a lower limit.") if self.value == 0 else self.note
        return replace(self, value=value, lower=lower, upper=upper, note=note)

    def excludes(self, value: float) -> bool:
        """Whether the limits rule this value out."""
        return (self.lower is not None and self.lower > value) or (self.upper is not None and self.upper < value)


def unavailable(reason: str, n: int | None = None) -> Estimate:
    return Estimate(None, n=n, note=reason)


def critical(confidence: float, freedom: ArrayLike = np.inf) -> Any:
    """Student's two-sided critical value; the normal one by default."""
    return special.stdtrit(np.clip(freedom, 1, 1e9), (1 + confidence) / 2)


def log_limits(value: Any, half_width: Any) -> tuple[Any, Any]:
    with np.errstate(over="ignore", invalid="ignore"):
        spread = np.exp(half_width)
        return value / spread, value * spread


def divide(top: Any, bottom: Any, otherwise: float = 0.0) -> Any:
    top, bottom = np.broadcast_arrays(top, bottom)
    return np.divide(top, bottom, out=np.full(top.shape, otherwise, float), where=bottom != 0)


def sum_by(key: Ints, values: Any, size: int) -> Floats:
    """Sums per key. They are added in row order, so equal data give equal bits."""
    return np.bincount(key, values, size).astype(np.float64, copy=False)


def running_total(values: Any) -> Floats:
    """The cumulative sum, with a leading zero."""
    total = np.zeros(len(values) + 1)
    np.cumsum(values, out=total[1:])
    return total
