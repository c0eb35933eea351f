"""Hours as a depot writes them down: rounded to a step, sometimes to zero, and with some repairs still open."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import stats

from estimators.estimate import Floats
from estimators.families import Family
from estimators.histories import tally

# Days, shifts, hours, halves, quarters, sixths, tenths and twelfths.
ROUNDING_STEPS = (24, 8, 1, 0.5, 0.25, 1 / 6, 0.1, 1 / 12)
ROUNDED_SHARE = 0.9
# Rounding is taken to explain up to this many times the zeros that the shortest positive values suggest.
ZEROS_ALLOWANCE = 3
ZEROS_LEVEL = 0.001
SMALLEST_CHANCE = 1e-300


@dataclass(frozen=True)
class RecordedHours:
    """The distinct `values` in order with their `counts`, and the hours so far of `unfinished` repairs.

    `step` is what the values were rounded to, or 0. Zeros that rounding explains are among the values, and every value
    then stands for the interval that rounds to it. Other zeros are left out, and counted in `stray_zeros`.
    """

    values: Floats
    counts: Floats
    unfinished: Floats
    step: float
    stray_zeros: int

    @classmethod
    def of(cls, finished: Floats, unfinished: Floats | None = None) -> Self:
        """From one value for each repair. Unknown (NaN) and negative values are ignored."""
        values, whole_counts = tally(finished[finished > 0])
        counts, zeros = whole_counts.astype(float), int(np.sum(finished == 0))
        step = _rounding_step(values, counts)
        if zeros and step and _rounding_explains(zeros, values, counts, step):
            values, counts, zeros = np.append(0.0, values), np.append(float(zeros), counts), 0
        so_far = np.empty(0) if unfinished is None else np.sort(unfinished[unfinished > 0])
        return cls(values, counts, so_far, step, zeros)

    @property
    def n(self) -> int:
        """The finished repairs that a fit uses."""
        return round(self.counts.sum())

    @property
    def as_intervals(self) -> bool:
        """Whether some values were rounded to zero, so that none can be taken as exact."""
        return bool(len(self.values) and self.values[0] == 0)

    @property
    def midpoints(self) -> Floats:
        """The values, with a zero moved to the middle of its interval."""
        return np.where(self.values > 0, self.values, self.step / 4)

    def log_chances(self, family: Family, parameters: Sequence[float]) -> Floats:
        """The log-likelihood of each distinct value."""
        if not self.as_intervals:
            return family.log_density(self.values, parameters)
        low, high = np.maximum(self.values - self.step / 2, 0), self.values + self.step / 2
        shares = family.share_between(low, high, parameters)
        if (shares > SMALLEST_CHANCE).all():
            return np.log(shares)
        # Far out in a tail the share underflows, while the density still has a logarithm.
        by_density = family.log_density(self.midpoints, parameters) + np.log(high - low)
        return np.where(shares > SMALLEST_CHANCE, np.log(shares), by_density)

    def log_likelihood(self, family: Family, parameters: Sequence[float]) -> float:
        """Of all the repairs. An open one counts by its chance of lasting this long."""
        total = np.sum(self.counts * self.log_chances(family, parameters))
        if len(self.unfinished):
            total += np.log(np.maximum(family.survival(self.unfinished, parameters), SMALLEST_CHANCE)).sum()
        return float(total)


def _rounding_step(values: Floats, counts: Floats) -> float:
    """The coarsest usual step of which nine values in ten are multiples, or 0."""
    for step in ROUNDING_STEPS if len(values) else ():
        # Ten minutes written as 0.1667 hours still count as a multiple.
        on_step = np.abs(values - step * np.round(values / step)) < 1e-4
        if counts[on_step].sum() >= ROUNDED_SHARE * counts.sum():
            return float(step)
    return 0.0


def _rounding_explains(zeros: int, values: Floats, counts: Floats, step: float) -> bool:
    """Whether so many jobs can have been shorter than half a step, to judge by the positive values.

    Where jobs take about 25 hours, a third of them at zero is no rounding: those hours were not written down.
    """
    at_first_step = counts[values < 1.5 * step].sum()
    # Were the hours exponential, the rounded positive values would be geometric, with this ratio between steps.
    ratio = max(1 - step * counts.sum() / np.sum(counts * values), 1e-6)
    if_exponential = counts.sum() * (ratio**-0.5 - 1)
    most_expected = ZEROS_ALLOWANCE * max(at_first_step / 2, if_exponential)
    return bool(stats.poisson.sf(zeros - 1, most_expected) > ZEROS_LEVEL)
