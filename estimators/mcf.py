"""The leading function Ω(l), or mean cumulative function."""

from dataclasses import dataclass

import numpy as np

from estimators.estimate import Floats, Ints, critical, divide, log_limits, running_total, sum_by
from estimators.histories import Histories, run_starts, sum_before


@dataclass(frozen=True)
class Curve:
    """Points of a curve over usage, with limits and the number of vehicles behind each."""

    x: Floats
    value: Floats
    se: Floats
    lower: Floats
    upper: Floats
    n: Ints
    x_end: Floats | None = None


def mean_cumulative(
    histories: Histories, amounts: Floats | None = None, confidence: float = 0.95, most: int | None = None
) -> Curve:
    """Mean failures per vehicle up to each age, or the mean sum of their `amounts`, such as cost.

    `se` is Lawless and Nadeau's. That is too small where few vehicles are at risk, and zero for one, so the
    limits use Student's t and never less than the Poisson variance. `most` thins the steps, keeping the last.
    """
    steps = histories.steps
    amounts = np.ones(len(histories.age)) if amounts is None else amounts
    at_risk = steps.at_risk()
    rise = steps.failures(amounts) / at_risk
    variance, poisson = _variances(histories, amounts, at_risk, rise)
    count = len(rise)
    shown = slice(None) if most is None or count <= most else np.linspace(0, count - 1, most).round().astype(int)
    value, se = np.cumsum(rise)[shown], np.sqrt(variance[shown])
    # The harmonic mean of the risk sets so far, weighted by what each step added.
    vehicles = divide(np.cumsum(np.abs(rise))[shown], np.cumsum(np.abs(rise) / at_risk)[shown], 1)
    freedom = (vehicles - 1 + 1e-6).astype(np.int64)
    needed = np.flatnonzero(np.bincount(freedom, minlength=1))
    student = np.zeros(needed.max(initial=0) + 1)
    student[needed] = critical(confidence, np.where(needed > 0, needed, np.inf))
    robust = student[freedom] * se
    margin = np.maximum(
        robust * np.sqrt(vehicles / np.maximum(vehicles - 1, 1)), critical(confidence) * np.sqrt(poisson[shown])
    )
    lower, upper = log_limits(value, np.where(value > 0, divide(margin, value), np.nan))
    return Curve(steps.ages[shown], value, se, lower, upper, at_risk[shown].round().astype(np.int64))


def _variances(histories: Histories, amounts: Floats, at_risk: Floats, rise: Floats) -> tuple[Floats, Floats]:
    """The robust and the Poisson variance at each step, with no vehicle-by-step matrix.

    The robust one is Σ S_i², where vehicle i's residual S_i gains d_ik/n_k when it fails and loses d_k/n_k² at
    each step at which it is at risk. Its change at a step needs only the S_i of those that fail there, and the sum
    of S_i over those at risk, which moves only when a window opens or closes.
    """
    steps, size = histories.steps, len(rise)
    window, step = histories.window, steps.step
    distinct = run_starts(window, step)
    if not distinct.all():
        first = np.flatnonzero(distinct)
        window, step, amounts = window[first], step[first], np.add.reduceat(amounts, first)
    gain, loss = amounts / at_risk[step], rise / at_risk
    lost = running_total(loss)
    enter, leave = steps.enter.astype(np.int64), steps.leave.astype(np.int64)
    over_window = sum_by(window, gain, len(enter)) - (lost[leave] - lost[enter])
    on_entry = sum_before(over_window, run_starts(histories.vehicle))
    on_failing = (on_entry + lost[enter])[window] + sum_before(gain, run_starts(window)) - lost[step]
    of_risk_set = np.cumsum(sum_by(enter, on_entry, size + 1) - sum_by(leave, on_entry + over_window, size + 1))[:-1]
    squares = sum_by(step, gain**2, size)
    change = 2 * (sum_by(step, on_failing * gain, size) - loss * of_risk_set) + squares - loss * rise
    variance, poisson = np.cumsum(change), np.cumsum(squares)
    return np.where(variance > 1e-11 * poisson, variance, 0.0), poisson
