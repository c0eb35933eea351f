"""The simulated fleets of the study of troubles, and the true value of each figure that is judged on them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np
import polars as pl

from estimators.estimate import Estimate
from estimators.results import FLEET, HEADLINES, Results
from pipelines.simulation.depot import LAST_DAY, MODEL_FACTORS, Truth

Logs = Mapping[str, pl.DataFrame]
RIGHT, DOUBTED, WRONG = "right", "doubted", "wrong"
Judge = Callable[[Results, Logs], str]

STEADY = Truth(beta=1, fitted_share=0)
WEARING = Truth(beta=1.4, fitted_share=0)
USELESS_SYSTEM = Truth(beta=1, diagnostics_rate_ratio=1)
SELDOM = replace(STEADY, omega_at_reference=0.03)
TRUE_MTTR = 0.97 * STEADY.current_duration_mean + 0.03 * STEADY.medium_duration_scale * math.sqrt(math.pi / 2)
FORECAST_FROM, FORECAST_DAYS = date(2025, 12, 1), 30
REQUIRED_VEHICLES, TASK = 35, ("task", "peak")
# The two figures that are judged against what the simulated fleet itself did, rather than against a parameter.
CHANCE_WITHIN, LABOR_WITHIN = 0.1, 0.05


@dataclass(frozen=True)
class Case:
    """One kind of fleet, and a judge for each figure. `advised` says that the models must be run too."""

    trouble: str
    features: tuple[str, ...]
    truth: Truth
    judges: Mapping[str, Judge]
    vehicles: int = 40
    years: float = 3
    config: Mapping[str, Any] = field(default_factory=dict)
    last: date | None = None
    advised: bool = False


def _outcome(estimate: Estimate | None, is_right: Callable[[Estimate], bool]) -> str:
    """A figure that is withheld, with its reason, counts as doubted."""
    if estimate is None or not estimate.is_sound:
        return DOUBTED
    return RIGHT if is_right(estimate) else WRONG


def _holds(estimate: Estimate, truth: float) -> bool:
    return estimate.lower is not None and estimate.upper is not None and not estimate.excludes(truth)


def covers(metric: str, truth: float, group: tuple[str, str] = FLEET) -> Judge:
    """Right if the figure's limits hold the truth."""
    return lambda results, logs: _outcome(results.estimate(metric, group), lambda found: _holds(found, truth))


def true_omega(truth: Truth) -> float:
    """Of a steady fleet with equal numbers of the first two models."""
    return truth.omega_at_reference * float(np.mean(MODEL_FACTORS[:2]))


def _no_trend(results: Results, logs: Logs) -> str:
    return _outcome(results.estimate("trend.verdict"), lambda found: found.value == 0)


def _no_headline_doubt(results: Results, logs: Logs) -> str:
    return DOUBTED if any(results.figures[name, FLEET].estimate.doubt for name in HEADLINES) else RIGHT


def _forecast(results: Results, logs: Logs) -> str:
    ahead = pl.col("failed_at").is_between(FORECAST_FROM, FORECAST_FROM + timedelta(FORECAST_DAYS), closed="left")
    came = len(logs["failures"].filter(ahead, cause="technical"))
    return _outcome(results.estimate("forecast.failures"), lambda found: _holds(found, came))


def _k_ti_change(results: Results, logs: Logs) -> str:
    """Without the system, the fitted vehicles' technical repairs would have been 1 / 0.7 times as many."""
    fitted = logs["vehicles"].drop_nulls("diagnostics_from")
    since = logs["failures"].join(fitted, on="vehicle_id").filter(pl.col("failed_at") >= pl.col("diagnostics_from"))
    repair_hours = len(since.filter(cause="technical")) * TRUE_MTTR
    hours = 24 * float((LAST_DAY - fitted["diagnostics_from"]).dt.total_days().sum())
    gain = repair_hours * (1 / Truth().diagnostics_rate_ratio - 1) / hours
    return covers("diagnostics.k_ti_change", gain)(results, logs)


def _enough_vehicles(results: Results, logs: Logs) -> str:
    noons = pl.datetime_range(datetime(2023, 3, 1, 12), datetime(2025, 12, 31, 12), "1d", eager=True).to_numpy()
    down = logs["downtime"].with_columns(pl.col("ended_at").fill_null(datetime(2100, 1, 1)))
    begun, ended = (np.searchsorted(down[name].sort().to_numpy(), noons) for name in ("started_at", "ended_at"))
    met = float(np.mean(len(logs["vehicles"]) - (begun - ended) >= REQUIRED_VEHICLES))
    return _outcome(
        results.estimate("task.p_enough", TASK),
        lambda found: _holds(found, met) or abs((found.value or 0) - met) <= CHANCE_WITHIN,
    )


def _planned_labor(results: Results, logs: Logs) -> str:
    recorded = logs["failures"].filter(repair_class="current")["labor_hours"].to_numpy().mean()
    repairs = results.value("demand.current", ("demand", "default")) or math.nan
    return _outcome(
        results.estimate("demand.current_labor_hours", ("demand", "default")),
        lambda found: abs((found.value or 0) / repairs / recorded - 1) <= LABOR_WITHIN,
    )


def _sound(vehicles: int) -> Case:
    judges = {
        "any headline figure's doubt": _no_headline_doubt,
        "omega": covers("omega", true_omega(STEADY)),
        "mttr": covers("mttr", TRUE_MTTR),
        "ageing.beta": covers("ageing.beta", 1),
        "rate_ratio": covers("rate_ratio", MODEL_FACTORS[1], ("model", "B")),
    }
    return Case(f"None: a sound fleet of {vehicles}", (), STEADY, judges, vehicles)


SOUTH = ("depot", "South")
CASES = (
    _sound(20),
    _sound(40),
    Case(
        "One depot's export starts late",
        ("depot_gap",),
        STEADY,
        {"omega": covers("omega", true_omega(STEADY)), "rate_ratio": covers("rate_ratio", 1, SOUTH)},
    ),
    Case(
        "Older model years were always worse", ("worse_old_models",), STEADY, {"ageing.beta": covers("ageing.beta", 1)}
    ),
    Case("Bad vehicles are retired early", ("bad_ones_retired",), WEARING, {"ageing.beta": covers("ageing.beta", 1.4)}),
    Case(
        "Overhauls renew",
        ("overhauls",),
        replace(WEARING, beta=2),
        {"ageing.beta": covers("ageing.beta", 2)},
    ),
    Case(
        "A good model works at a harsh depot",
        ("harsh_depot",),
        STEADY,
        {"rate_ratio": covers("rate_ratio", STEADY.good_model_factor, ("model", "B"))},
    ),
    Case(
        "Vehicles change depot",
        ("transfers",),
        STEADY,
        {"rate_ratio": covers("rate_ratio", STEADY.harsh_depot_factor, SOUTH)},
    ),
    Case(
        "Everyone's failures change when the system arrives",
        ("new_contractor",),
        USELESS_SYSTEM,
        {"diagnostics.rate_ratio": covers("diagnostics.rate_ratio", 1)},
    ),
    Case(
        "It is fitted after a run of bad luck",
        ("fitted_after_bad_luck",),
        replace(USELESS_SYSTEM, frailty_variance=0.03),
        {"diagnostics.rate_ratio": covers("diagnostics.rate_ratio", 1)},
    ),
    Case(
        "It is fitted to worse vehicles",
        (),
        Truth(beta=1, storage_share=0),
        {"diagnostics.k_ti_change": _k_ti_change, "diagnostics.rate_ratio": covers("diagnostics.rate_ratio", 0.7)},
        years=4,
    ),
    Case(
        "A depot has good and bad months",
        ("depot_shocks",),
        replace(STEADY, frailty_variance=0.02),
        {"rate_ratio": covers("rate_ratio", 1, SOUTH), "trend.verdict": _no_trend},
    ),
    Case(
        "Hard winters",
        ("hard_winters",),
        STEADY,
        {"forecast.failures": _forecast, "trend.verdict": _no_trend},
        last=FORECAST_FROM - timedelta(days=1),
    ),
    Case("Hard winters, with half a year of data", ("hard_winters",), STEADY, {"trend.verdict": _no_trend}, years=0.5),
    Case(
        "Orders are entered weeks late",
        ("entered_late",),
        STEADY,
        {"omega of the last month": covers("omega", true_omega(STEADY), ("month", f"{LAST_DAY:%Y-%m}"))},
    ),
    Case(
        "The odometer is read only at repairs",
        ("read_only_at_repairs",),
        SELDOM,
        {"omega": covers("omega", true_omega(SELDOM))},
    ),
    Case("One visit is several rows", ("split_visits",), STEADY, {"omega": covers("omega", true_omega(STEADY))}),
    Case(
        "Repairs wait for parts",
        ("waiting_for_parts",),
        replace(STEADY, storage_share=0, used_share=1),
        {"task.p_enough": _enough_vehicles},
        config={"task": [{"name": TASK[1], "hours": 8, "required_vehicles": REQUIRED_VEHICLES}]},
        advised=True,
    ),
    Case(
        "Labor is skewed, and rounded to zero",
        ("rounded_labor",),
        replace(STEADY, current_labor_mean=3),
        {"demand.current_labor_hours": _planned_labor},
        advised=True,
    ),
    Case(
        "A few defects on delivery",
        ("delivery_defects",),
        replace(WEARING, beta=1.6, used_share=0, omega_at_reference=0.07, defects_on_delivery=0.25),
        {"power_law.beta": covers("power_law.beta", 1.6), "ageing.beta": covers("ageing.beta", 1.6)},
    ),
)
