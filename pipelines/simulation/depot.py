"""The simulated depot's true parameters, and its vehicles."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl

from estimators.estimate import Floats

LAST_DAY = date(2025, 12, 31)
SUBSYSTEMS = {
    "brakes": 17, "electrical": 16, "engine": 13, "body": 11, "tires": 9, "transmission": 8,
    "suspension": 7, "cooling": 6, "fuel": 4, "climate": 4, "steering": 3, "exhaust": 2,
}  # fmt: skip
DEPOTS = ("North", "South", "East", "West")
MODEL_FACTORS = (1.0, 1.35, 0.75, 0.9, 1.1, 1.2, 0.8, 1.0)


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

    def cumulative(self, age: Floats) -> Floats:
        """Ω(l) of a vehicle whose factors are 1."""
        return self.omega_at_reference / 1000 * self.reference_age / self.beta * (age / self.reference_age) ** self.beta

    def age_at(self, cumulative: Floats) -> Floats:
        return self.reference_age * (cumulative / self.cumulative(np.array(self.reference_age))) ** (1 / self.beta)


@dataclass(frozen=True)
class Depot:
    """`vehicles` has a row for each, with days counted from `first_day`."""

    truth: Truth
    first_day: date
    days: int
    vehicles: pl.DataFrame


def make_depot(vehicles: int, years: float, truth: Truth, random: np.random.Generator) -> Depot:
    """The vehicles that fail most get the improved diagnostic system, the worst of them first."""
    days = max(round(years * 365.25), 1)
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
            "depot": [DEPOTS[index] if depots <= len(DEPOTS) else f"Depot {index + 1:02}" for index in depot],
            "frailty": frailty,
            "factor": frailty * np.array(MODEL_FACTORS)[model],
            "daily": daily,
            "first_age": first_age,
            "joins": joins,
            "in_service": joins - (first_age / daily).astype(int),
            "fitted": np.where(worst < 1, (0.4 + 0.3 * worst) * days, days).astype(int),
            "stored": stored.astype(int),
            "returns": np.minimum(stored + random.uniform(0.03, 0.08, vehicles) * min(days, 1100), days).astype(int),
        }
    )
    return Depot(truth, LAST_DAY - timedelta(days=days - 1), days, frame)
