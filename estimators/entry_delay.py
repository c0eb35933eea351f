"""Orders that are entered late: how much of the last weeks a failure log does not hold yet."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from estimators.estimate import Floats, Ints, divide, running_total

LEAST_ORDERS = 30
# A fall is looked for in these last days, against the three months before them.
LAST_DAYS, BASELINE_DAYS = (7, 14, 28), 91
FALL_LEVEL, SHARP_FALL = 0.002, 0.75
MONTH_DAYS = 30


def entered_within(delay: Ints, waited: Ints) -> Floats:
    """The share of orders that are entered within 0, 1, 2, ... days of the failure.

    `delay` is each order's, and `waited` the days from its failure to the export. A recent order is in the log only
    if its delay was short, so the plain shares would be too high. This is Lynden-Bell's product, which allows for that.
    """
    if len(delay) < LEAST_ORDERS:
        return np.ones(1)
    longest = int(delay.max())
    entered = np.bincount(delay, minlength=longest + 1)
    too_recent = running_total(np.bincount(np.minimum(waited, longest + 1), minlength=longest + 2))[: longest + 1]
    # Of the orders that could have shown a delay of d and had one of at most d, the share whose delay was just d.
    could_show = np.cumsum(entered) - too_recent
    just_then = divide(entered, could_show) * (could_show >= min(LEAST_ORDERS, len(delay) / 3))
    return np.append(np.cumprod(1 - just_then[:0:-1])[::-1], 1.0)


def month_completeness(within: Floats, first_day: Ints, export_day: int) -> Floats:
    """The share of each month's failures that an export holds. `first_day` has one entry more: the period's end."""
    days = np.arange(first_day[0], first_day[-1])
    share = np.where(days <= export_day, within[np.clip(export_day - days, 0, len(within) - 1)], within[0])
    return np.asarray(divide(np.diff(running_total(share)[first_day - first_day[0]]), np.diff(first_day), 1))


@dataclass(frozen=True)
class Fall:
    """The last `days` hold these `failures`, far fewer than `expected`."""

    days: int
    failures: int
    expected: float


def sharp_fall(daily: Floats, due: Floats, swing: float) -> Fall | None:
    """A fall in the last weeks of `daily` failures, against what is `due` in proportion on each day.

    `swing` is the relative variance of the fleet's monthly flow beyond chance.
    """
    found: list[tuple[float, Fall]] = []
    for days in LAST_DAYS:
        before = slice(-days - BASELINE_DAYS, -days)
        if len(daily) < days + MONTH_DAYS or not (earlier := daily[before].sum()) or not due[-days:].any():
            continue
        failures, expected = daily[-days:].sum(), earlier * divide(due[-days:].sum(), due[before].sum())
        if failures < SHARP_FALL * expected:
            excess = 1 / earlier + swing * MONTH_DAYS * (1 / days + 1 / BASELINE_DAYS)
            p = stats.nbinom.cdf(failures, 1 / excess, 1 / (1 + excess * expected))
            found.append((float(p), Fall(days, round(failures), float(expected))))
    shown = [fall for p, fall in found if p < FALL_LEVEL]
    return shown[-1] if shown else None
