"""When the simulated vehicles fail, and what each repair takes."""

import numpy as np
import polars as pl

from estimators.estimate import Floats, Ints
from pipelines.simulation.conditions import conditions, depot_on
from pipelines.simulation.depot import SUBSYSTEMS, Depot, Streams
from pipelines.simulation.features import Feature
from pipelines.simulation.running import DAY, Running
from pipelines.simulation.workshop import renewal_ages

BAD_LUCK_DAYS = 120
DEFECTS_WITHIN = 50
LABOR_PRICE = 35


def _scattered(counts: Ints, random: np.random.Generator) -> tuple[Ints, Floats]:
    """So many events for each vehicle: whose each is, and its place from 0 to 1."""
    return np.repeat(np.arange(len(counts)), counts), random.random(counts.sum())


def technical_failures(
    depot: Depot, vehicles: pl.DataFrame, running: Running, streams: Streams
) -> tuple[Ints, Floats, Ints]:
    """Each failure's vehicle and age; and the day on which each vehicle gets the improved diagnostic system.

    Failures are drawn as if every day had the hardest conditions, and then thinned to those of their own day.
    """
    truth, fitted, factors = depot.truth, vehicles["fitted"].to_numpy(), conditions(depot)
    by_luck = Feature.FITTED_AFTER_BAD_LUCK in depot.features
    hardest = vehicles["factor"].to_numpy() * factors.max()
    first, change, last = running.odometer[:, 0], running.age_on(fitted), running.odometer[:, -1]
    renewals = renewal_ages(depot, vehicles, running)
    owners, ages = [], []
    for start, end, effect in ((first, change, 1.0), (change, last, 1.0 if by_luck else truth.diagnostics_rate_ratio)):
        for renewed, next_renewed in zip(renewals.T[:-1], renewals.T[1:], strict=True):
            low, high = (truth.cumulative(np.clip(age, renewed, next_renewed) - renewed) for age in (start, end))
            owner, place = _scattered(streams.main.poisson(hardest * effect * (high - low)), streams.main)
            owners.append(owner)
            ages.append(renewed[owner] + truth.age_at(low[owner] + place * (high - low)[owner]))
    vehicle, age = np.concatenate(owners), np.concatenate(ages)
    day = np.minimum(running.minute_at(vehicle, age) // DAY, depot.days - 1)
    kept = streams.features.random(len(day)) < factors[depot_on(vehicles, vehicle, day), day] / factors.max()
    if by_luck:
        fitted = _fitted_after_bad_luck(depot, len(vehicles), vehicle[kept], day[kept])
        kept &= (day < fitted[vehicle]) | (streams.features.random(len(day)) < truth.diagnostics_rate_ratio)
    vehicle, age = vehicle[kept], age[kept]
    if Feature.DELIVERY_DEFECTS in depot.features:
        new = (first == 0) & (last > DEFECTS_WITHIN)
        owner, place = _scattered(streams.features.poisson(new * truth.defects_on_delivery), streams.features)
        vehicle, age = np.append(vehicle, owner), np.append(age, 1 + place * (DEFECTS_WITHIN - 1))
    return vehicle, age, fitted


def _fitted_after_bad_luck(depot: Depot, n_vehicles: int, vehicle: Ints, day: Ints) -> Ints:
    """Halfway through, the system goes to the vehicles that have just failed most."""
    review = depot.days // 2
    lately = np.bincount(vehicle[(review - BAD_LUCK_DAYS <= day) & (day < review)], minlength=n_vehicles)
    rank = np.argsort(np.argsort(-lately, kind="stable"))
    return np.where(rank < depot.truth.fitted_share * n_vehicles, review, depot.days)


def repairs(depot: Depot, running: Running, failed: Ints, failed_at_age: Floats, streams: Streams) -> pl.DataFrame:
    """A job for each technical failure, and for each accident."""
    truth, random = depot.truth, streams.main
    first, last = running.odometer[:, 0], running.odometer[:, -1]
    crashed, place = _scattered(random.poisson(truth.accidents_per_1000 * (last - first) / 1000), random)
    vehicle = np.append(failed, crashed)
    age = np.append(failed_at_age, first[crashed] + place * (last - first)[crashed])
    count = len(vehicle)
    accident, medium = np.arange(count) >= len(failed), random.random(count) < truth.medium_share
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
    waiting = medium * random.exponential(truth.medium_waiting_mean * 60, count)
    if Feature.WAITING_FOR_PARTS in depot.features:
        waits = streams.features.random(count) < truth.parts_wait_share
        waiting += waits * streams.features.exponential(truth.parts_wait_days * DAY, count)
    return pl.DataFrame(
        {
            "vehicle": vehicle,
            "due": running.minute_at(vehicle, age),
            "waiting": waiting.astype(np.int64),
            "minutes": np.maximum(np.round(hours * 60), 1).astype(np.int64),
            "kind": pl.repeat("repair", count, eager=True),
            "odometer": np.round(age).astype(np.int64),
            "subsystem": pl.Series(list(SUBSYSTEMS)).gather(subsystem),
            "cause": pl.Series(["technical", "operational"]).gather(accident.astype(int)),
            "repair_class": pl.Series(["current", "medium"]).gather(medium.astype(int)),
            "labor_hours": np.maximum(np.round(labor * 2) / 2, 0.5),
            "cost": np.round(np.abs(labor) * LABOR_PRICE + random.lognormal(4.8, 0.9, count) * (1 + 9 * medium), 2),
        }
    )
