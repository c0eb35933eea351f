"""vehicles.csv: each vehicle against its model at the same age; and the odometer traces that show the cleaning."""

from typing import Any

import numpy as np
import polars as pl

from estimators.decisions.vehicles import FlaggingRule, OdometerTraces
from estimators.estimate import MIN_FAILURES, MIN_VEHICLES, Ints, divide
from estimators.frailty import shrink
from estimators.histories import Histories
from estimators.results import Results
from pipelines.analysis.core import share_parts
from pipelines.analysis.fleet import Fleet
from pipelines.definitions.config import Estimation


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
    sums, models = fleet.sums, fleet.attribute("model") or fleet.whole
    compared = compare_vehicles(fleet.histories, models.code, fleet.config.estimate)
    up, down = share_parts(sums, "k_ti")
    table = pl.DataFrame(
        {
            "vehicle_id": fleet.timeline.ids,
            "usage": np.where(bool(fleet.no_usage), np.nan, sums["usage"]),
            "failures": np.where(bool(fleet.no_flow), np.nan, sums["failures"]),
            **compared,
            "k_ti": np.where("downtime" in fleet.plan.logs, divide(up, up + down, np.nan), np.nan),
        },
        nan_to_null=True,
    ).with_columns(pl.col("failures").cast(pl.Int64), pl.when(not fleet.no_flow).then("expected"))
    attributes = (
        column.alias(f"attribute_{column.name}") if column.name in table.columns else column
        for column in fleet.timeline.attributes
    )
    results.vehicles = table.with_columns(attributes)
    results.keep(FlaggingRule(fleet.config.estimate.bad_vehicle_ratio))
    traces = fleet.timeline.traces.sort("doubts", "vehicle", descending=[True, False], maintain_order=True)
    traces = traces.with_columns(vehicle=fleet.timeline.ids.gather(traces["vehicle"]))
    results.keep(OdometerTraces(traces))
