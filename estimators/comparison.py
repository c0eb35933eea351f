"""A group of vehicles against the rest of the fleet, at the same age and with nothing else held fixed."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from estimators.estimate import (
    MIN_FAILURES,
    MIN_VEHICLES,
    TOO_FEW_FAILURES,
    Bools,
    Estimate,
    critical,
    divide,
    log_limits,
    sum_by,
    unavailable,
)
from estimators.histories import Histories
from estimators.rates import EXACT, ONE_VEHICLE, poisson_limits
from estimators.text import Text


@dataclass(frozen=True)
class Comparison:
    """The group's flow over the rest's at equal age, and the p-value of "both have the same Ω(l)"."""

    rate_ratio: Estimate
    p: Estimate


def compare_group(
    histories: Histories, windows: Bools, confidence: float = 0.95, shared_variance: float = 0.0
) -> Comparison:
    """Mantel and Haenszel's ratio over the steps of Ω, and the score test with the log-rank weight.

    `windows` marks those of the group. Only ages that both sides reached count. Both variances come from the vehicles'
    residuals, and are widened by the `shared_variance` that good and bad months add to the log ratio.
    """
    grid, rows = histories.grid, histories.failures_in(np.flatnonzero(windows))
    # 1 is the group and 0 the rest: n vehicles are at risk at each step, and d fail.
    n1, n0 = grid.at_risk(windows), grid.at_risk(~windows)
    d1 = sum_by(grid.step[rows], None, len(n1))
    d0 = grid.failures() - d1
    shared = (n1 > 1e-9) & (n0 > 1e-9)
    failures = round((d1 + d0)[shared].sum())
    if failures < MIN_FAILURES:
        reason = Text("Too few failures lie at ages that both this group and the rest of the fleet reached.")
        missing = unavailable(TOO_FEW_FAILURES if len(histories.age) < MIN_FAILURES else reason, failures)
        return Comparison(missing, missing)
    w1, w0 = divide(n0, n1 + n0) * shared, divide(n1, n1 + n0) * shared
    ours, theirs = np.sum(w1 * d1), np.sum(w0 * d0)

    weight = w0[grid.step]
    weight[rows] = w1[grid.step[rows]]
    expected = np.where(windows, grid.over_windows(w1 * divide(d1, n1)), grid.over_windows(w0 * divide(d0, n0)))
    residual, usage = histories.per_window(weight) - expected, histories.end - histories.start
    squares = np.array([np.sum(histories.per_vehicle(residual * side) ** 2) for side in (windows, ~windows)])
    sizes = np.array([np.count_nonzero(histories.per_vehicle(usage * side)) for side in (windows, ~windows)])

    if sizes.min() < MIN_VEHICLES:
        p = unavailable(Text("Needs at least five vehicles on each side."), failures)
    elif squares.sum() < 1e-12:
        p = unavailable(Text("The vehicles' records are all alike, which gives no variance."), failures)
    else:
        z = (ours - theirs) / np.sqrt(squares.sum() + shared_variance * ours * theirs)
        p = Estimate(2 * stats.norm.sf(abs(z)), n=failures, method=Text("score test with the log-rank weight"))

    if theirs == 0:
        return Comparison(unavailable(Text("There is no failure to compare with."), failures), p)
    if ours == 0:
        upper = poisson_limits(0, confidence)[1] / np.sum(shared * n1 * divide(d0, n0))
        return Comparison(Estimate(0, 0, float(upper), failures, EXACT), p)
    if sizes.min() < 2:
        return Comparison(Estimate(ours / theirs, n=failures, note=ONE_VEHICLE), p)
    parts = squares / np.array([ours, theirs]) ** 2 * sizes / (sizes - 1)
    welch = divide(parts.sum() ** 2, np.sum(parts**2 / (sizes - 1)), 1)
    poisson = np.sum(w1 * w0 * (d1 + d0)) / (ours * theirs)
    margin = max(critical(confidence, welch) * np.sqrt(parts.sum()), critical(confidence) * np.sqrt(poisson))
    margin = np.hypot(margin, critical(confidence) * np.sqrt(shared_variance))
    method = Text("Mantel-Haenszel ratio at equal age")
    return Comparison(Estimate(ours / theirs, *log_limits(ours / theirs, margin), failures, method), p)
