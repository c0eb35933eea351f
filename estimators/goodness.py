"""Goodness of fit for values that were rounded, against a distribution that was fitted to them."""

import numpy as np

from estimators.draws import repeatable_draws
from estimators.estimate import Estimate, Floats, running_total, unavailable
from estimators.families import Family, from_free, jacobian, nudges, to_free
from estimators.text import Text

SIMULATIONS = 999
ROUNDING_STEPS = (24, 1, 0.5, 0.25, 0.1)
METHOD = Text("Anderson-Darling test on classes, by simulation")


def rounding_step(values: Floats, counts: Floats) -> float:
    """The coarsest usual step of which nine values in ten are multiples, or 0."""
    for step in ROUNDING_STEPS:
        if counts[np.abs(values / step - np.round(values / step)) < 1e-6].sum() >= 0.9 * counts.sum():
            return step
    return 0.0


def goodness_of_fit(family: Family, parameters: tuple[float, ...], values: Floats, counts: Floats) -> Estimate:
    """The p-value of an Anderson-Darling statistic on up to 30 classes.

    Class edges lie halfway between rounded values, so rounding moves no value to another class. The lowest
    rounded value is left out, since shorter jobs are entered as that or as nothing. What a change of the
    parameters could explain is projected out of the residuals, of the data and of each simulated sample alike.
    """
    step, total = rounding_step(values, counts), round(counts.sum())
    classes = int(np.clip(total // 2, 6, 30))
    edges = family.quantile(np.arange(1, classes) / classes, *parameters)
    floor = 1.5 * step if step else 0.0
    if step:
        edges = (np.floor(edges / step) + 0.5) * step
    edges = np.append(floor, np.unique(edges[edges > floor * (1 + 1e-9)]))
    observed = np.diff(running_total(counts)[np.searchsorted(values, np.append(edges, np.inf), "right")])
    n = round(observed.sum())
    if n < 3 or len(edges) < len(parameters) + 2:
        return unavailable(Text("Too few distinct values for a test of fit."), total)

    def shares(free: Floats) -> Floats:
        beyond = family.survival(edges, *from_free(family, free))
        share = np.maximum(-np.diff(beyond, append=0) / beyond[0], 1e-9)
        return share / share.sum()

    free, steps = to_free(family, parameters), nudges(family, parameters)
    for _ in range(8):
        # Rounding biases the fit to the raw values, so the parameters are moved toward the fit to the classes.
        root = np.sqrt(shares(free))
        slopes = (jacobian(shares, free, steps) / root).T
        if not np.isfinite(slopes).all():
            return unavailable(Text("Too few distinct values for a test of fit."), total)
        move = np.linalg.lstsq(slopes, observed / n / root - root, rcond=None)[0]
        move /= max(1, np.abs(move / np.diag(steps)).max() / 2000)
        if not np.sum(observed * np.log(shares(free + move) / root**2)) > 1e-6:
            break
        free = free + move
    share = root**2
    # Equal shares sit on a branch of the sampler, where a processor's last digit would change the draws.
    rounded = np.round(share, 9)
    samples = np.vstack([observed, repeatable_draws().multinomial(n, rounded / rounded.sum(), SIMULATIONS)])
    residual = (samples / n - share) / root
    residual -= np.einsum("sc,cd->sd", residual, slopes @ np.linalg.pinv(slopes))
    below = np.cumsum(share)[:-1]
    weight = (share[:-1] + share[1:]) / (below * (1 - below))
    statistic = np.sum(np.cumsum(residual * root, axis=1)[:, :-1] ** 2 * weight, axis=1)
    return Estimate(np.mean(statistic >= statistic[0] * (1 - 1e-9)), n=total, method=METHOD)
