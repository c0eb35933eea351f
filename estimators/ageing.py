"""Does a vehicle fail more as it ages? The power law Ω(l) = λ·l^β, fitted within vehicles.

Each vehicle has a level of its own, so bad model years and the early retirement of bad vehicles do not pass for ageing.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

from estimators.estimate import (
    MIN_FAILURES,
    TOO_FEW_FAILURES,
    Bools,
    Estimate,
    Floats,
    divide,
    log_limits,
    unavailable,
)
from estimators.growth import LIKELIHOOD, NO_CONVERGENCE
from estimators.rates import ROBUST
from estimators.records import Placed, Records
from estimators.regression import Contrast, Design, Fit, PowerLaw, Shocks, Term, contrasts, fit_design
from estimators.seasons import YEAR, Calendar
from estimators.text import Text
from estimators.trend import IMPROVING, STEADY, WEARING_OUT

LEAST_BETA, MOST_BETA = 0.05, 200.0
NO_POWER_LAW = Text("No power law fits: the vehicles' own records are too short beside their ages, or fall too fast.")
# Defects on delivery are looked for in these first shares of the ages observed.
RUNNING_IN, DEFECTS_LEVEL, LEAST_DEFECTS = (0.005, 0.02, 0.05), 0.002, 3
RETIREMENT_LEVEL = 0.001
# A season of ±40% is about the strongest that road fleets show.
STRONG_SEASON = 0.4


@dataclass(frozen=True)
class Ageing:
    """The power law of some vehicles. `scale` is λ, averaged over the seasons, and gives their total of failures.

    `influence` holds each vehicle's pull on β (first row) and on ln λ, and `expected` its failures by this law.
    Ages run from `youngest` to `oldest`, and count from the last recorded overhaul if `since_overhaul`.
    `verdict` is "wearing out" exactly when the lower limit of β is above 1.
    """

    beta: Estimate
    scale: Estimate
    influence: Floats
    expected: Floats
    youngest: float
    oldest: float
    since_overhaul: bool
    verdict: str
    shape: Contrast


def fit_within_vehicles(records: Records, terms: list[Term]) -> Fit | None:
    """The power law with a level for each vehicle, an effect for each attribute that changes, and these terms."""
    clusters = records.clusters
    if not (records.exposure > 0).any():
        return None
    power = PowerLaw(records.start, records.end, records.log_ages)
    fit = fit_design(
        Design(
            records.count, records.weight, clusters.vehicle, clusters.vehicles, (*records.change_terms(), *terms), power
        )
    )
    return fit if fit and abs(fit.effects[0]) < MOST_BETA and fit.estimable(_shape_weights(fit))[0] else None


def _shape_weights(fit: Fit) -> Floats:
    return np.eye(fit.design.size, 1)


def shape_of(fit: Fit, records: Records, shocks: Shocks, confidence: float) -> Contrast:
    """β − 1, with its limits."""
    return contrasts(fit, _shape_weights(fit), records.clusters, shocks, confidence)[0]


def step_of(fit: Fit, records: Records, shocks: Shocks, confidence: float) -> Contrast | None:
    """The log effect of the calendar's step, unless the fit cannot tell it from age and the changes."""
    weights = np.zeros((fit.design.size, 1))
    weights[fit.design.places["step"], 0] = -1, 1
    step = contrasts(fit, weights, records.clusters, shocks, confidence)[0]
    return step if fit.estimable(weights)[0] and step.is_usable else None


def verdict_of(shape: Contrast) -> str:
    """Wearing out or improving where the limits of β rule out 1, and otherwise steady."""
    return STEADY if abs(shape.value) <= shape.margin else WEARING_OUT if shape.value > 0 else IMPROVING


def estimate_ageing(
    records: Records, fit: Fit | None, calendar: Calendar, shocks: Shocks, confidence: float, since_overhaul: bool
) -> Ageing | str:
    """The power law of a fit by `fit_within_vehicles`, or the reason why there is none."""
    failures = round(records.count.sum())
    if failures < MIN_FAILURES:
        return TOO_FEW_FAILURES
    if fit is None or fit.design.power is None:
        return NO_CONVERGENCE
    shape = shape_of(fit, records, shocks, confidence)
    beta, method, seen = 1 + shape.value, ROBUST if shape.is_robust else LIKELIHOOD, records.exposure > 0
    about = float(records.start[seen].min()), float(records.end[seen].max()), since_overhaul, verdict_of(shape), shape
    if beta < LEAST_BETA:
        missing, nothing = unavailable(NO_POWER_LAW, failures), np.zeros((2, records.clusters.vehicles))
        return Ageing(missing, missing, nothing, nothing[0], *about)

    power = fit.design.power
    mass, log_age, _ = power.moments(beta)
    mass = mass * records.weight * calendar.factors[records.clusters.month]
    expected = records.by_vehicle(mass) * (failures / mass.sum())
    log_scale = np.log(failures / (beta * mass.sum())) - beta * power.log_scale
    # A steeper law needs a lower λ to give the same total.
    per_beta = -(np.sum(mass * log_age) / mass.sum() + power.log_scale + 1 / beta)
    level_pull = (records.by_vehicle(records.count) - expected) / failures
    level_margin = stats.norm.isf((1 - confidence) / 2) * np.sqrt(max(np.sum(level_pull**2), 1 / failures))
    if abs(log_scale) < np.log(np.finfo(float).max):
        limits = log_limits(np.exp(log_scale), np.hypot(level_margin, per_beta * shape.margin))
        scale = Estimate(np.exp(log_scale), *limits, failures, method)
    else:
        scale = unavailable(Text("The value is too small or too large to write as a number."), failures)
    estimate = Estimate(beta, max(beta - shape.margin, 0), beta + shape.margin, failures, method)
    influence = np.array([shape.influence, level_pull + per_beta * shape.influence])
    return Ageing(estimate, scale, influence, expected, *about)


def season_could_explain(
    ageing: Ageing, records: Records, calendar: Calendar, shocks: Shocks, confidence: float
) -> bool:
    """Whether, in under two years, a season could have made the trend that is shown, or hidden one that is not."""
    shape = ageing.shape
    if calendar.knows_season or not calendar.months_seen:
        return False
    loads = np.bincount(calendar.month_of_year, shape.loads.sum(axis=0), YEAR)
    reach = STRONG_SEASON * np.sum(np.abs(loads))
    if ageing.verdict == STEADY:
        return calendar.is_seasonal and bool(reach > shape.margin)
    if abs(shape.value) - shape.margin > reach:
        return False
    # Vehicles of different ages pass through the same months, which may still tell age from season.
    fit = fit_within_vehicles(records, [calendar.season_term(records.clusters)])
    # This is a second try at the same trend, so it must pass a stricter test.
    calm, stricter = replace(shocks, fleet=0.0), 1 - (1 - confidence) / 5
    return fit is None or verdict_of(shape_of(fit, records, calm, stricter)) != ageing.verdict


def without_closing_failures(placed: Placed, may_have_left: Bools) -> Placed:
    """End each record at its last failure, and leave that out, where vehicles leave because they have just failed.

    Such a failure always lies at the end of its window, and would pass for wear. The earlier ones are unaffected.
    """
    records = placed.records
    vehicle = records.clusters.vehicle
    failures = records.by_vehicle(records.count)
    leavers = may_have_left & (failures > 0)
    if not leavers.any():
        return placed
    rows = np.flatnonzero(leavers[vehicle[placed.cell]])
    rows = rows[np.lexsort((placed.age[rows], placed.cell[rows]))]
    last = rows[np.append(np.diff(vehicle[placed.cell[rows]]) != 0, True)]
    last_cell = np.full(len(failures), len(vehicle))
    last_cell[vehicle[placed.cell[last]]] = placed.cell[last]
    high = np.where(np.arange(len(vehicle)) > last_cell[vehicle], records.start, np.inf)
    high[placed.cell[last]] = placed.age[last]
    after = records.by_vehicle(records.end - np.minimum(records.end, high))
    share = divide(after, records.by_vehicle(records.end - records.start))[leavers]
    # Under an even flow this is uniform. Wear can make a small value two and a half times as common.
    chance = 1 - (1 - share) ** failures[leavers]
    p = min(stats.binom.sf(np.sum(chance < small) - 1, len(chance), 2.5 * small) for small in (0.02, 0.1))
    if p >= RETIREMENT_LEVEL:
        return placed
    kept = np.ones(len(placed.age), bool)
    kept[last] = False
    return placed.until(high, kept)


@dataclass(frozen=True)
class EarlyDefects:
    """More failures up to `age` than the later ones explain."""

    age: float
    failures: int
    expected: float


def early_defects(placed: Placed) -> EarlyDefects | None:
    """A spike of failures in new vehicles, which would pull a power law far below the wear that follows it."""
    if len(placed.age) < 4 * MIN_FAILURES:
        return None
    oldest = np.quantile(placed.records.end[:: len(placed.records.end) // 10_000 + 1], 0.95)
    placed = placed.joined()
    found: list[tuple[float, EarlyDefects]] = []
    for age in np.array(RUNNING_IN) * oldest:
        early = int(np.sum(placed.age <= age))
        if LEAST_DEFECTS <= early <= len(placed.age) / 2 and (judged := _spike(placed, age, early)):
            found.append((judged[0], EarlyDefects(float(age), early, judged[1])))
    p, defects = min(found, key=lambda pair: pair[0], default=(1.0, None))
    return defects if p < DEFECTS_LEVEL else None


def _spike(placed: Placed, age: float, failures: int) -> tuple[float, float] | None:
    """The p-value of so many failures up to `age`, by the power law of the later ones; and the number it expects."""
    records = placed.records
    fit = fit_within_vehicles(placed.after(age).records, [])
    if fit is None or fit.design.power is None or (beta := 1 + fit.effects[0]) < LEAST_BETA:
        return None
    at, vehicle = fit.likelihood, records.clusters.vehicle
    before = PowerLaw(np.minimum(records.start, age), np.minimum(records.end, age), records.log_ages)
    mass, log_age, _ = before.moments(beta)
    shift = before.log_scale - fit.design.power.log_scale
    due = mass * np.exp(beta * shift) * records.weight * divide(at.totals, at.masses)[vehicle]
    if not 0 < (expected := float(due.sum())) < failures / 2:
        return None
    # The expected number is extrapolated, so the chance is averaged over the uncertainty of β.
    distance = np.sum(due * (log_age + shift - divide(at.by_stratum[:, 0], at.totals)[vehicle])) / expected
    nodes, weights = np.polynomial.hermite_e.hermegauss(21)
    means = expected * np.exp(nodes * distance * np.sqrt(fit.covariance[0, 0]))
    return float(np.sum(weights * stats.poisson.sf(failures - 1, means)) / weights.sum()), expected
