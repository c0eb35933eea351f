"""vehicles.csv: each vehicle against its model at the same age; and the odometer traces that show the cleaning."""

import numpy as np
import polars as pl

from estimators.estimate import MIN_FAILURES, MIN_VEHICLES, divide
from estimators.frailty import shrink
from pipelines.analysis.core import share_parts
from pipelines.analysis.fleet import Fleet
from reports.results import FLEET, Results


def add_vehicles(fleet: Fleet, results: Results) -> None:
    sums, models = fleet.sums, fleet.attribute("model") or fleet.whole
    expected, peers = np.zeros(fleet.size), models.sums(sums["usage"] > 0)
    for place in np.flatnonzero(peers > 1):
        expected += fleet.histories.of_vehicles(models.code == place)[0].expected()
    alone = peers[models.code] <= 1
    expected[alone] = sums["failures"][alone]
    compared = (sums["usage"] > 0) & ~alone & (not fleet.no_flow)
    columns = {name: np.full(fleet.size, np.nan) for name in ("rate_ratio", "lower", "upper")}
    flagged = np.zeros(fleet.size, bool)
    if compared.sum() >= MIN_VEHICLES and sums["failures"][compared].sum() >= MIN_FAILURES:
        found = shrink(
            sums["failures"][compared], expected[compared], fleet.config.estimate.bad_vehicle_ratio, fleet.confidence
        )
        for column, values in zip(columns.values(), (found.ratio, found.lower, found.upper), strict=True):
            column[compared] = values
        flagged[compared] = found.flagged
    up, down = share_parts(sums, "k_ti")
    table = pl.DataFrame(
        {
            "vehicle_id": fleet.timeline.ids,
            "usage": np.where(bool(fleet.no_usage), np.nan, sums["usage"]),
            "failures": np.where(bool(fleet.no_flow), np.nan, sums["failures"]),
            "expected": np.where(bool(fleet.no_flow), np.nan, expected),
            **columns,
            "flagged": flagged,
            "k_ti": np.where("downtime" in fleet.plan.logs, divide(up, up + down, np.nan), np.nan),
        },
        nan_to_null=True,
    ).with_columns(pl.col("failures").cast(pl.Int64))
    attributes = (
        column.alias(f"attribute_{column.name}") if column.name in table.columns else column
        for column in fleet.timeline.attributes
    )
    results.vehicles = table.with_columns(attributes)
    results.series["bad_ratio", FLEET] = fleet.config.estimate.bad_vehicle_ratio
    traces = fleet.timeline.traces.sort("doubts", "vehicle", descending=[True, False], maintain_order=True)
    results.series["traces", FLEET] = traces.with_columns(vehicle=fleet.timeline.ids.gather(traces["vehicle"]))
