"""The estimators, on pandas or polars frames or plain values. Each gives what a run gives for the same data.

`events` has the columns `vehicle_id`, `age` and `event` (start, failure or end), and may have `count` and `cost`.
Among the dated logs, `usage` stands in for `odometer`, and `status` for `downtime`.
"""

from collections.abc import Callable, Iterable, Sequence
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from estimators.distributions import fit_families
from estimators.estimate import Estimate, Floats, sum_by
from estimators.flow import MOST_BINS, binned_flow, bins_needed, choose_bin_width
from estimators.mcf import Curve, mean_cumulative
from estimators.rates import means, rates
from estimators.results import FLEET, Results
from fleetrel._tables import Estimates, Table
from pipelines.analysis import diagnostics, estimates, forecasting, groups, repairs, trends
from pipelines.analysis.ageing import add_fleet_trend, add_group_ratios
from pipelines.analysis.event_frames import mark_doubts, read_events
from pipelines.analysis.fleet import Fleet
from pipelines.analysis.flow_model import flow_model
from pipelines.analysis.late_entry import add_lateness_doubts
from pipelines.analysis.seasons import add_seasons
from pipelines.analysis.vehicles import compare_vehicles
from pipelines.definitions.config import Config, Estimation
from pipelines.definitions.errors import InputError
from pipelines.definitions.validation import validated
from pipelines.orchestration.frames import fleet_of
from reports.tables import estimates_table, finite

FACTORS = (
    *("ageing.beta", "rate_ratio", "season.factor", "step.rate_ratio"),
    *(f"{kind}.{name}" for kind in ("diagnostics", "change") for name in diagnostics.ADJUSTED),
)
TIME_METRICS = ("hours_", "k_", "availability", "mtbf_hours", "mttr", "repairs_open")


def _settings(**keys: Any) -> Estimation:
    return validated(Estimation, keys, "argument")


def _estimates(results: Results, *prefixes: str) -> Estimates:
    table = estimates_table(results)
    return Estimates(table.filter(pl.any_horizontal(pl.col("metric").str.starts_with(p) for p in prefixes or [""])))


def _points(curve: Curve, *columns: str) -> Table:
    return Table(finite(pl.DataFrame({name: getattr(curve, name) for name in columns})))


def _numbers(values: Any, name: str, may_be_empty: bool = True) -> Floats:
    try:
        numbers = np.atleast_1d(np.asarray(values, float))
    except (TypeError, ValueError):
        raise InputError(f"{name}: must be numbers. Convert them first, durations to hours.") from None
    temporal = np.asarray(values).dtype.kind in "mM"
    if temporal or numbers.ndim > 1 or np.isinf(numbers).any() or (numbers < 0).any():
        raise InputError(f"{name}: must be one column of finite numbers of 0 or more, with durations in hours.")
    if not may_be_empty and np.isnan(numbers).any():
        raise InputError(f"{name}: has an empty value. Fill it in, or drop that vehicle.")
    return numbers


def omega(
    events: Any = None, *, failures: Any = None, usage: Any = None, confidence: float = 0.95, interval: str = "robust"
) -> Estimates:
    """The failure flow per 1,000 usage units, and `mtbf`: from `events`, or from each vehicle's failures and usage."""
    robust = _settings(confidence=confidence, interval=interval).interval == "robust"
    if events is not None and failures is None and usage is None:
        histories = read_events(events).histories
        failures, usage = histories.failures, histories.usage
    elif events is not None or failures is None or usage is None:
        raise InputError("omega: give either events, or both failures and usage.")
    counts, exposure = _numbers(failures, "failures", False), _numbers(usage, "usage", False)
    if len(counts) != len(exposure) or (counts % 1).any():
        raise InputError("omega: give one whole number of failures, and one usage, for each vehicle.")
    rate, results = rates(counts, exposure, np.zeros(len(counts), np.int64), 1, confidence, robust)[0], Results()
    found = {"usage": Estimate(exposure.sum()), "failures": Estimate(counts.sum())}
    for name, estimate in (found | {"omega": rate.scaled(1000), "mtbf": rate.inverted()}).items():
        results.add(name, FLEET, estimate)
    return _estimates(results)


def failure_flow(
    events: Any, *, bin_width: float | None = None, confidence: float = 0.95, interval: str = "robust"
) -> Table:
    """ω(l) per 1,000 usage units, in bins of age: `x, x_end, value, lower, upper, n`."""
    robust = _settings(bin_width=bin_width, confidence=confidence, interval=interval).interval == "robust"
    histories = read_events(events).histories
    width = bin_width or choose_bin_width(histories)
    if bins_needed(histories, width) > MOST_BINS:
        raise InputError(f"failure_flow: a bin_width of {width:g} gives over {MOST_BINS:,} bins. Give a wider one.")
    return _points(binned_flow(histories, width, confidence, robust), "x", "x_end", "value", "lower", "upper", "n")


def mcf(events: Any, *, cost: bool = False, confidence: float = 0.95) -> Table:
    """Ω(l), or with `cost` the cumulative cost, at every age of failure: `x, value, se, lower, upper, n`."""
    _settings(confidence=confidence)
    log = read_events(events)
    if cost and (log.cost is None or np.isnan(log.cost).any()):
        raise InputError('events: cost=True needs a "cost" for every failure. Fill it in, with 0 where there was none.')
    curve = mean_cumulative(log.histories, log.cost if cost else None, confidence)
    return _points(curve, "x", "value", "se", "lower", "upper", "n")


def _trend(events: Any, confidence: float) -> Results:
    _settings(confidence=confidence)
    log, results = read_events(events), Results()
    trends.add_trend(results, FLEET, log.histories, log.flow_model(confidence))
    mark_doubts(results)
    return results


def trend(events: Any, *, confidence: float = 0.95) -> Estimates:
    """Is the flow constant? The `trend.*` tests, `dispersion`, and `trend.verdict`, whose note has the words."""
    return _estimates(_trend(events, confidence), "trend.", "dispersion")


def growth(events: Any, *, confidence: float = 0.95) -> Estimates:
    """The pooled `power_law.*` and `log_linear.*` fits of the flow over age.

    A fit is doubted where it misses Ω, or takes differences between vehicles for ageing. `ageing` does not.
    """
    return _estimates(_trend(events, confidence), "power_law.", "log_linear.")


def compare_groups(
    events: Any, by: str = "model", *, holding: str | Sequence[str] = (), confidence: float = 0.95
) -> Estimates:
    """Each group against the rest: `rate_ratio`, `rate_ratio_p`, `rate_ratio_plain` and `mcf_difference.p`.

    `by` is a column of `events`. `rate_ratio` holds age fixed, and the columns in `holding`:

        fleetrel.compare_groups(events, "model", holding="depot").get("rate_ratio", model="B")
    """
    _settings(confidence=confidence)
    log, results = read_events(events), Results()
    groupings = {found.name: found for found in map(log.grouping, (by, *_names(holding)))}
    flow, asked = log.flow_model(confidence, list(groupings.values())), next(iter(groupings.values()))
    groups.add_comparisons(results, flow, list(groupings), [(asked, log.histories, asked.code[log.histories.vehicle])])
    mark_doubts(results)
    return _estimates(results)


def _names(names: str | Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def vehicle_ratios(
    events: Any, by: str | None = None, *, bad_vehicle_ratio: float = 1.5, confidence: float = 0.95
) -> Table:
    """Each vehicle against its peers at the same age, as in vehicles.csv. Peers have the same value of `by`."""
    settings, log = _settings(bad_vehicle_ratio=bad_vehicle_ratio, confidence=confidence), read_events(events)
    peers = log.grouping(by).code if by else np.zeros(len(log.vehicles), np.int64)
    own = {
        "vehicle_id": log.vehicles["vehicle_id"],
        "usage": log.histories.usage,
        "failures": log.histories.failures.astype(int),
    }
    return Table(finite(pl.DataFrame(own | compare_vehicles(log.histories, peers, settings))))


def mttr(durations: Any, vehicles: Iterable[Any] | None = None, *, confidence: float = 0.95) -> Estimates:
    """The mean of finished repairs' hours. Give each one's vehicle, and the limits allow for unlike vehicles."""
    _settings(confidence=confidence)
    hours = _numbers(durations, "durations")
    owners = np.zeros(len(hours)) if vehicles is None else np.array([str(vehicle) for vehicle in vehicles])
    if len(owners) != len(hours):
        raise InputError("mttr: give one vehicle for each duration.")
    names, owner = np.unique(owners[~np.isnan(hours)], return_inverse=True)
    total, squares, count = (sum_by(owner, hours[~np.isnan(hours)] ** power, len(names)) for power in (1, 2, 0))
    results = Results()
    results.add("mttr", FLEET, means(total, squares, count, np.zeros(len(names), np.int64), 1, confidence)[0])
    return _estimates(results)


def fit_distributions(
    values: Any, unfinished: Any = (), *, measure: str = "labor", confidence: float = 0.95
) -> Estimates:
    """All six families, as `labor.FAMILY.*` or `duration.FAMILY.*`. `unfinished` values are right-censored."""
    _settings(confidence=confidence)
    if measure not in repairs.MEASURES:
        raise InputError(f'fit_distributions: measure is "{measure}". Give "labor" or "duration".')
    fits = fit_families(_numbers(values, "values"), _numbers(unfinished, "unfinished"), confidence)
    repairs.add_fit_figures(results := Results(), measure, FLEET, fits)
    return _estimates(results)


def _config(
    function: str,
    usage_unit: str | None,
    timezone: str,
    confidence: float,
    group_by: list[str] | None = None,
    **tables: Any,
) -> Config:
    fleet = {"usage_unit": usage_unit, "timezone": timezone, "group_by": group_by}
    return validated(Config, {"fleet": fleet, "estimate": {"confidence": confidence}, **tables}, function)


def _of_logs(logs: dict[str, Any], config: Config, *steps: Callable[[Fleet, Results], None]) -> Results:
    """Take these steps of a run on dated logs, and mark the figures with the doubts that a run would raise."""
    fleet = fleet_of(logs, config, None, None)
    results = estimates.core_estimates(fleet)
    for step in steps:
        step(fleet, results)
    add_lateness_doubts(fleet, flow_model(fleet).lateness, results)
    estimates.settle_doubts(fleet, results)
    return results


def time_metrics(
    downtime: Any = None,
    *,
    vehicles: Any = None,
    failures: Any = None,
    odometer: Any = None,
    usage: Any = None,
    status: Any = None,
    assignments: Any = None,
    from_date: date | str | None = None,
    to_date: date | str | None = None,
    timezone: str = "UTC",
    confidence: float = 0.95,
) -> Estimates:
    """Hours by state, `k_ti`, `k_g`, `k_pr`, `availability`, `mtbf_hours` and `mttr`, from dated logs."""
    if downtime is None and status is None and failures is None:
        raise InputError("time_metrics: give a downtime or a status log, or a failures log with durations.")
    logs = {
        "downtime": downtime,
        "vehicles": vehicles,
        "failures": failures,
        "odometer": odometer,
        "usage": usage,
        "status": status,
        "assignments": assignments,
    }
    fleet = fleet_of(logs, _config("time_metrics", None, timezone, confidence), from_date, to_date)
    estimates.settle_doubts(fleet, results := estimates.core_estimates(fleet))
    return _estimates(results, *TIME_METRICS)


def forecast(
    failures: Any,
    odometer: Any = None,
    *,
    vehicles: Any = None,
    days: int = 30,
    usage: Any = None,
    assignments: Any = None,
    usage_unit: str | None = None,
    timezone: str = "UTC",
    confidence: float = 0.95,
) -> Estimates:
    """Failures and labor in the `days` after the logs end, with the backtest: `forecast.*`."""
    config = _config("forecast", usage_unit, timezone, confidence, forecast={"days": days})
    logs = {
        "failures": failures,
        "odometer": odometer,
        "vehicles": vehicles,
        "usage": usage,
        "assignments": assignments,
    }
    return _estimates(_of_logs(logs, config, forecasting.add_forecast), "forecast.")


def vehicle_risks(
    failures: Any,
    odometer: Any = None,
    *,
    vehicles: Any = None,
    days: int = 30,
    usage: Any = None,
    assignments: Any = None,
    usage_unit: str | None = None,
    timezone: str = "UTC",
) -> Table:
    """For each vehicle, the failures `expected` in the `days` after the logs end, and its `risk` of at least one.

    Both are empty for a vehicle that is no longer active, and for all where the logs allow no forecast.
    """
    config = _config("vehicle_risks", usage_unit, timezone, 0.95, forecast={"days": days})
    fleet = fleet_of(
        {"failures": failures, "odometer": odometer, "vehicles": vehicles, "usage": usage, "assignments": assignments},
        config,
        None,
        None,
    )
    found, nothing = forecasting.vehicle_risk(fleet), np.full(fleet.size, np.nan)
    expected, risk = (found.expected, found.risk) if found else (nothing, nothing)
    return Table(finite(pl.DataFrame({"vehicle_id": fleet.timeline.ids, "expected": expected, "risk": risk})))


def diagnostics_effect(
    vehicles: Any,
    failures: Any,
    odometer: Any = None,
    *,
    downtime: Any = None,
    usage: Any = None,
    status: Any = None,
    assignments: Any = None,
    usage_unit: str | None = None,
    timezone: str = "UTC",
    confidence: float = 0.95,
) -> Estimates:
    """Did the improved diagnostic system pay? `diagnostics.*`, from `diagnostics_from` in `vehicles`."""
    logs = {
        "vehicles": vehicles,
        "failures": failures,
        "odometer": odometer,
        "downtime": downtime,
        "usage": usage,
        "status": status,
        "assignments": assignments,
    }
    config = _config("diagnostics_effect", usage_unit, timezone, confidence)
    results = _of_logs(logs, config, diagnostics.add_diagnostics)
    results.figures = {
        (metric, group): figure
        for (metric, group), figure in results.figures.items()
        if metric.startswith("diagnostics.") or group[0] == "diagnostics"
    }
    return _estimates(results)


def ageing(
    events: Any = None,
    *,
    failures: Any = None,
    odometer: Any = None,
    vehicles: Any = None,
    usage: Any = None,
    assignments: Any = None,
    usage_unit: str | None = None,
    timezone: str = "UTC",
    confidence: float = 0.95,
) -> Estimates:
    """Does a vehicle fail more as it ages? `ageing.beta` and `ageing.lambda` of Ω(l) = λ·l^β, and `trend.verdict`.

    Each vehicle is compared only with itself. Give `events`, or dated `failures` with `odometer`: from those it also
    allows for the season, overhauls and the diagnostic system.

        fleetrel.ageing(events)["ageing.beta"]
    """
    if (events is None) == (failures is None):
        raise InputError("ageing: give either events, or failures with odometer.")
    if events is not None:
        return _estimates(_trend(events, confidence), "ageing.", "trend.verdict")
    logs = {
        "failures": failures,
        "odometer": odometer,
        "vehicles": vehicles,
        "usage": usage,
        "assignments": assignments,
    }
    results = _of_logs(logs, _config("ageing", usage_unit, timezone, confidence), add_fleet_trend)
    return _estimates(results, "ageing.", "trend.verdict")


def factors(
    failures: Any,
    odometer: Any = None,
    *,
    vehicles: Any = None,
    assignments: Any = None,
    downtime: Any = None,
    group_by: str | Sequence[str] | None = None,
    usage: Any = None,
    status: Any = None,
    usage_unit: str | None = None,
    timezone: str = "UTC",
    confidence: float = 0.95,
) -> Estimates:
    """What moves the failure flow, each with the others held fixed: the report's table of factors.

    It has `ageing.beta`, the `rate_ratio` of each group in `group_by` (by default model and depot), `season.factor`,
    `step.rate_ratio`, the system's `diagnostics.*`, and `change.*` for each attribute that changes in `assignments`.

        found = fleetrel.factors(failures, odometer, vehicles=vehicles, assignments=assignments)
        found.get("season.factor", month_of_year="01"), found.get("change.rate_ratio", oil="synthetic")
    """
    logs = {"failures": failures, "odometer": odometer, "vehicles": vehicles, "usage": usage, "status": status}
    logs |= {"assignments": assignments, "downtime": downtime}
    config = _config("factors", usage_unit, timezone, confidence, None if group_by is None else _names(group_by))
    results = _of_logs(logs, config, add_fleet_trend, add_group_ratios, add_seasons, diagnostics.add_diagnostics)
    results.figures = {key: figure for key, figure in results.figures.items() if key[0] in FACTORS}
    return _estimates(results)
