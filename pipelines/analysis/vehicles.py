"""vehicles.csv: each vehicle against its model at the same age; and the odometer traces that show the cleaning."""

from typing import Any

import numpy as np
import polars as pl

from estimators.decisions.vehicles import FlaggingRule, OdometerTraces
from estimators.estimate import MIN_FAILURES, MIN_VEHICLES, Bools, Floats, Ints, divide, sum_by
from estimators.flow_details import VehicleRisk
from estimators.frailty import shrink
from estimators.histories import Histories
from estimators.results import Results
from pipelines.analysis.core import share_parts
from pipelines.analysis.fleet import Fleet
from pipelines.definitions.config import Estimation

LATER_COLUMNS = ("cost", "cost_per_usage", "downtime_hours", "risk", "doubt")
# The fleet's figures that are made of the same facts as the table's columns.
SAME_FACTS = ("usage", "omega", "k_ti", "availability", "cost_per_usage", "forecast.failures")


def compare_vehicles(histories: Histories, peers: Ints, settings: Estimation) -> dict[str, Any]:
    """The columns from `expected` to `flagged`. Vehicles with the same number in `peers` are compared."""
    failures, observed = histories.failures, histories.usage > 0
    expected, sizes = np.zeros(histories.vehicles), np.bincount(peers, observed)
    for place in np.flatnonzero(sizes > 1):
        expected += histories.of_vehicles(peers == place)[0].expected()
    alone = sizes[peers] <= 1
    expected[alone] = failures[alone]
    compared, flagged = observed & ~alone, np.zeros(histories.vehicles, bool)
    columns = {name: np.full(histories.vehicles, np.nan) for name in ("rate_ratio", "lower", "upper")}
    if compared.sum() >= MIN_VEHICLES and failures[compared].sum() >= MIN_FAILURES:
        found = shrink(failures[compared], expected[compared], settings.bad_vehicle_ratio, settings.confidence)
        for column, values in zip(columns.values(), (found.ratio, found.lower, found.upper), strict=True):
            column[compared] = values
        flagged[compared] = found.flagged
    return {"expected": expected, **columns, "flagged": flagged}


def add_vehicles(fleet: Fleet, results: Results) -> None:
    """Make the table of vehicles, up to their attributes. `finish_vehicles` adds the columns after those."""
    sums, models = fleet.sums, fleet.attribute("model") or fleet.whole
    compared = compare_vehicles(fleet.histories, models.code, fleet.config.estimate)
    up, down = share_parts(sums, "k_ti")
    table = pl.DataFrame(
        {
            "vehicle_id": fleet.timeline.ids,
            "usage": np.where(bool(fleet.no_usage), np.nan, sums["usage"]),
            "failures": np.where(bool(fleet.no_flow), np.nan, sums["failures"]),
            **compared,
            "k_ti": np.where(fleet.plan.has_downtime, divide(up, up + down, np.nan), np.nan),
        },
        nan_to_null=True,
    ).with_columns(pl.col("failures").cast(pl.Int64), pl.when(not fleet.no_flow).then("expected"))
    attributes = (
        column.alias(f"attribute_{column.name}") if column.name in (*table.columns, *LATER_COLUMNS) else column
        for column in fleet.timeline.attributes
    )
    results.vehicles = table.with_columns(attributes)
    results.keep(FlaggingRule(fleet.config.estimate.bad_vehicle_ratio))
    traces = fleet.timeline.traces.sort("doubts", "vehicle", descending=[True, False], maintain_order=True)
    traces = traces.with_columns(vehicle=fleet.timeline.ids.gather(traces["vehicle"]))
    results.keep(OdometerTraces(traces))


def finish_vehicles(fleet: Fleet, results: Results) -> None:
    """Add each vehicle's costs, downtime and risk, and the codes of the doubts that may touch its row."""
    failures, sums = fleet.failures, fleet.sums

    def cost_of(rows: Bools) -> Floats:
        """NaN for a vehicle that failed with no cost on record, and for all where the log has no costs."""
        costed = rows & np.isfinite(failures.cost)
        total = sum_by(failures.vehicle[costed], failures.cost[costed], fleet.size)
        count, known = (sum_by(failures.vehicle[chosen], None, fleet.size) for chosen in (rows, costed))
        return np.where(costed.any() & ((known > 0) | (count == 0)), total, np.nan)

    up, down = share_parts(sums, "availability")
    risk = results.detail(VehicleRisk)
    columns = {
        "cost": cost_of(failures.technical),
        "cost_per_usage": 1000 * divide(cost_of(failures.counted), sums["usage"], np.nan),
        "downtime_hours": np.where((up + down + sums["hours_storage"] > 0) & (not fleet.no_states), down, np.nan),
        "risk": risk.risk if risk else np.full(fleet.size, np.nan),
    }
    results.vehicles = results.vehicles.with_columns(*pl.DataFrame(columns, nan_to_null=True), _doubts(fleet, results))


def _doubts(fleet: Fleet, results: Results) -> pl.Series:
    """A doubt that names vehicles touches their rows, and any other touches every row."""
    ids, estimates = fleet.timeline.ids, filter(None, map(results.estimate, SAME_FACTS))
    reached: dict[str, Bools] = {}
    for doubt in dict.fromkeys(doubt for estimate in estimates for doubt in results.doubts_on(estimate)):
        named = ids.is_in(list(doubt.vehicles)).to_numpy()
        reached[doubt.code] = reached.get(doubt.code, False) | (named if named.any() else ~named)
    marks = [pl.when(pl.Series(reached[code])).then(pl.lit(code)) for code in sorted(reached)]
    if not marks:
        return pl.Series("doubt", [None] * fleet.size, pl.String)
    return pl.select(doubt=pl.concat_str(marks, separator=" ", ignore_nulls=True).replace("", None)).to_series()
