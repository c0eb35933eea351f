"""How the calendar and the depot change a simulated vehicle's failure flow."""

import numpy as np
import polars as pl

from estimators.estimate import Floats, Ints
from pipelines.simulation.depot import Depot
from pipelines.simulation.features import Feature

HARDEST_DAY = 15
DAYS_A_YEAR = 365.25


def depot_on(vehicles: pl.DataFrame, vehicle: Ints, day: Ints) -> Ints:
    """The number of the depot at which each vehicle works on that day."""
    moved = day >= vehicles["moves"].to_numpy()[vehicle]
    return np.where(moved, vehicles["later_depot"].to_numpy()[vehicle], vehicles["first_depot"].to_numpy()[vehicle])


def conditions(depot: Depot) -> Floats:
    """A depot-by-day table of what the failure flow is multiplied by."""
    truth, features = depot.truth, depot.features
    dates = np.datetime64(depot.first_day) + np.arange(depot.days)
    factor = np.ones((len(depot.names), depot.days))
    if Feature.HARD_WINTERS in features:
        day_of_year = (dates - dates.astype("datetime64[Y]")).astype(int)
        factor *= 1 + truth.season_swing * np.cos(2 * np.pi * (day_of_year - HARDEST_DAY) / DAYS_A_YEAR)
    if features & {Feature.HARSH_DEPOT, Feature.TRANSFERS}:
        factor[-1] *= truth.harsh_depot_factor
    if Feature.NEW_CONTRACTOR in features:
        factor[:, depot.days // 2 :] *= truth.contractor_factor
    if Feature.DEPOT_SHOCKS in features:
        months = dates.astype("datetime64[M]")
        factor *= depot.shocks[:, (months - months[0]).astype(int)]
    return factor
