"""A number in a model: its estimate with its values in resampled fleets, the doubts on it, or why it is missing."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import ArrayLike

from estimators.estimate import Floats
from estimators.text import Text, sentences

NOT_FINITE = Text("The data give no finite value.")


@dataclass(frozen=True, eq=False)
class Quantity(NDArrayOperatorsMixin):
    """`draws[0]` is the estimate, and any further draws come from resampled fleets.

    Arithmetic and NumPy's elementwise functions work on quantities, so one formula gives a value and its limits. The
    result has the `doubt` codes of all its operands, and is missing if one of them is. A missing quantity has no
    draws: `lacks` names the keys that would complete it, and `cause` says why the data could not stand in for them.
    """

    draws: Floats = field(default_factory=lambda: np.empty(0))
    doubt: str = ""
    lacks: tuple[str, ...] = ()
    cause: str = ""

    @classmethod
    def of(cls, draws: ArrayLike, doubt: str = "") -> Self:
        """From a plain number, or from draws with the estimate first."""
        return cls(np.atleast_1d(np.asarray(draws, float)), doubt)

    @property
    def known(self) -> bool:
        """Whether it has a value."""
        return len(self.draws) > 0

    @property
    def value(self) -> float | None:
        """The estimate, if there is one."""
        return float(self.draws[0]) if self.known else None

    @property
    def reason(self) -> str:
        """Why it is missing, and what would complete it."""
        wanted = Text("Set {keys} to complete it.", keys=", ".join(self.lacks)) if self.lacks else ""
        return sentences(self.cause, wanted)

    def doubted(self, doubt: str) -> Self:
        """With these codes added to its doubts."""
        return replace(self, doubt=_all_codes([self.doubt, doubt]))

    def finite(self, otherwise: str = NOT_FINITE) -> "Quantity":
        """Itself, or missing for this reason if its estimate is infinite or not a number."""
        return missing(otherwise) if self.known and not np.isfinite(self.draws[0]) else self

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        return apply(ufunc, *operands) if method == "__call__" and not options else NotImplemented

    # Arithmetic is elementwise, but equality stays that of any object, so that a quantity can be a field's default.
    __eq__, __ne__, __hash__ = object.__eq__, object.__ne__, object.__hash__

    def __bool__(self) -> bool:
        raise TypeError("A quantity is neither true nor false. Test its `known` or its `value`.")


def missing(cause: str = "", *lacks: str) -> Quantity:
    """A quantity with no value."""
    return Quantity(lacks=lacks, cause=cause)


def apply(formula: Callable[..., Any], *operands: Quantity | float) -> Quantity:
    """Work out a formula of arrays on the draws of its operands."""
    quantities = [operand if isinstance(operand, Quantity) else Quantity.of(operand) for operand in operands]
    absent = [quantity for quantity in quantities if not quantity.known]
    if absent:
        lacks = dict.fromkeys(key for quantity in absent for key in quantity.lacks)
        return missing(next((quantity.cause for quantity in absent if quantity.cause), ""), *lacks)
    # A formula with no value gives NaN or infinity, which the caller turns into a reason.
    with np.errstate(all="ignore"):
        draws = formula(*(quantity.draws for quantity in quantities))
    return Quantity.of(draws, _all_codes(quantity.doubt for quantity in quantities))


def exp(exponent: Quantity) -> Quantity:
    """e to this power."""
    return apply(np.exp, exponent)


def log(quantity: Quantity) -> Quantity:
    """The natural logarithm."""
    return apply(np.log, quantity)


def _all_codes(doubts: Iterable[str]) -> str:
    return " ".join(sorted(set(" ".join(doubts).split())))
