"""The forecast by group, and its backtest on the fleet's own past months."""

import numpy as np

from estimators.estimate import Estimate, divide, sum_by, unavailable
from estimators.flow_details import ForecastDetail, PastForecast
from estimators.forecast import Monthly, backtest, count_interval, labor_interval, outlook
from estimators.results import FLEET, Results
from estimators.text import Text
from pipelines.analysis.fleet import Fleet, Grouping

BACKTEST = ("backtest_coverage", "backtest_error", "naive_error")
OWN_LABOR_FROM = 30


def add_forecast(fleet: Fleet, results: Results) -> None:
    groupings, days = [fleet.whole, *fleet.groupings], fleet.config.forecast.days
    fault = fleet.no_flow or fleet.flow_caution
    if not fault and not fleet.sums["days"].any():
        fault = Text("A forecast needs dated usage, from an odometer log or on the days axis.")
    if fault:
        _add_missing(groupings, fault, results)
        return
    monthly, first = _monthly(fleet)
    active = fleet.column("active")
    ahead = outlook(monthly, len(monthly.days), active, days)
    if isinstance(ahead, str):
        _add_missing(groupings, ahead, results)
        return
    rows = fleet.technical & np.isfinite(fleet.failure["labor_hours"])
    vehicle, hours = fleet.failure["vehicle"][rows], fleet.failure["labor_hours"][rows]
    labor = [sum_by(vehicle, values, fleet.size) for values in (None, hours, hours**2)]
    for grouping in groupings:
        mean, variance = ahead.by_group(grouping.code, len(grouping.labels))
        # A group with few recorded repairs borrows the fleet's labor.
        own = grouping.sums(labor[0]) >= OWN_LABOR_FROM
        n, total, squares = (np.where(own, grouping.sums(values), values.sum()) for values in labor)
        each, vehicles = divide(total, n), grouping.sums(active)
        spread = np.maximum(divide(squares - n * each**2, n - 1), 0)
        for g, group in enumerate(grouping.groups):
            results.add(
                "forecast.failures",
                group,
                count_interval(mean[g], variance[g], fleet.confidence),
                days=days,
                vehicles=vehicles[g],
            )
            estimate = labor_interval(mean[g], variance[g], (each[g], spread[g], int(n[g])), fleet.confidence)
            results.add("forecast.labor_hours", group, estimate, failures=mean[g], mean_labor=each[g])
    _add_backtest(fleet, monthly, first, results)


def _add_missing(groupings: list[Grouping], reason: str, results: Results) -> None:
    for group in (group for grouping in groupings for group in grouping.groups):
        for metric in ("failures", "labor_hours", *(BACKTEST if group == FLEET else ())):
            results.add(f"forecast.{metric}", group, unavailable(reason))


def _monthly(fleet: Fleet) -> tuple[Monthly, int]:
    """The months since the last gap in the failure log, and the place of the first of them."""
    spans, edges = fleet.plan.usage_spans, fleet.plan.edges
    first = min(int(np.searchsorted(edges, spans[-1][0])), len(edges) - 2) if len(spans) > 1 else 0
    months, tables = len(edges) - 1, fleet.timeline.months
    rows = fleet.placed[fleet.failure["dated"][fleet.placed]]
    cell, age = fleet.month[rows] * fleet.size + fleet.failure["vehicle"][rows], fleet.failure["age"][rows]
    with np.errstate(divide="ignore"):
        sums = [
            sum_by(cell, values, months * fleet.size).reshape(months, -1)[first:] for values in (None, age, np.log(age))
        ]
    ages = np.cumsum(np.vstack([tables["start_age"][:, first], tables["usage"].T[first:]]), axis=0)
    model = (fleet.attribute("model") or fleet.whole).code
    return Monthly(ages, np.ascontiguousarray(tables["days"].T[first:]), sums[0], sums[1], sums[2], model), first


def _add_backtest(fleet: Fleet, monthly: Monthly, first: int, results: Results) -> None:
    tested = backtest(monthly, fleet.whole_months[first:], fleet.confidence)
    months, names = len(tested), fleet.timeline.month_names[first:]
    shown = tuple(PastForecast(names[past.month], past.forecast, past.actual, past.naive) for past in tested)
    results.keep(ForecastDetail(fleet.config.forecast.days, shown))
    if not months:
        for metric in BACKTEST:
            results.add(
                f"forecast.{metric}",
                FLEET,
                unavailable(Text("A backtest needs four months, and five earlier failures.")),
            )
        return
    inside = sum((past.forecast.lower or 0) <= past.actual <= (past.forecast.upper or 0) for past in tested)
    results.add("forecast.backtest_coverage", FLEET, Estimate(inside / months, n=months), inside=inside, months=months)
    errors = {
        "backtest_error": sum(abs(past.actual - (past.forecast.value or 0)) for past in tested),
        "naive_error": sum(abs(past.actual - past.naive) for past in tested),
    }
    for metric, error in errors.items():
        results.add(
            f"forecast.{metric}", FLEET, Estimate(error / months, n=months), absolute_errors=error, months=months
        )
