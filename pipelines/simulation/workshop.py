"""The simulated work that advice is built on: overhauls, and the replacement of parts."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from estimators.estimate import Floats, Ints
from pipelines.simulation.depot import Depot
from pipelines.simulation.running import Running

OVERHAUL_HOURS, OVERHAUL_LABOR, OVERHAUL_COST = 120, 260.0, 30_000.0


@dataclass(frozen=True)
class Part:
    """Its life follows a Weibull distribution. A shape of 1 means that it does not wear."""

    name: str
    subsystem: str
    positions: tuple[str | None, ...]
    shape: float
    scale: float
    failure_cost: float


PARTS = (
    Part("brake pads", "brakes", ("front", "rear"), shape=3.2, scale=60_000, failure_cost=900),
    Part("alternator", "electrical", (None,), shape=1.0, scale=130_000, failure_cost=700),
)


def overhauls(depot: Depot, vehicles: pl.DataFrame, running: Running) -> pl.DataFrame:
    """One planned job at each age at which a vehicle is renewed."""
    ages = renewal_ages(depot, vehicles, running)[:, 1:]
    vehicle, place = np.nonzero(ages < running.odometer[:, -1:])
    return _jobs(running, vehicle, ages[vehicle, place], np.full(len(vehicle), OVERHAUL_HOURS)).with_columns(
        cause=pl.lit("planned"),
        repair_class=pl.lit("overhaul"),
        labor_hours=OVERHAUL_LABOR,
        cost=OVERHAUL_COST,
    )


def renewal_ages(depot: Depot, vehicles: pl.DataFrame, running: Running) -> Floats:
    """A row for each vehicle: 0, the ages of its overhauls, and at least one age that it never reaches."""
    first, every = vehicles["first_overhaul"].to_numpy()[:, None], depot.truth.overhaul_every
    count = int(np.max((running.odometer[:, -1:] - first) / every + 1, initial=0))
    return np.hstack([np.zeros_like(first), first + every * np.arange(count + 1)])


def part_failures(running: Running, random: np.random.Generator) -> pl.DataFrame:
    """Each part is run to failure and replaced, from the day when its vehicle was new."""
    first, last = running.odometer[:, 0], running.odometer[:, -1]
    jobs = []
    for part in PARTS:
        for position in part.positions:
            age = np.zeros(len(first))
            while (age < last).any():
                age = age + part.scale * random.weibull(part.shape, len(age))
                vehicle = np.flatnonzero((first < age) & (age < last))
                hours = 1 + random.exponential(2, len(vehicle))
                jobs.append(
                    _jobs(running, vehicle, age[vehicle], hours).with_columns(
                        subsystem=pl.lit(part.subsystem),
                        cause=pl.lit("technical"),
                        repair_class=pl.lit("current"),
                        labor_hours=np.round(hours * 2) / 2,
                        cost=np.round(part.failure_cost * random.uniform(0.7, 1.3, len(vehicle)), 2),
                        component=pl.lit(part.name),
                        position=pl.lit(position, pl.String),
                    )
                )
    return pl.concat(jobs) if jobs else pl.DataFrame(schema={"component": pl.String, "position": pl.String})


def _jobs(running: Running, vehicle: Ints, age: Floats, hours: Floats) -> pl.DataFrame:
    return pl.DataFrame(
        {
            "vehicle": vehicle,
            "due": running.minute_at(vehicle, age),
            "waiting": np.zeros(len(vehicle), np.int64),
            "minutes": np.round(hours * 60).astype(np.int64),
            "kind": pl.repeat("repair", len(vehicle), eager=True),
            "odometer": np.round(age).astype(np.int64),
        }
    )
