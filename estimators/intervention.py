"""The effect on ω of a change made to vehicles at known ages, such as a new diagnostic system."""

import numpy as np

from estimators.estimate import (
    MIN_FAILURES,
    MIN_VEHICLES,
    Estimate,
    Floats,
    Ints,
    critical,
    divide,
    log_limits,
    sum_by,
    unavailable,
)
from estimators.flow import cut_windows
from estimators.growth import NO_CONVERGENCE
from estimators.histories import Histories
from estimators.text import Text

BANDS = 24


def within_vehicle_effect(histories: Histories, changed_at: Floats, confidence: float = 0.95) -> Estimate:
    """ω after the change over ω before it, for the same vehicle at the same age.

    A Poisson regression that conditions on each vehicle's total, so it does not matter which vehicles were chosen,
    with a spline in log age that unchanged vehicles help to fix. `changed_at` is each vehicle's age at the change,
    infinite if there was none.
    """
    cut = np.clip(changed_at[histories.vehicle], histories.start, histories.end)
    before, after = histories.per_vehicle(cut - histories.start), histories.per_vehicle(histories.end - cut)
    informative = (before > 0) & (after > 0) & (histories.failures > 0)
    vehicles = int(informative.sum())
    if vehicles < MIN_VEHICLES or histories.failures[informative].sum() < MIN_FAILURES:
        return unavailable(Text("Needs five vehicles that failed and were seen both before and after."), vehicles)

    edges = np.unique(histories.grid.ages[np.linspace(0, len(histories.grid.ages) - 1, BANDS + 1).astype(int)][1:-1])
    vehicle, changed, middle, usage, count = _cells(histories, cut, edges)
    failures = len(histories.age)
    knots = np.quantile(edges, np.linspace(0, 1, 2 + min(failures // 150, 3))[1:-1]) if len(edges) else edges
    # The shift keeps the youngest ages from dominating the logarithm.
    shift = 0.01 * np.median(middle)
    log_age = np.log(middle + shift)
    design = np.array([changed, log_age, *(np.maximum(log_age - np.log(knot + shift), 0) for knot in knots)])
    fit = _conditional_poisson(design, usage, count, vehicle, histories.vehicles)
    if fit is None:
        return unavailable(NO_CONVERGENCE, vehicles)
    effect, model_variance, robust_variance = fit
    robust = critical(confidence, vehicles - 1) * np.sqrt(robust_variance * vehicles / (vehicles - 2))
    limits = log_limits(np.exp(effect), max(robust, critical(confidence) * np.sqrt(model_variance)))
    return Estimate(np.exp(effect), *limits, vehicles, Text("within vehicle, adjusted for age"))


def _cells(histories: Histories, cut: Floats, edges: Floats) -> tuple[Ints, Floats, Floats, Floats, Floats]:
    """Each window, cut at its change and at the age bands: vehicle, changed, middle age, usage and failures."""
    windows = len(cut)
    start, end = np.append(histories.start, cut), np.append(cut, histories.end)
    first, last = np.searchsorted(edges, start, "right"), np.searchsorted(edges, end, "left")
    part, band = cut_windows(start, end, first, last)
    low = np.maximum(start[part], np.append(-np.inf, edges)[band])
    high = np.minimum(end[part], np.append(edges, np.inf)[band])

    pieces = np.bincount(part, minlength=2 * windows)
    later = (histories.age > cut[histories.window]) | (pieces[histories.window] == 0)
    failed = histories.window + windows * later
    inside = np.clip(np.searchsorted(edges, histories.age) - first[failed], 0, pieces[failed] - 1)
    cell = ((np.cumsum(pieces) - pieces)[failed] + inside)[pieces[failed] > 0]
    count = sum_by(cell, None, len(part))
    return histories.vehicle[part % windows], (part >= windows) * 1.0, (low + high) / 2, high - low, count


def _conditional_poisson(
    design: Floats, usage: Floats, count: Floats, vehicle: Ints, vehicles: int
) -> tuple[float, float, float] | None:
    """The first coefficient, with its model and its sandwich variance."""
    totals, coefficients = sum_by(vehicle, count, vehicles), np.zeros(len(design))
    for _ in range(60):
        weight = usage * np.exp(np.einsum("k,kc->c", coefficients, design))
        share = divide(weight, sum_by(vehicle, weight, vehicles)[vehicle])
        centered = np.array([row - sum_by(vehicle, row * share, vehicles)[vehicle] for row in design])
        expected = share * totals[vehicle]
        information = np.einsum("ic,jc->ij", centered * expected, centered)
        inverse = np.linalg.pinv(information, hermitian=True, rcond=1e-10)
        step = inverse @ np.einsum("kc,c->k", centered, count - expected)
        coefficients += step / max(1, np.abs(step).max())
        if abs(coefficients[0]) > 10:
            return None
        if np.abs(step).max() < 1e-7:
            if not np.isclose((inverse @ information)[0, 0], 1):
                return None
            pulls = sum_by(vehicle, np.einsum("k,kc->c", inverse[0], centered) * (count - expected), vehicles)
            return coefficients[0], inverse[0, 0], float(np.sum(pulls**2))
    return None
