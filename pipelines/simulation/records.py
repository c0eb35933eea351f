"""The complete logs of some of the simulated depot's vehicles, in the standard columns."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from pipelines.simulation.depot import Depot, Streams
from pipelines.simulation.failures import repairs, technical_failures
from pipelines.simulation.faults import plant_faults
from pipelines.simulation.features import Feature
from pipelines.simulation.running import DAY, drive
from pipelines.simulation.schedule import planned_work, queued
from pipelines.simulation.workshop import overhauls, part_failures


@dataclass(frozen=True)
class Records:
    """The logs by name, and the true totals behind them."""

    logs: dict[str, pl.DataFrame]
    usage: int
    failures: int


def records_of(
    depot: Depot, vehicles: pl.DataFrame, streams: Streams, fault_share: float, only_typos: bool, failures_before: int
) -> Records:
    """With a `fault_share`, the odometer log has a column `fault` that names what was planted in each row."""
    running = drive(depot, vehicles, streams.main)
    failed, ages, fitted = technical_failures(depot, vehicles, running, streams)
    vehicles = vehicles.with_columns(fitted=fitted)
    work = [repairs(depot, running, failed, ages, streams), planned_work(depot, vehicles, running, streams)]
    if Feature.OVERHAULS in depot.features:
        work.append(overhauls(depot, vehicles, running))
    if Feature.PARTS in depot.features:
        work.append(part_failures(running, streams.features))
    jobs = queued(pl.concat(work, how="diagonal"))
    orders = jobs.filter(kind="repair")
    if Feature.PARTS in depot.features:
        in_service = pl.Series(streams.features.random(len(orders)) < depot.truth.road_call_share)
        orders = orders.with_columns(road_call=(pl.col("cause") == "technical") & in_service)

    days = np.arange(depot.days)
    joins, leaves = (vehicles[name].to_numpy()[:, None] for name in ("joins", "leaves"))
    vehicle, day = np.nonzero((joins <= days) & (days <= leaves))
    readings = pl.DataFrame({"vehicle": vehicle, "day": day, "odometer": running.odometer[vehicle, day]})
    if fault_share:
        readings = plant_faults(readings, fault_share, only_typos, streams.faults)
        if not only_typos:
            # An order shows what the meter showed, also after a new meter or a rollover.
            shifts = readings.select("vehicle", "shift", day="true_day")
            orders = orders.with_columns(day=pl.col("due") // DAY)
            orders = orders.join(shifts, on=["vehicle", "day"], how="left", maintain_order="left")
            orders = orders.with_columns(odometer=(pl.col("odometer") + pl.col("shift").fill_null(0)).cast(pl.Int64))

    writer = _Columns(depot, vehicles)
    logs = {
        "vehicles": writer.register(),
        "odometer": writer.odometer(readings),
        "failures": writer.failures(orders, failures_before),
        "downtime": writer.downtime(jobs),
    }
    if Feature.TRANSFERS in depot.features:
        logs["assignments"] = writer.assignments()
    usage = int(np.sum(running.odometer[:, -1] - running.odometer[:, 0]))
    return Records(logs, usage, len(orders.filter(cause="technical")))


class _Columns:
    """Gives numbered vehicles their ids, and days and minutes their dates."""

    def __init__(self, depot: Depot, vehicles: pl.DataFrame) -> None:
        self.depot, self.vehicles = depot, vehicles
        self.vehicle_id = pl.lit(vehicles["vehicle_id"]).gather("vehicle").alias("vehicle_id")

    def on_day(self, name: str) -> pl.Expr:
        """Empty if it lies after the logs end."""
        day = (pl.lit(self.depot.first_day).cast(pl.Int64) + pl.col(name)).cast(pl.Date)
        return pl.when(pl.col(name) < self.depot.days).then(day)

    def at_minute(self, name: str) -> pl.Expr:
        """Empty if it lies after the logs end."""
        moment = pl.lit(self.depot.first_day).cast(pl.Datetime("us")) + pl.duration(minutes=name)
        return pl.when(pl.col(name) < self.depot.days * DAY).then(moment)

    def depot_name(self, name: str) -> pl.Expr:
        return pl.lit(pl.Series(self.depot.names)).gather(name)

    def register(self) -> pl.DataFrame:
        retired = {"retired": self.on_day("leaves")} if Feature.BAD_ONES_RETIRED in self.depot.features else {}
        # A register shows where a vehicle is now.
        return self.vehicles.select(
            "vehicle_id",
            "model",
            depot=self.depot_name("later_depot"),
            in_service=self.on_day("in_service"),
            diagnostics_from=self.on_day("fitted"),
            **retired,
        )

    def assignments(self) -> pl.DataFrame:
        moved = self.vehicles.filter(pl.col("moves") < self.depot.days)
        spells = (
            moved.select("vehicle_id", since=self.on_day(day), depot=self.depot_name(place))
            for day, place in (("in_service", "first_depot"), ("moves", "later_depot"))
        )
        return pl.concat(spells).sort("vehicle_id", "since")

    def odometer(self, readings: pl.DataFrame) -> pl.DataFrame:
        return readings.select(
            self.vehicle_id, self.on_day("day").alias("read_at"), pl.col("odometer").cast(pl.Int64), pl.col("^fault$")
        )

    def failures(self, orders: pl.DataFrame, failures_before: int) -> pl.DataFrame:
        return orders.select(
            pl.format("F{}", pl.int_range(pl.len()) + failures_before + 1).alias("failure_id"),
            self.vehicle_id,
            self.at_minute("due").alias("failed_at"),
            pl.col("odometer", "subsystem", "cause", "repair_class"),
            self.at_minute("starts").alias("repair_started_at"),
            self.at_minute("ends").alias("restored_at"),
            pl.col("labor_hours", "cost"),
            pl.col("^(component|position|road_call)$"),
        )

    def downtime(self, jobs: pl.DataFrame) -> pl.DataFrame:
        stored = self.vehicles.with_row_index("vehicle").filter(pl.col("stored") < pl.col("returns"))
        intervals = [
            jobs.select("vehicle", "kind", "starts", "ends", pl.col("^service$")),
            jobs.filter(pl.col("waiting") > 0).select(
                "vehicle", kind=pl.lit("waiting"), starts="begins", ends="starts"
            ),
            stored.select(
                pl.col("vehicle").cast(pl.Int64),
                kind=pl.lit("storage"),
                starts=pl.col("stored") * DAY,
                ends=pl.col("returns") * DAY,
            ),
        ]
        begun = pl.concat(intervals, how="diagonal").filter(pl.col("starts") < self.depot.days * DAY)
        return begun.sort("vehicle", "starts", maintain_order=True).select(
            self.vehicle_id,
            self.at_minute("starts").alias("started_at"),
            self.at_minute("ends").alias("ended_at"),
            "kind",
            pl.col("^service$"),
        )
