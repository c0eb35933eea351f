"""The simulated depot's true parameters, and its vehicles."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import polars as pl

from estimators.estimate import Floats
from pipelines.simulation.features import Feature

LAST_DAY = date(2025, 12, 31)
SUBSYSTEMS = {
    "brakes": 17, "electrical": 16, "engine": 13, "body": 11, "tires": 9, "transmission": 8,
    "suspension": 7, "cooling": 6, "fuel": 4, "climate": 4, "steering": 3, "exhaust": 2,
}  # fmt: skip
DEPOTS = ("North", "South", "East", "West")
MODEL_FACTORS = (1.0, 1.35, 0.75, 0.9, 1.1, 1.2, 0.8, 1.0)
GOOD_MODEL_AT_HARSH_DEPOT = 0.8


@dataclass(frozen=True)
class Truth:
    """A vehicle's flow is omega_at_reference · (l / reference_age)^(beta - 1), times its model's and its own factor."""

    beta: float = 1.35
    reference_age: float = 200_000
    omega_at_reference: float = 0.385
    frailty_variance: float = 0.15
    diagnostics_rate_ratio: float = 0.7
    fitted_share: float = 0.4
    used_share: float = 0.6
    daily_usage: float = 150
    accidents_per_1000: float = 0.008
    medium_share: float = 0.03
    current_labor_mean: float = 9
    medium_labor_mean: float = 85
    medium_labor_sd: float = 15
    current_duration_mean: float = 7
    medium_duration_scale: float = 48
    medium_waiting_mean: float = 20
    service_every: float = 30_000
    service_hours: float = 10
    inspection_every_days: int = 240
    inspection_hours: float = 2
    storage_share: float = 0.3
    # Each of these counts only in a depot with its feature.
    season_swing: float = 0.45
    harsh_depot_factor: float = 2.0
    good_model_factor: float = 0.8
    contractor_factor: float = 0.7
    shock_sigma: float = 0.35
    oldest_model_factor: float = 2.5
    retired_share: float = 0.4
    moved_share: float = 0.5
    overhaul_every: float = 160_000
    parts_wait_share: float = 0.2
    parts_wait_days: float = 12
    defects_on_delivery: float = 1.0
    road_call_share: float = 0.3

    def cumulative(self, age: Floats) -> Floats:
        """Ω(l) of a vehicle whose factors are 1."""
        return self.omega_at_reference / 1000 * self.reference_age / self.beta * (age / self.reference_age) ** self.beta

    def age_at(self, cumulative: Floats) -> Floats:
        """The age at which Ω(l) reaches this value."""
        return self.reference_age * (cumulative / self.cumulative(np.array(self.reference_age))) ** (1 / self.beta)


class Streams(NamedTuple):
    """Faults and features draw on streams of their own, so a dirty depot is the clean one with faults added."""

    main: np.random.Generator
    faults: np.random.Generator
    features: np.random.Generator


@dataclass(frozen=True)
class Depot:
    """`vehicles` has a row for each, with days counted from `first_day`. A day of `days` means never.

    `names` are those of its depots, and `shocks` is a depot-by-month table of good and bad months.
    """

    truth: Truth
    first_day: date
    days: int
    vehicles: pl.DataFrame
    names: list[str]
    shocks: Floats
    features: frozenset[Feature]


def make_depot(vehicles: int, years: float, truth: Truth, features: frozenset[Feature], streams: Streams) -> Depot:
    """The vehicles that fail most get the improved diagnostic system, the worst of them first."""
    random, days = streams.main, max(round(years * 365.25), 1)
    models, depots = (
        int(np.clip(vehicles // 20, min(vehicles, 2), 8)),
        int(np.clip(vehicles // 30, min(vehicles, 2), 20)),
    )
    model, depot = np.arange(vehicles) % models, random.integers(depots, size=vehicles)
    frailty = random.gamma(1 / truth.frailty_variance, truth.frailty_variance, vehicles)
    daily = truth.daily_usage * random.lognormal(-0.02, 0.2, vehicles)
    used = random.random(vehicles) < truth.used_share
    first_age = np.round(used * random.uniform(20_000, 250_000, vehicles))
    joins = np.where(~used & (random.random(vehicles) < 0.25), random.integers(days // 3 + 1, size=vehicles), 0)
    worst = np.argsort(np.argsort(-frailty)) / (vehicles * truth.fitted_share or 1e-9)
    stored = np.where(
        random.random(vehicles) < truth.storage_share, joins + random.uniform(0.1, 0.6, vehicles) * (days - joins), days
    )
    frame = pl.DataFrame(
        {
            "vehicle_id": [f"V{number:0{max(len(str(vehicles)), 3)}}" for number in range(1, vehicles + 1)],
            "model": [chr(ord("A") + index) for index in model],
            "first_depot": depot,
            "frailty": frailty,
            "factor": frailty * np.array(model_factors(truth, features))[model],
            "daily": daily,
            "first_age": first_age,
            "joins": joins,
            "in_service": joins - (first_age / daily).astype(int),
            "fitted": np.where(worst < 1, (0.4 + 0.3 * worst) * days, days).astype(int),
            "stored": stored.astype(int),
            "returns": np.minimum(stored + random.uniform(0.03, 0.08, vehicles) * min(days, 1100), days).astype(int),
        }
    )
    names = [DEPOTS[index] if depots <= len(DEPOTS) else f"Depot {index + 1:02}" for index in range(depots)]
    shocks = streams.features.lognormal(-(truth.shock_sigma**2) / 2, truth.shock_sigma, (depots, days // 28 + 2))
    frame = _with_histories(frame, truth, features, days, depots, streams.features)
    return Depot(truth, LAST_DAY - timedelta(days=days - 1), days, frame, names, shocks, features)


def model_factors(truth: Truth, features: frozenset[Feature]) -> tuple[float, ...]:
    """What the flow of model A, B and so on is multiplied by."""
    if Feature.HARSH_DEPOT in features:
        return (1.0, truth.good_model_factor, *[1.0] * (len(MODEL_FACTORS) - 2))
    return MODEL_FACTORS


def _with_histories(
    vehicles: pl.DataFrame,
    truth: Truth,
    features: frozenset[Feature],
    days: int,
    depots: int,
    random: np.random.Generator,
) -> pl.DataFrame:
    """Adds when each vehicle moves, is first overhauled and leaves. The last depot is the harsh one, if any is."""

    def chance() -> pl.Series:
        return pl.Series(random.random(len(vehicles)))

    def some_day(earliest: float, latest: float) -> pl.Expr:
        """Between these shares of a vehicle's time in the fleet."""
        share = earliest + (latest - earliest) * chance()
        return pl.col("joins") + ((days - pl.col("joins")) * share).cast(pl.Int64) + 1

    vehicles = vehicles.with_columns(moves=days, leaves=days, first_overhaul=np.inf)
    if Feature.WORSE_OLD_MODELS in features:
        seniority = pl.col("first_age") / pl.col("first_age").max().clip(1)
        vehicles = vehicles.with_columns(pl.col("factor") * truth.oldest_model_factor**seniority)
    if Feature.HARSH_DEPOT in features:
        at_harsh = (pl.col("model") == "B") == (chance() < GOOD_MODEL_AT_HARSH_DEPOT)
        elsewhere = pl.col("first_depot") % max(depots - 1, 1)
        vehicles = vehicles.with_columns(first_depot=pl.when(at_harsh).then(depots - 1).otherwise(elsewhere))
    if Feature.TRANSFERS in features:
        moves = pl.when(chance() < truth.moved_share).then(some_day(0.3, 0.7)).otherwise(days)
        vehicles = vehicles.with_columns(moves=moves)
    if Feature.OVERHAULS in features:
        vehicles = vehicles.with_columns(
            first_overhaul=pl.max_horizontal(
                pl.col("first_age") + truth.overhaul_every * chance(), truth.overhaul_every
            )
        )
    if Feature.BAD_ONES_RETIRED in features:
        worst = pl.col("frailty").rank("ordinal", descending=True) <= truth.retired_share * len(vehicles)
        vehicles = vehicles.with_columns(
            leaves=pl.when(worst).then(some_day(0.3, 0.8)).otherwise(days).clip(None, days)
        )
        vehicles = vehicles.with_columns(pl.col("stored", "returns").clip(None, pl.col("leaves")))
    return vehicles.with_columns(later_depot=(pl.col("first_depot") + (pl.col("moves") < days)) % depots)
