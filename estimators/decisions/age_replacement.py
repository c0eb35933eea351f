"""Replacing a part at a set age or on failure, whichever comes first: the cheapest age, and what it saves."""

from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.optimize import elementwise

from estimators.decisions.life_fits import MIN_PART_FAILURES, Weibull
from estimators.decisions.lives import Lives
from estimators.estimate import Estimate, Floats, critical, divide, log_limits, sum_by, unavailable
from estimators.text import Text

# The search for the cheapest age ends at these cumulative hazards. Past the upper, every part has long failed.
LEAST_HAZARD, GREATEST_HAZARD = 1e-30, 1e30
AGE_BANDS, BATCHES = 60, 20
MIN_REPLAYED_FAILURES = 5
# Past the oldest age observed, the failure rate of the oldest quarter of the failures is carried on.
TAIL_SHARE = 0.25


def cost_rate(life: Weibull, age: Floats | float, planned_cost: float, failure_cost: float) -> Floats:
    """The long-run cost per usage unit: [c_p·R(T) + c_f·(1 − R(T))] / ∫₀ᵀ R."""
    return (planned_cost + (failure_cost - planned_cost) * life.failed_by(age)) / life.usage_to(age)


def saving(life: Weibull, age: Floats | float, planned_cost: float, failure_cost: float) -> Floats:
    """The share of the cost of running to failure that replacing at this age saves."""
    return 1 - cost_rate(life, age, planned_cost, failure_cost) * life.mean() / failure_cost


def cheapest_age(life: Weibull, planned_cost: float, failure_cost: float) -> Floats:
    """The age with the least `cost_rate`. It is infinite where replacing early never pays."""
    if failure_cost <= planned_cost:
        return np.full(len(life.shape), np.inf)

    def slope(log_hazard: Floats, shape: Floats) -> Floats:
        """Has the sign of the cost rate's slope: h(T)·∫₀ᵀ R − F(T) − c_p/(c_f − c_p)."""
        hazard = np.exp(log_hazard)
        worn = hazard ** (1 - 1 / shape) * special.gamma(1 / shape) * special.gammainc(1 / shape, hazard)
        return worn + np.expm1(-hazard) - planned_cost / (failure_cost - planned_cost)

    shape = np.maximum(life.shape, 1)
    root = elementwise.find_root(slope, (np.log(LEAST_HAZARD), np.log(GREATEST_HAZARD)), args=(shape,))
    return np.where(root.success, life.scale * np.exp(root.x / shape), np.inf)


def gain_of_replacing_now(life: Weibull, age: Floats, rate: Floats, planned_cost: float, failure_cost: float) -> Floats:
    """What replacing a part of this age saves over leaving it to fail.

    It avoids the extra cost of a failure, and gives up the part's remaining life, which is worth `rate` a usage unit.
    """
    return failure_cost - planned_cost - rate * life.remaining_life(age)


@dataclass(frozen=True)
class AgeBands:
    """Failures and usage in equal bands of a part's age, with a row for each batch of vehicles."""

    width: float
    failures: Floats
    usage: Floats


def age_bands(lives: Lives) -> AgeBands:
    """Tally the lives, of which there is at least one."""
    width = float(lives.exit.max()) / AGE_BANDS
    place = np.cumsum(np.bincount(lives.vehicle) > 0) - 1
    batches = min(int(place[-1]) + 1, BATCHES)
    row_start = place[lives.vehicle] % batches * AGE_BANDS

    def tally(age: Floats, weights: Floats | None) -> Floats:
        band = np.minimum(age / width, AGE_BANDS - 1).astype(np.int64)
        return sum_by(row_start + band, weights, batches * AGE_BANDS).reshape(batches, AGE_BANDS)

    def usage_until(age: Floats) -> Floats:
        """A life runs through every band below its own, and part of that."""
        counts = tally(age, None)
        passing = counts.sum(axis=1, keepdims=True) - np.cumsum(counts, axis=1)
        return width * passing + tally(age, age) - counts * width * np.arange(AGE_BANDS)

    usage = usage_until(lives.exit) - usage_until(lives.entry)
    return AgeBands(width, tally(lives.exit, lives.failed * 1.0), np.where(usage > 1e-9 * width, usage, 0))


def replayed_saving(
    bands: AgeBands, age: float, planned_cost: float, failure_cost: float, confidence: float = 0.95
) -> Estimate:
    """`saving` with no assumed family: R comes from the failure rate that was seen in each band of age.

    The limits are a jackknife's, over the batches of vehicles.
    """
    failures, usage = bands.failures.sum(axis=0), bands.usage.sum(axis=0)
    count, batches = round(failures.sum()), len(bands.usage)
    if count < MIN_REPLAYED_FAILURES:
        return unavailable(Text("The later third of the period has under five failures of this part."), count)
    if age >= bands.width * AGE_BANDS or not usage[: int(age / bands.width) + 1].all():
        return unavailable(Text("The later third of the period does not show parts of every age up to that."), count)
    tail_from = int(np.searchsorted(np.cumsum(failures), count - max(TAIL_SHARE * count, MIN_PART_FAILURES), "right"))

    # The first row is the whole fleet, and each other row leaves out one batch.
    failures, usage = np.vstack([failures, failures - bands.failures]), np.vstack([usage, usage - bands.usage])
    rates = divide(failures, usage)

    def until(end: float) -> tuple[Floats, Floats]:
        """R at this age, and its integral."""
        spans = np.clip(end - bands.width * np.arange(AGE_BANDS), 0, bands.width)
        hazard = np.cumsum(rates * spans, axis=1)
        run = np.exp(rates * spans - hazard) * spans * special.exprel(-rates * spans)
        return np.exp(-hazard[:, -1]), run.sum(axis=1)

    (surviving, run), (outliving, mean) = until(age), until(np.inf)
    with np.errstate(all="ignore"):
        mean = mean + outliving * usage[:, tail_from:].sum(axis=1) / failures[:, tail_from:].sum(axis=1)
        cost_share = (planned_cost * surviving + failure_cost * (1 - surviving)) / run * mean / failure_cost
        spread = np.sqrt((batches - 1) * np.var(np.log(cost_share[1:])))
    if outliving[0] > 0.5:
        return unavailable(Text("Most parts outlive the ages seen in the later third of the period."), count)
    if batches < 2 or not np.isfinite(spread):
        return Estimate(1 - cost_share[0], n=count, note=Text("Too few vehicles had failures to give limits."))
    least, most = log_limits(cost_share[0], critical(confidence, min(batches, count) - 1) * spread)
    return Estimate(1 - cost_share[0], 1 - most, 1 - least, count, Text("limits from the differences between vehicles"))
