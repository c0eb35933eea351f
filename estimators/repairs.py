"""What repairs say beyond their distribution: repeats, and growth with age."""

import numpy as np
from statsmodels.regression.linear_model import OLS
from statsmodels.stats.sandwich_covariance import cov_cluster

from estimators.estimate import (
    MIN_FAILURES,
    MIN_VEHICLES,
    TOO_FEW_FAILURES,
    Estimate,
    Floats,
    Ints,
    critical,
    divide,
    unavailable,
)
from estimators.histories import run_starts
from estimators.rates import ROBUST
from estimators.text import Text


def repeat_shares(unit: Ints, day: Floats, days_observed: Floats, within: float) -> tuple[Floats, Floats]:
    """For failures in order of unit (a vehicle's subsystem) and day: which are repeats, and the chance of that by luck.

    A repeat comes within `within` days of the unit's previous failure. The chance is that of the unit's own
    failures, had they been scattered evenly over the days on which it was observed.
    """
    starts = run_starts(unit)
    repeated = ~starts & (np.diff(day, prepend=0) <= within)
    sizes = np.diff(np.flatnonzero(starts), append=len(unit))
    chance = 1 - np.maximum(1 - divide(within, days_observed, 1), 0) ** np.repeat(sizes, sizes)
    return repeated * 1.0, chance * ~starts


def slope_with_age(values: Floats, age: Floats, kind: Ints, vehicle: Ints, confidence: float) -> Estimate:
    """The least-squares rise of a value per unit of age, within each kind of repair.

    From five vehicles up, the limits are the wider of the ordinary ones and those clustered by vehicle.
    """
    n = len(values)
    if n < MIN_FAILURES:
        return unavailable(TOO_FEW_FAILURES, n)
    # Taking off each kind's mean is the same as giving each kind its own intercept.
    sizes = np.bincount(kind)
    age_within, value_within = (column - divide(np.bincount(kind, column), sizes)[kind] for column in (age, values))
    if np.sum(age_within**2) <= 1e-12 * np.sum(age**2):
        return unavailable(Text("All these repairs were at one age."), n)
    model = OLS(value_within, age_within, hasconst=False)
    model.df_resid = n - 1 - np.count_nonzero(sizes)
    fit = model.fit()
    slope, margin, method = fit.params[0], critical(confidence, model.df_resid) * fit.bse[0], Text("least squares")
    vehicles = np.count_nonzero(np.bincount(vehicle))
    if vehicles >= MIN_VEHICLES:
        variance = cov_cluster(fit, vehicle.astype(np.int64), use_correction=False).item() * vehicles / (vehicles - 1)
        margin, method = max(margin, critical(confidence, vehicles - 1) * np.sqrt(variance)), ROBUST
    return Estimate(slope, slope - margin, slope + margin, n, method)
