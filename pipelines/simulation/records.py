"""The logs of some of the simulated depot's vehicles. Times are minutes from the first day until they are written."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from estimators.estimate import Floats, Ints
from estimators.histories import run_starts, spans, sum_before
from pipelines.simulation.depot import SUBSYSTEMS, Depot

DAY = 1440


@dataclass(frozen=True)
class Running:
    """Each vehicle's true odometer at the start of each day."""

    odometer: Floats

    def age_on(self, day: Ints) -> Floats:
        return self.odometer[np.arange(len(day)), np.minimum(day, self.odometer.shape[1] - 1)]

    def minute_at(self, vehicle: Ints, age: Floats) -> Ints:
        days, stride = self.odometer.shape[1], self.odometer.max() + 1
        flat = (self.odometer + stride * np.arange(len(self.odometer))[:, None]).ravel()
        day = np.clip(np.searchsorted(flat, age + stride * vehicle) - vehicle * days - 1, 0, max(days - 2, 0))
        start, end = self.odometer[vehicle, day], self.odometer[vehicle, np.minimum(day + 1, days - 1)]
        return ((day + (age - start) / np.maximum(end - start, 1)) * DAY).astype(np.int64)


def drive(depot: Depot, vehicles: pl.DataFrame, random: np.random.Generator) -> Running:
    day = np.arange(depot.days - 1)
    joins, stored, returns, daily, first_age = (
        vehicles[name].to_numpy()[:, None] for name in ("joins", "stored", "returns", "daily", "first_age")
    )
    working = (day >= joins) & ((day < stored) | (day >= returns))
    distance = np.round(working * daily * random.uniform(0.4, 1.6, working.shape))
    return Running(np.cumsum(np.hstack([first_age, distance]), axis=1))


def _scattered(counts: Ints, random: np.random.Generator) -> tuple[Ints, Floats]:
    return np.repeat(np.arange(len(counts)), counts), random.random(counts.sum())


def failures(depot: Depot, vehicles: pl.DataFrame, running: Running, random: np.random.Generator) -> pl.DataFrame:
    truth, factor = depot.truth, vehicles["factor"].to_numpy()
    first, change, last = running.odometer[:, 0], running.age_on(vehicles["fitted"].to_numpy()), running.odometer[:, -1]
    owners, ages = [], []
    for start, end, effect in ((first, change, 1.0), (change, last, truth.diagnostics_rate_ratio)):
        low, high = truth.cumulative(start), truth.cumulative(end)
        owner, place = _scattered(random.poisson(factor * effect * (high - low)), random)
        owners.append(owner)
        ages.append(truth.age_at(low[owner] + place * (high - low)[owner]))
    owner, place = _scattered(random.poisson(truth.accidents_per_1000 * (last - first) / 1000), random)
    vehicle, age = (
        np.concatenate([*owners, owner]),
        np.concatenate([*ages, first[owner] + place * (last - first)[owner]]),
    )
    count = len(vehicle)
    accident, medium = np.arange(count) >= count - len(owner), random.random(count) < truth.medium_share
    labor = np.where(
        medium,
        random.normal(truth.medium_labor_mean, truth.medium_labor_sd, count),
        random.exponential(truth.current_labor_mean, count),
    )
    hours = np.where(
        medium,
        random.rayleigh(truth.medium_duration_scale, count),
        random.exponential(truth.current_duration_mean, count),
    )
    shares = np.array(list(SUBSYSTEMS.values())) / sum(SUBSYSTEMS.values())
    subsystem = np.where(accident, list(SUBSYSTEMS).index("body"), random.choice(len(shares), count, p=shares))
    return pl.DataFrame(
        {
            "vehicle": vehicle,
            "due": running.minute_at(vehicle, age),
            "waiting": (medium * random.exponential(truth.medium_waiting_mean * 60, count)).astype(np.int64),
            "minutes": np.maximum(np.round(hours * 60), 1).astype(np.int64),
            "kind": pl.repeat("repair", count, eager=True),
            "odometer": np.round(age).astype(np.int64),
            "subsystem": pl.Series(list(SUBSYSTEMS)).gather(subsystem),
            "cause": pl.Series(["technical", "operational"]).gather(accident.astype(int)),
            "repair_class": pl.Series(["current", "medium"]).gather(medium.astype(int)),
            "labor_hours": np.maximum(np.round(labor * 2) / 2, 0.5),
            "cost": np.round(np.abs(labor) * 35 + random.lognormal(4.8, 0.9, count) * (1 + 9 * medium), 2),
        }
    )


def planned_work(depot: Depot, vehicles: pl.DataFrame, running: Running, random: np.random.Generator) -> pl.DataFrame:
    truth = depot.truth
    done, due = (np.floor(running.odometer[:, edge] / truth.service_every).astype(np.int64) for edge in (0, -1))
    serviced = np.repeat(np.arange(len(vehicles)), due - done)
    service_at = running.minute_at(serviced, spans(done + 1, due - done) * float(truth.service_every))
    first = vehicles["joins"].to_numpy() + random.integers(truth.inspection_every_days, size=len(vehicles))
    counts = np.maximum((depot.days - 2 - first) // truth.inspection_every_days + 1, 0)
    inspected = np.repeat(np.arange(len(vehicles)), counts)
    day = first[inspected] + spans(np.zeros_like(counts), counts) * truth.inspection_every_days
    in_use = (day < vehicles["stored"].to_numpy()[inspected]) | (day >= vehicles["returns"].to_numpy()[inspected])
    jobs = (
        ("maintenance", serviced, service_at, truth.service_hours),
        ("diagnostic", inspected[in_use], day[in_use] * DAY + 480, truth.inspection_hours),
    )
    return pl.concat(
        pl.DataFrame(
            {
                "vehicle": owner,
                "due": minute,
                "minutes": np.round(hours * 60 * random.uniform(0.5, 1.5, len(owner))).astype(np.int64),
            }
        ).with_columns(waiting=pl.lit(0, pl.Int64), kind=pl.lit(kind))
        for kind, owner, minute, hours in jobs
    )


def queued(jobs: pl.DataFrame) -> pl.DataFrame:
    """A vehicle's jobs are done one after another, so each `begins` when it is due or when the one before has ended."""
    jobs = jobs.sort("vehicle", "due", maintain_order=True)
    vehicle, length = jobs["vehicle"].to_numpy(), (jobs["waiting"] + jobs["minutes"]).to_numpy()
    ahead = sum_before(length * 1.0, run_starts(vehicle)).astype(np.int64) - vehicle * 2**32
    begins = np.maximum.accumulate(jobs["due"].to_numpy() - ahead) + ahead
    return jobs.with_columns(begins=begins, starts=begins + jobs["waiting"].to_numpy(), ends=begins + length)
