"""Goodness of fit for values that were rounded, against a distribution that was fitted to them.

scipy.stats.goodness_of_fit takes every value as exact, so it rejects the true family of hours that were rounded.
"""

from collections.abc import Sequence

import numpy as np
from scipy import stats

from estimators.draws import repeatable_draws
from estimators.estimate import Estimate, Floats, running_total, unavailable
from estimators.families import DERIVATIVE_STEP, Family
from estimators.recorded_hours import RecordedHours
from estimators.text import Text

SIMULATIONS = 999
FEWEST_CLASSES, MOST_CLASSES = 6, 30
# The fit to the classes takes at most this many scoring steps, each at most this long in the parameters' units.
MOST_MOVES, LONGEST_MOVE = 8, 0.2
METHOD = Text("Anderson-Darling test on classes, by simulation")
TOO_FEW_CLASSES = Text("Too few distinct values for a test of fit.")


def goodness_of_fit(
    family: Family, parameters: Sequence[float], of_finished: Sequence[float], hours: RecordedHours
) -> Estimate:
    """The p-value of the hypothesis that the hours come from this family with these fitted parameters.

    Two things must hold, and the smaller p-value counts. The family must have the shape of the data, which an
    Anderson-Darling statistic tests. And the very parameters that are reported must describe them: one mistyped value
    can spoil those and leave the shape alone. The second test is so cautious that it adds next to no false alarms.
    The first sees only finished repairs, and starts from the parameters `of_finished` ones.
    """
    p_shape = _test_shape(family, of_finished, hours)
    if p_shape is None:
        return unavailable(TOO_FEW_CLASSES, hours.n)
    p = max(min(p_shape, _test_parameters(family, parameters, hours)), 1 / (SIMULATIONS + 1))
    return Estimate(p, n=hours.n, method=METHOD)


def _test_parameters(family: Family, parameters: Sequence[float], hours: RecordedHours) -> float:
    """Kolmogorov's test, with each value free to lie a rounding step off and each open repair to end at any time."""
    total = hours.n + len(hours.unfinished)
    finished = running_total(hours.counts)
    fitted_least, fitted_most = 1 - family.survival(hours.values + np.array([[-hours.step], [hours.step]]), parameters)
    seen_least = finished[1:] / total
    seen_most = (finished[:-1] + np.searchsorted(hours.unfinished, hours.values)) / total
    distance = max(np.max(seen_least - fitted_most), np.max(fitted_least - seen_most), 0)
    return float(stats.kstwobign.sf(distance * np.sqrt(total)))


def _class_edges(family: Family, parameters: Sequence[float], hours: RecordedHours) -> Floats:
    """The lower edges of classes of about equal chance.

    They lie halfway between rounded values, so rounding moves no value to another class. Where no zero occurs the
    lowest rounded value is left out, since shorter jobs are then entered as that or as nothing.
    """
    classes = int(np.clip(hours.n // 2, FEWEST_CLASSES, MOST_CLASSES))
    edges = family.quantile(np.arange(1, classes) / classes, parameters)
    if hours.step:
        edges = (np.floor(edges / hours.step) + 0.5) * hours.step
    lowest = 0.0 if hours.as_intervals else 1.5 * hours.step
    return np.append(lowest, np.unique(edges[edges > lowest * (1 + 1e-9)]))


def _test_shape(family: Family, parameters: Sequence[float], hours: RecordedHours) -> float | None:
    """The share of simulated samples that lie as far from the family as the data do; None with too few classes."""
    edges = _class_edges(family, parameters, hours)
    observed = np.diff(running_total(hours.counts)[np.searchsorted(hours.midpoints, np.append(edges, np.inf), "right")])
    n = round(observed.sum())
    if n < 3 or len(edges) < len(parameters) + 2:
        return None
    # A normal puts a share under zero, where no repair is. Without that class its upper tail would pass for any skew.
    has_negative = family.distribution.a < 0
    if has_negative:
        observed = np.append(0, observed)

    def class_shares(free: Floats) -> Floats:
        """A row of shares for each row of free parameters."""
        beyond = family.survival(np.append(0, edges), family.from_free(free.T[:, :, None]))
        shares = -np.diff(beyond[:, 1:], append=0)
        if has_negative:
            shares = np.hstack([1 - beyond[:, :1], shares])
        shares = np.maximum(shares / shares.sum(axis=1, keepdims=True), 1e-9)
        return shares / shares.sum(axis=1, keepdims=True)

    # Rounding biases a fit to the raw values, so Fisher's scoring moves the parameters toward the fit to the classes.
    free, units = family.to_free(parameters), family.free_units(parameters)
    steps = np.diag(DERIVATIVE_STEP * units)
    for _ in range(MOST_MOVES):
        around = class_shares(np.vstack([free, free + steps, free - steps]))
        shares, (above, below) = around[0], np.split(around[1:], 2)
        slopes = (above - below).T / (2 * np.diag(steps)) / np.sqrt(shares)[:, None]
        if not np.isfinite(slopes).all():
            return None
        move = np.linalg.lstsq(slopes, (observed / n - shares) / np.sqrt(shares), rcond=None)[0]
        move /= max(1, np.abs(move / units).max() / LONGEST_MOVE)
        if not np.sum(observed * np.log(class_shares((free + move)[None])[0] / shares)) > 1e-6:
            break
        free = free + move
    return _simulated_p(observed, shares, slopes)


def _simulated_p(observed: Floats, shares: Floats, slopes: Floats) -> float:
    """What a change of the parameters could explain is projected out, of the data and of each sample alike."""
    n, root = round(observed.sum()), np.sqrt(shares)
    # Equal shares sit on a branch of the sampler, where a processor's last digit would change the draws.
    rounded = np.round(shares, 9)
    samples = np.vstack([observed, repeatable_draws().multinomial(n, rounded / rounded.sum(), SIMULATIONS)])
    residuals = (samples / n - shares) / root
    residuals -= np.einsum("sc,cd->sd", residuals, slopes @ np.linalg.pinv(slopes))
    below = np.cumsum(shares)[:-1]
    weights = (shares[:-1] + shares[1:]) / (below * (1 - below))
    statistics = np.sum(np.cumsum(residuals * root, axis=1)[:, :-1] ** 2 * weights, axis=1)
    return float(np.mean(statistics >= statistics[0] * (1 - 1e-9)))
