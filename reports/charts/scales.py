"""Axes: from values to positions, and round numbers for the ticks."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from estimators.digits import fixed
from estimators.text import Digits

# Places across a chart are counted in this many units. It fills any width, while its words keep their size.
WIDTH = 440
# Puts words and numbers into the report's language.
Say = Callable[[Any], Any]


@dataclass(frozen=True)
class Scale:
    """Maps `low`..`high` onto `start`..`end`. A value outside stays at the edge."""

    low: float
    high: float
    start: float
    end: float
    log: bool = False

    def __call__(self, values: Any) -> Any:
        values = np.clip(values, self.low, self.high)
        low, high, at = (np.log(x) if self.log else x for x in (self.low, self.high, values))
        return np.round(self.start + (at - low) / (high - low) * (self.end - self.start), 1)

    def ticks(self, most: int = 5, whole: bool = False) -> list[tuple[float, Digits]]:
        """About `most` round values, each with its label."""
        if self.log:
            for steps in ((1, 1.2, 1.5, 2, 3, 5, 7), (1, 2, 5), (1,)):
                values = [s * 10.0**power for power in range(-3, 4) for s in steps]
                if len(values := [v for v in values if self.low <= v <= self.high]) <= most + 1:
                    break
            return [(value, Digits(f"{value:g}")) for value in values]
        step = max(round_step((self.high - self.low) / most), whole)
        decimals = max(-math.floor(math.log10(step)), 0)
        places = range(math.ceil(self.low / step - 1e-9), math.floor(self.high / step + 1e-9) + 1)
        return [(place * step, fixed(place * step, decimals)) for place in places]


def round_step(least: float) -> float:
    """The smallest of 1, 2 and 5 times a power of ten that is at least this large."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(step * power for step in (1, 2, 5, 10) if step * power >= least * (1 - 1e-9))


def extent(*arrays: ArrayLike, zero: bool = True) -> tuple[float, float]:
    """The range of the finite values, widened if it is a single point."""
    values = np.concatenate([np.ravel(np.asarray(array, float)) for array in (*arrays, [0.0] if zero else [])])
    values = values[np.isfinite(values)]
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
    if high - low > 1e-9 * abs(high):
        return low, high
    return (low - abs(low) / 100, high + abs(high) / 100) if low else (0.0, 1.0)


def label(x: float, y: float, text: str, anchor: str = "middle", kind: str = "") -> str:
    """Words at a place in a chart."""
    return f'<text x="{100 * x / WIDTH:.1f}%" y="{y:g}" class="{f"{anchor} {kind}".strip()}">{escape(text)}</text>'


def hint(x: float, y: float, width: float, height: float, text: str) -> str:
    """An area that shows its values when it is pointed at."""
    place = f'x="{x:g}" y="{y:g}" width="{max(width, 1):.1f}" height="{height:g}"'
    return f'<rect class="hit" {place}><title>{escape(text)}</title></rect>'


def stretched(height: float, shapes: list[str]) -> str:
    """Shapes that stretch to the width of whatever holds them."""
    size = f'height="{height:g}" viewBox="0 0 {WIDTH} {height:g}" preserveAspectRatio="none"'
    return f'<svg class="shapes" {size}>{"".join(shapes)}</svg>'
