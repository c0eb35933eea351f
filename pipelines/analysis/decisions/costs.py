"""The cost of failures for each unit of usage, and the usage between road calls."""

import numpy as np

from estimators.digits import percent
from estimators.doubts import Doubt
from estimators.estimate import Estimate, Floats, Ints, critical, divide, log_limits, sum_by, unavailable
from estimators.histories import distinct
from estimators.rates import ONE_VEHICLE, ROBUST, rates, ratios
from estimators.results import FLEET, Results
from estimators.text import Text, listed
from pipelines.analysis.core import NOT_OBSERVED
from pipelines.analysis.decisions.scope import MOST_MISSING, rows_without_column
from pipelines.analysis.fleet import Fleet, Grouping

NO_COSTS = Text("No failure has a cost.")


def _by_vehicle_and_group(fleet: Fleet, grouping: Grouping) -> tuple[Ints, Floats, Ints]:
    """One row for each vehicle in each group: its group and usage there, and the row of each counted failure."""
    failures = fleet.failures
    if grouping is fleet.whole or not fleet.moves(grouping):
        return grouping.code, fleet.sums["usage"], failures.vehicle[failures.counted]
    groups = len(grouping.labels)
    keys, row = distinct(fleet.cells.vehicle.astype(np.int64) * groups + fleet.by_cell(grouping).code)
    return keys % groups, sum_by(row, fleet.cell_sums["usage"], len(keys)), row[failures.cell[failures.counted]]


def add_costs(fleet: Fleet, results: Results) -> None:
    """Add `cost_per_usage` for the fleet and its groups, and a doubt where many failures have no cost."""
    cost = fleet.failures.cost[fleet.failures.counted]
    known = np.isfinite(cost)
    if fleet.no_flow or not known.any():
        results.add("cost_per_usage", FLEET, unavailable(fleet.no_flow or NO_COSTS))
        return
    cost, incomplete = np.nan_to_num(cost), []
    for grouping in (fleet.whole, *fleet.groupings):
        code, usage, row = _by_vehicle_and_group(fleet, grouping)
        groups, of_failure = len(grouping.labels), code[row]
        sums = ratios(sum_by(row, cost, len(code)), usage, code, groups, fleet.confidence)
        counts, costed = sum_by(of_failure, None, groups), sum_by(of_failure, known, groups)
        # However alike the vehicles happen to be, the sum is no surer than that of so many separate failures.
        by_chance = critical(fleet.confidence, costed - 1) * divide(
            np.sqrt(sum_by(of_failure, cost**2, groups)), sums.top
        )
        value = 1000 * divide(sums.top, sums.bottom)
        lower, upper = log_limits(value, np.maximum(sums.half_width, by_chance))
        for place, group in enumerate(grouping.groups):
            count, missing = round(costed[place]), round(counts[place] - costed[place])
            if not sums.bottom[place] or (missing and not count):
                estimate = unavailable(NO_COSTS if missing else NOT_OBSERVED)
            elif sums.vehicles[place] < 2 or value[place] <= 0:
                estimate = Estimate(value[place], n=count, note=ONE_VEHICLE if value[place] > 0 else "")
            else:
                estimate = Estimate(value[place], lower[place], upper[place], count, ROBUST)
            if missing and count:
                estimate = estimate.noting(Text("Failures with no cost, which add nothing: {count}.", count=missing))
                incomplete += [group] if missing > MOST_MISSING * counts[place] and missing > 1 else []
            results.add("cost_per_usage", group, estimate, cost=sums.top[place], usage=sums.bottom[place])
    if incomplete:
        detail = (
            Text(
                "{share} of the failures have no cost, so the cost by usage is too low.",
                share=percent(1 - known.mean()),
            )
            if FLEET in incomplete
            else Text(
                "In these groups over a tenth of the failures have no cost, so the cost by usage is too low: {names}.",
                names=listed("=".join(group) for group in incomplete),
            )
        )
        fix = Text("Fill in the costs, with 0 where a repair was free.")
        results.doubts.append(
            Doubt("costs_missing", detail, fix, metrics=("cost_per_usage",), groups=tuple(incomplete))
        )


def add_road_calls(fleet: Fleet, results: Results) -> None:
    """Add `road_calls` and `mtbf_road_call` for the fleet and its groups."""
    failures, metrics = fleet.failures, ("road_calls", "mtbf_road_call")
    if fleet.no_flow or not fleet.has_road_calls:
        for name in metrics:
            results.add(name, FLEET, unavailable(fleet.no_flow or Text("The failure log has no road_call column.")))
        return
    for grouping in (fleet.whole, *fleet.groupings):
        code, usage, row = _by_vehicle_and_group(fleet, grouping)
        calls, groups = sum_by(row, failures.road_call[failures.counted], len(code)), len(grouping.labels)
        found = rates(calls, usage, code, groups, fleet.confidence, fleet.robust)
        for group, rate, run in zip(grouping.groups, found, sum_by(code, usage, groups), strict=True):
            results.add("road_calls", group, Estimate(rate.n) if run else rate)
            results.add("mtbf_road_call", group, rate.inverted(), usage=run, road_calls=rate.n)
    if lacking := rows_without_column(fleet, failures.road_call & failures.counted, failures.counted):
        detail = Text("{count} failures come from exports that mark no road call, unlike the others.", count=lacking)
        fix = Text("Export those months again with the road_call column, or leave them out of the period.")
        results.doubts.append(Doubt("road_calls_unmarked", detail, fix, metrics=metrics))
