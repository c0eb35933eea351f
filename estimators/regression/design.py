"""What a regression is asked: cells of counts and exposure, the strata compared within, and the terms."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.interpolate import BSpline

from estimators.estimate import Floats, Ints, sum_by
from estimators.histories import run_starts

AGE_BANDS = 96
FAILURES_A_KNOT, MOST_KNOTS = 150, 3
# Age 0 has no logarithm. A window from new starts at this share of its end, which loses nothing that can be measured.
ALMOST_NEW = 1e-40


@dataclass(frozen=True)
class Term:
    """A factor whose level `code[c]` multiplies the flow in cell c.

    The log effects of the levels are `basis @ coefficients`, so one form serves a free effect for each level, a
    straight line and a spline. A finite `prior_sd` draws each log effect toward 0.
    """

    name: str
    code: Ints
    basis: Floats
    is_free: bool = False
    prior_sd: float = np.inf

    @property
    def levels(self) -> int:
        """The number of values that `code` can take."""
        return len(self.basis)


def factor(name: str, code: Ints, levels: int, prior_sd: float = np.inf) -> Term:
    """A term with a free effect for each level."""
    return Term(name, code, np.eye(levels), is_free=True, prior_sd=prior_sd)


def age_curve(age: Floats, count: Floats, failures: float) -> Term:
    """A flow that follows any smooth course with age: a broken line in log age, with a knot for each 150 failures."""
    # The shift keeps the youngest ages from dominating the logarithm.
    log_age = np.log(age + (0.01 * age.mean() or 1))
    low, span = log_age.min(), max(np.ptp(log_age), 1e-9)
    band = np.minimum(((log_age - low) * (AGE_BANDS / span)).astype(np.int64), AGE_BANDS - 1)
    mounting = np.cumsum(sum_by(band, count, AGE_BANDS))
    shares = np.linspace(0, 1, 2 + min(int(failures) // FAILURES_A_KNOT, MOST_KNOTS))[1:-1]
    inner = np.unique(np.clip(np.searchsorted(mounting, shares * mounting[-1]), 1, AGE_BANDS - 2))
    knots = np.r_[0, 0, inner, AGE_BANDS - 1, AGE_BANDS - 1].astype(float)
    return Term("age", band, BSpline.design_matrix(np.arange(AGE_BANDS, dtype=float), knots, 1).toarray())


@dataclass(frozen=True)
class PowerLaw:
    """A flow proportional to age^(β − 1), integrated exactly over each cell's ages (start, end].

    `log_ages` is the sum of the logarithms of each cell's failure ages. A finite `prior_sd` draws β toward 1.
    """

    start: Floats
    end: Floats
    log_ages: Floats
    prior_sd: float = np.inf

    @cached_property
    def log_scale(self) -> float:
        """Ages are measured against the highest, so that no unit makes a power overflow."""
        return float(np.log(self.end.max()))

    @cached_property
    def _log_bounds(self) -> tuple[Floats, Floats]:
        end = np.where(self.end > 0, self.end, self.end.max())
        ratio = np.where(self.end > self.start, np.maximum(self.start / end, ALMOST_NEW), 1)
        return np.log(end) - self.log_scale, -np.log(ratio)

    def moments(self, beta: float) -> tuple[Floats, Floats, Floats]:
        """For each cell: ∫ age^(β − 1), and the mean and variance of log age among its failures, on scaled ages."""
        log_end, width = self._log_bounds
        rise = beta * width
        # Log age is exponential, cut off at both ends. Near a rise of 0 the closed forms cancel, so series stand in.
        slight = np.abs(rise) < 1e-3
        safe = np.where(slight, 1.0, rise)
        per_rise, per_growth = 1 / safe, 1 / np.expm1(np.minimum(safe, 700))
        fill = np.where(slight, 1 - rise * (0.5 - rise / 6), per_rise / (1 + per_growth))
        from_end = np.where(slight, 0.5 - rise / 12, per_rise - per_growth)
        spread = np.where(slight, 1 / 12, per_rise**2 - per_growth * (1 + per_growth))
        return np.exp(beta * log_end) * width * fill, log_end - width * from_end, width**2 * spread


@dataclass(frozen=True)
class Design:
    """count ~ Poisson(exposure · level of the stratum · effects of the terms), for each cell.

    Each stratum's level is profiled out, so cells are compared only within their stratum: with vehicles as strata,
    no difference between vehicles can pass for an effect. With `power`, the exposure only weights the power law.
    """

    count: Floats
    exposure: Floats
    stratum: Ints
    strata: int
    terms: tuple[Term, ...] = ()
    power: PowerLaw | None = None

    @cached_property
    def places(self) -> dict[str, slice]:
        """Where each term's levels lie in a vector of all effects. The first place is for β − 1."""
        ends = np.cumsum([1, *(term.levels for term in self.terms)])
        return {term.name: slice(int(ends[k]), int(ends[k + 1])) for k, term in enumerate(self.terms)}

    @cached_property
    def totals(self) -> Floats:
        """The count in each stratum."""
        return sum_by(self.stratum, self.count, self.strata)

    @property
    def size(self) -> int:
        """The length of a vector of all effects."""
        return 1 + sum(term.levels for term in self.terms)

    def without_empty_levels(self) -> "Design":
        """A free level in which nothing failed has no finite effect, and says nothing of the others."""
        kept = self.exposure > 0 if self.power is None else (self.exposure > 0) & (self.power.end > self.power.start)
        count = self.count * kept
        for term in self.terms:
            if term.is_free and term.prior_sd == np.inf and not (seen := sum_by(term.code, count, term.levels)).all():
                kept &= (seen > 0)[term.code]
        if kept.all():
            return self
        power = self.power and replace(self.power, log_ages=self.power.log_ages * kept)
        return replace(self, count=count, exposure=self.exposure * kept, power=power)

    def summed(self) -> "Design":
        """The same likelihood from fewer cells: neighbours that differ in nothing but age are joined."""
        starts = run_starts(self.stratum, *(term.code for term in self.terms))
        if self.power:
            starts |= run_starts(self.exposure)
            starts[1:] |= self.power.start[1:] != self.power.end[:-1]
        first = np.flatnonzero(starts)
        if 2 * len(first) > len(starts):
            return self
        terms = tuple(replace(term, code=term.code[first]) for term in self.terms)
        joined = replace(self, count=np.add.reduceat(self.count, first), stratum=self.stratum[first], terms=terms)
        if self.power is None:
            return replace(joined, exposure=np.add.reduceat(self.exposure, first))
        end, log_ages = self.power.end[np.roll(starts, -1)], np.add.reduceat(self.power.log_ages, first)
        power = replace(self.power, start=self.power.start[first], end=end, log_ages=log_ages)
        return replace(joined, exposure=self.exposure[first], power=power)
