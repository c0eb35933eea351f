"""Turns a simulated depot's complete logs into those that a real one keeps."""

from collections.abc import Callable
from datetime import datetime, time, timedelta

import numpy as np
import polars as pl

from pipelines.definitions.logs import STATES
from pipelines.simulation.depot import LAST_DAY, Depot
from pipelines.simulation.features import Feature

Logs = dict[str, pl.DataFrame]
GAP_SHARE = 0.4
MEAN_DELAY_DAYS = 18
MOST_ROWS_A_VISIT = 4
LABOR_STEP_HOURS = 4


def as_kept(logs: Logs, depot: Depot, random: np.random.Generator) -> Logs:
    """Apply each of the depot's habits of keeping records."""
    for feature, habit in HABITS.items():
        if feature in depot.features:
            logs = habit(logs, depot, random)
    return logs


def _depot_gap(logs: Logs, depot: Depot, random: np.random.Generator) -> Logs:
    """The first depot's workshop export starts late."""
    theirs = pl.col("vehicle_id").is_in(logs["vehicles"].filter(depot=depot.names[0])["vehicle_id"].implode())
    starts = depot.first_day + timedelta(days=round(GAP_SHARE * depot.days))
    return logs | {
        "failures": logs["failures"].filter(~theirs | (pl.col("failed_at") >= starts)),
        "downtime": logs["downtime"].filter(~theirs | (pl.col("started_at") >= starts)),
    }


def _entered_late(logs: Logs, depot: Depot, random: np.random.Generator) -> Logs:
    """Orders are entered weeks after the failure, so the export lacks many of the latest."""
    minutes = random.gamma(2, MEAN_DELAY_DAYS / 2 * 24 * 60, len(logs["failures"])).astype(np.int64)
    entered = logs["failures"].with_columns(entered_at=pl.col("failed_at") + pl.duration(minutes=pl.lit(minutes)))
    return logs | {"failures": entered.filter(pl.col("entered_at") <= datetime.combine(LAST_DAY, time.max))}


def _read_only_at_repairs(logs: Logs, depot: Depot, random: np.random.Generator) -> Logs:
    return logs | {"odometer": logs["failures"].select("vehicle_id", pl.col("failed_at").alias("read_at"), "odometer")}


def _split_visits(logs: Logs, depot: Depot, random: np.random.Generator) -> Logs:
    """Each job of a visit is a row with an id of its own, and its share of the labor and the cost."""
    failures = logs["failures"]
    rows = pl.Series(random.integers(1, MOST_ROWS_A_VISIT + 1, len(failures)))
    split = failures.with_columns(pl.col("labor_hours", "cost").truediv(rows).round(2), job=pl.int_ranges(1, rows + 1))
    split = split.explode("job").with_columns(failure_id=pl.format("{}-{}", "failure_id", "job"))
    return logs | {"failures": split.drop("job")}


def _rounded_labor(logs: Logs, depot: Depot, random: np.random.Generator) -> Logs:
    """Labor is booked in half shifts, so a short job is booked as zero."""
    rounded = (pl.col("labor_hours") / LABOR_STEP_HOURS).round() * LABOR_STEP_HOURS
    return logs | {"failures": logs["failures"].with_columns(rounded)}


def _usage_log(logs: Logs, depot: Depot, random: np.random.Generator) -> Logs:
    """A waybill for each day, in place of the odometer."""
    distance = (pl.col("odometer").shift(-1) - pl.col("odometer")).over("vehicle_id")
    waybills = logs["odometer"].select("vehicle_id", started_at="read_at", usage=distance).drop_nulls()
    kept = {name: log for name, log in logs.items() if name != "odometer"}
    return kept | {"usage": waybills, "failures": logs["failures"].drop("odometer")}


def _status_log(logs: Logs, depot: Depot, random: np.random.Generator) -> Logs:
    """A row at each change of status, in place of the downtime log."""
    downtime = logs["downtime"]
    first_day = pl.max_horizontal("in_service", pl.lit(depot.first_day)).cast(pl.Datetime("us"))
    edges = pl.concat(
        [
            logs["vehicles"].select("vehicle_id", kind=pl.lit("up"), changed_at=first_day, step=0),
            downtime.select("vehicle_id", "kind", changed_at="started_at", step=1),
            downtime.select("vehicle_id", "kind", changed_at="ended_at", step=-1).drop_nulls(),
        ]
    ).sort("vehicle_id", "changed_at", maintain_order=True)
    under_way = (
        pl.when((pl.col("step") * (pl.col("kind") == state)).cum_sum().over("vehicle_id") > 0).then(pl.lit(state))
        for state in STATES
    )
    changes = edges.select("vehicle_id", "changed_at", status=pl.coalesce(*under_way, pl.lit("up")))
    kept = {name: log for name, log in logs.items() if name != "downtime"}
    return kept | {"status": changes.unique(["vehicle_id", "changed_at"], keep="last", maintain_order=True)}


# In the order in which they apply: those that replace a log come last.
HABITS: dict[Feature, Callable[[Logs, Depot, np.random.Generator], Logs]] = {
    Feature.DEPOT_GAP: _depot_gap,
    Feature.ENTERED_LATE: _entered_late,
    Feature.READ_ONLY_AT_REPAIRS: _read_only_at_repairs,
    Feature.SPLIT_VISITS: _split_visits,
    Feature.ROUNDED_LABOR: _rounded_labor,
    Feature.USAGE_LOG: _usage_log,
    Feature.STATUS_LOG: _status_log,
}
