"""The estimators, on pandas or polars frames or plain values. Each gives what a run gives for the same data.

`events` has the columns `vehicle_id`, `age` and `event` (start, failure or end), and may have `count` and `cost`.
"""

from collections.abc import Iterable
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
from pipelines.analysis import ageing, diagnostics, estimates, forecasting, repairs
from pipelines.analysis.event_frames import read_events
from pipelines.analysis.vehicles import compare_vehicles
from pipelines.definitions.config import Config, Estimation
from pipelines.definitions.errors import InputError
from pipelines.definitions.validation import validated
from pipelines.orchestration.frames import fleet_of
from reports.tables import estimates_table, finite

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


def trend(events: Any, *, confidence: float = 0.95) -> Estimates:
    """Is the flow constant? The `trend.*` tests, `dispersion`, and `trend.verdict`, whose note has the words."""
    _settings(confidence=confidence)
    ageing.add_trend(results := Results(), FLEET, read_events(events).histories, confidence)
    return _estimates(results, "trend.", "dispersion")


def growth(events: Any, *, confidence: float = 0.95) -> Estimates:
    """The `power_law.*` and `log_linear.*` fits of the flow over age."""
    _settings(confidence=confidence)
    ageing.add_trend(results := Results(), FLEET, read_events(events).histories, confidence)
    return _estimates(results, "power_law.", "log_linear.")


def compare_groups(events: Any, by: str = "model", *, confidence: float = 0.95) -> Estimates:
    """`rate_ratio` and `mcf_difference.p` of each group against the rest. `by` is a column of `events`."""
    _settings(confidence=confidence)
    log, results = read_events(events), Results()
    grouping = log.grouping(by)
    for place, group in enumerate(grouping.groups):
        ageing.add_comparison(results, group, log.histories, grouping.code == place, confidence)
    return _estimates(results)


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


def _config(function: str, usage_unit: str | None, timezone: str, confidence: float, **tables: Any) -> Config:
    fleet = {"usage_unit": usage_unit, "timezone": timezone}
    return validated(Config, {"fleet": fleet, "estimate": {"confidence": confidence}, **tables}, function)


def time_metrics(
    downtime: Any = None,
    *,
    vehicles: Any = None,
    failures: Any = None,
    odometer: Any = None,
    from_date: date | str | None = None,
    to_date: date | str | None = None,
    timezone: str = "UTC",
    confidence: float = 0.95,
) -> Estimates:
    """Hours by state, `k_ti`, `k_g`, `k_pr`, `availability`, `mtbf_hours` and `mttr`, from dated logs."""
    if downtime is None and failures is None:
        raise InputError("time_metrics: give a downtime log, or a failures log with durations.")
    logs = {"downtime": downtime, "vehicles": vehicles, "failures": failures, "odometer": odometer}
    fleet = fleet_of(logs, _config("time_metrics", None, timezone, confidence), from_date, to_date)
    return _estimates(estimates.core_estimates(fleet), *TIME_METRICS)


def forecast(
    failures: Any,
    odometer: Any = None,
    *,
    vehicles: Any = None,
    days: int = 30,
    usage_unit: str | None = None,
    timezone: str = "UTC",
    confidence: float = 0.95,
) -> Estimates:
    """Failures and labor in the `days` after the logs end, with the backtest: `forecast.*`."""
    config = _config("forecast", usage_unit, timezone, confidence, forecast={"days": days})
    fleet = fleet_of({"failures": failures, "odometer": odometer, "vehicles": vehicles}, config, None, None)
    forecasting.add_forecast(fleet, results := Results(fleet.plan.unit))
    return _estimates(results)


def diagnostics_effect(
    vehicles: Any,
    failures: Any,
    odometer: Any = None,
    *,
    downtime: Any = None,
    usage_unit: str | None = None,
    timezone: str = "UTC",
    confidence: float = 0.95,
) -> Estimates:
    """Did the improved diagnostic system pay? `diagnostics.*`, from `diagnostics_from` in `vehicles`."""
    logs = {"vehicles": vehicles, "failures": failures, "odometer": odometer, "downtime": downtime}
    fleet = fleet_of(logs, _config("diagnostics_effect", usage_unit, timezone, confidence), None, None)
    diagnostics.add_diagnostics(fleet, results := Results(fleet.plan.unit))
    return _estimates(results)
