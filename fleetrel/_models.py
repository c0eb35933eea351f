"""The five models, from plain values. Their inputs are the keys of their tables in fleetrel.toml.

An input that is left out costs only the results that need it, and their note names it. An unknown keyword, or a value
outside its range, raises InputError.
"""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, Never

from estimators.models.entries import Scenario
from fleetrel._tables import Estimates
from pipelines.definitions.validation import validated
from pipelines.orchestration.scenarios import evaluate_scenario
from reports.tables import estimates_table


def _evaluate(table: str, tables: Mapping[str, Sequence[Mapping[str, Any]]]) -> Estimates:
    scenario = validated(Scenario, tables, f"fleetrel.{table}")
    rows = estimates_table(evaluate_scenario(scenario)).filter(group_by=table)
    return Estimates(rows.filter(rows["group"] != "all") if len(scenario.demand) == 1 else rows)


def _one_entry(table: str, arguments: Mapping[str, Any]) -> Estimates:
    """`arguments` are a model function's own. The table checks the `unknown` ones too, and suggests the nearest key."""
    entry = {key: value for key, value in arguments.items() if key != "unknown"} | arguments["unknown"]
    return _evaluate(table, {table: [entry]})


def task(
    *,
    name: str = "default",
    vehicles: int | None = None,
    hours: float | None = None,
    mtbf_hours: float | None = None,
    mttr: float | None = None,
    operational_loss_share: float | None = None,
    restored_share: float | None = None,
    other_systems: Sequence[float] = (),
    required_probability: float | None = None,
    required_vehicles: int | None = None,
    operating_hours_per_day: float = 24,
    **unknown: Never,
) -> Estimates:
    """Can the fleet do this job? The chance that vehicles which start in order are serviceable at its end.

    Args:
        name: The entry's name, which is the `group` of its results.
        vehicles: The vehicles assigned.
        hours: The length of the task.
        mtbf_hours: Operating hours between failures, never distance.
        mttr: Hours from a failure to restoration.
        operational_loss_share: The share lost to accidents and misuse during the task. Default 0.
        restored_share: The share of those that are back before it ends. Default 0.
        other_systems: The chance that each other system, such as dispatch or fuel, does its part.
        required_probability: The chance with which the requirement must be met.
        required_vehicles: The vehicles that must be running at the end.
        operating_hours_per_day: It scales an MTBF from logs, so it has no effect here.

    Example:
        >>> found = task(hours=8, mtbf_hours=200, mttr=6, required_vehicles=38, required_probability=0.95)
        >>> found["task.vehicles_needed"].value
        41.0
    """
    return _one_entry("task", locals())


def program(*entries: Mapping[str, Any]) -> Estimates:
    """Is a reliability program worth its cost? Each entry is a dict with a `name`, and the first is the baseline.

    An entry has a `cost`, the usage to the first failure `first_length` with its chance `p_first`, and either
    `periods`, or a `life` with one `p` and `k_ti`. A later entry takes from the baseline what it leaves out, scaled by
    its `omega_factor` on failures and its `downtime_factor` on the length of a repair.

    Example:
        >>> today = dict(name="today", cost=100, first_length=5000, p_first=0.8, life=305_000, p=0.9, k_ti=0.7)
        >>> found = program(today, dict(name="new oil", cost=110, omega_factor=0.99))
        >>> round(found.get("program.delta_w", program="new oil").value, 4)
        0.004
    """
    return _evaluate("program", {"program": entries})


def demand(
    *,
    name: str = "default",
    vehicles: int | None = None,
    days: float | None = None,
    daily_usage: float | None = None,
    route_length: float | None = None,
    maneuver_factor: float = 1,
    usage_per_current_repair: float | None = None,
    usage_to_overhaul: float | None = None,
    usage_to_write_off: float | None = None,
    overhauled: bool = False,
    road: float = 1,
    climate: float = 1,
    duty: float = 1,
    correction: Literal["inverse", "as_published"] = "inverse",
    current_labor_mean: float | None = None,
    current_labor_max: float | None = None,
    medium_labor_mean: float | None = None,
    medium_labor_sd: float | None = None,
    medium_labor_max: float | None = None,
    medium_duration_scale: float | None = None,
    labor_bands: Sequence[float] = (5, 20, 30),
    medium_labor_bands: Sequence[float] = (60, 85, 110),
    duration_hours: Sequence[float] = (24, 48, 96),
    **unknown: Never,
) -> Estimates:
    """How many repairs of each class will the coming days bring, and how much labor?

    Args:
        name: The entry's name, which is the `group` of its results.
        vehicles, days: How many vehicles run, and for how long.
        daily_usage: A vehicle's usage in a day. Or give `route_length`, which is multiplied by `maneuver_factor`.
        usage_per_current_repair, usage_to_overhaul, usage_to_write_off: The norms, in units of usage.
        overhauled: Whether the vehicles have had an overhaul, which brings the medium repair forward.
        road, climate, duty: The conditions, where 1 is the best. `climate` is from 0.7, and the others from 0.6.
        correction: "inverse" lets harsh conditions bring more repairs, and "as_published" fewer.
        current_labor_mean, current_labor_max: The exponential labor of a current repair, in hours.
        medium_labor_mean, medium_labor_sd, medium_labor_max: The normal labor of a medium repair, in hours.
        medium_duration_scale: The scale of a medium repair's Rayleigh duration, in hours.
        labor_bands, medium_labor_bands: The hours of labor at which the repairs are divided into bands.
        duration_hours: The times within which finished medium repairs are counted.

    Example:
        >>> found = demand(vehicles=100, days=30, daily_usage=200, usage_per_current_repair=4000)
        >>> found["demand.current"].value
        150.0
    """
    return _one_entry("demand", locals())


def workshop(levels: Sequence[Mapping[str, Any]], demands: Sequence[Mapping[str, Any]]) -> Estimates:
    """Where will the repairs be done? A seeded simulation, whose limits are a prediction interval.

    Args:
        levels: In the order in which they take jobs, dicts with `name`, `max_job_hours` and `capacity_hours`.
        demands: Dicts with the keywords of `demand`.

    Example:
        >>> trucks = dict(vehicles=100, days=30, daily_usage=200, usage_per_current_repair=4000)
        >>> trucks |= dict(usage_to_overhaul=200_000, current_labor_mean=25, medium_labor_mean=85, medium_labor_sd=20)
        >>> round(workshop([dict(max_job_hours=20)], [trucks])["workshop.repaired"].value, -1)
        80.0
    """
    return _evaluate("workshop", {"workshop": levels, "demand": demands})


def life_cycle(
    *,
    name: str = "default",
    initial: float | None = None,
    stages: Sequence[Mapping[str, Any]] = (),
    fix_cost_growth: float = 10,
    mission_usage: float | None = None,
    **unknown: Never,
) -> Estimates:
    """Where is reliability won and lost, from design to operation?

    Args:
        name: The entry's name, which is the `group` of its results.
        initial: The reliability before the first stage.
        stages: Dicts with a `name`, the share `a` of faults that a step finds, the chance `b` that its own work is
            free of defects, and the number of `steps` (default 1).
        fix_cost_growth: How many times more a fix costs with each later stage.
        mission_usage: It compares the result with a fleet's logs, so it has no effect here.

    Example:
        >>> found = life_cycle(initial=0.5, stages=[dict(name="design", a=0.7, b=0.95)])
        >>> round(found["life_cycle.p_final"].value, 4)
        0.8075
    """
    return _one_entry("life_cycle", locals())


def service_interval(
    *,
    name: str = "default",
    omega: float | None = None,
    required_probability: float | None = None,
    usage: float | None = None,
    count_variance: float | None = None,
    overhaul_cost: float | None = None,
    failure_cost: float | None = None,
    power_law_beta: float | None = None,
    power_law_lambda: float | None = None,
    overhaul_rho: float | None = None,
    **unknown: Never,
) -> Estimates:
    """How often to service, how many failures to expect in between, and when to overhaul?

    Args:
        name: The entry's name, which is the `group` of its results.
        omega: Failures per 1,000 units of usage.
        required_probability: The chance of running from one service to the next without a failure.
        usage: The span over which failures are counted.
        count_variance: The variance of one vehicle's count over that span.
        overhaul_cost, failure_cost: In one currency.
        power_law_beta, power_law_lambda: A vehicle of age l has had λ·l^β failures.
        overhaul_rho: The share of the wear that an overhaul takes off. Default 1, which is as good as new.

    Example:
        >>> round(service_interval(omega=0.2, required_probability=0.9)["service_interval.usage"].value)
        527
    """
    return _one_entry("service_interval", locals())
