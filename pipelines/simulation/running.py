"""How far each simulated vehicle runs. Times are minutes, and days are counted, from the first day."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from estimators.estimate import Floats, Ints
from pipelines.simulation.depot import Depot

DAY = 1440


@dataclass(frozen=True)
class Running:
    """Each vehicle's true odometer at the start of each day."""

    odometer: Floats

    def age_on(self, day: Ints) -> Floats:
        """Each vehicle's age on its own day."""
        return self.odometer[np.arange(len(day)), np.minimum(day, self.odometer.shape[1] - 1)]

    def minute_at(self, vehicle: Ints, age: Floats) -> Ints:
        """When each of these vehicles reached that age."""
        # Lifting each vehicle's row above the one before lets one search serve them all.
        days, stride = self.odometer.shape[1], self.odometer.max() + 1
        flat = (self.odometer + stride * np.arange(len(self.odometer))[:, None]).ravel()
        day = np.clip(np.searchsorted(flat, age + stride * vehicle) - vehicle * days - 1, 0, max(days - 2, 0))
        start, end = self.odometer[vehicle, day], self.odometer[vehicle, np.minimum(day + 1, days - 1)]
        return ((day + (age - start) / np.maximum(end - start, 1)) * DAY).astype(np.int64)


def drive(depot: Depot, vehicles: pl.DataFrame, random: np.random.Generator) -> Running:
    """A vehicle runs on each day from joining the fleet to leaving it, except in storage."""
    day = np.arange(depot.days - 1)
    joins, leaves, stored, returns, daily, first_age = (
        vehicles[name].to_numpy()[:, None] for name in ("joins", "leaves", "stored", "returns", "daily", "first_age")
    )
    working = (day >= joins) & (day < leaves) & ((day < stored) | (day >= returns))
    distance = np.round(working * daily * random.uniform(0.4, 1.6, working.shape))
    return Running(np.cumsum(np.hstack([first_age, distance]), axis=1))
