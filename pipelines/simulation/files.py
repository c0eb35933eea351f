"""Writes a simulated depot's four logs, and `truth.json`."""

import json
from collections import Counter
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from pipelines.definitions.errors import InputError
from pipelines.simulation.depot import LAST_DAY, MODEL_FACTORS, Depot, Truth, make_depot
from pipelines.simulation.faults import plant_faults
from pipelines.simulation.records import DAY, drive, failures, planned_work, queued

DIRTY_SHARE = 0.02
READINGS_AT_ONCE = 1_000_000
LOG_NAMES = ("vehicles", "odometer", "failures", "downtime")


def write_simulation(
    folder: Path,
    vehicles: int,
    years: float,
    seed: int,
    dirty: bool = False,
    typos: float = 0,
    truth: Truth | None = None,
) -> dict[str, Any]:
    """`typos` is a share of readings; `dirty` plants every kind of fault, in 2% of them. Gives the truth as written."""
    if not (vehicles >= 1 and 0 < years <= 50 and seed >= 0 and 0 <= typos < 1):
        raise InputError(
            "A simulation needs 1 or more vehicles, up to 50 years, a seed of 0 or more, and typos under 1."
        )
    if not (folder / "truth.json").exists() and (
        taken := [name for name in LOG_NAMES if (folder / f"{name}.csv").exists()]
    ):
        raise InputError(f"{folder / taken[0]}.csv: exists and is not from a simulation. Choose another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "truth.json").write_text("{}\n", encoding="utf-8")
    # Faults have their own stream, so a dirty depot is the clean one with faults added.
    random, fault_random = np.random.default_rng(seed).spawn(2)
    depot = make_depot(vehicles, years, truth or Truth(), random)
    totals: Counter[str] = Counter()
    faults, rows = [], Counter[str]()
    with ExitStack() as stack:
        files = {name: stack.enter_context((folder / f"{name}.csv").open("wb")) for name in LOG_NAMES}
        for batch in depot.vehicles.iter_slices(max(READINGS_AT_ONCE // depot.days, 1)):
            logs = _logs(
                depot, batch, random, fault_random, typos or DIRTY_SHARE * dirty, not dirty, totals, rows["failures"]
            )
            if "fault" in logs["odometer"].columns:
                planted = logs["odometer"].with_row_index("line", rows["odometer"] + 2).drop_nulls("fault")
                faults += planted.select("line", "vehicle_id", "fault").to_dicts()
            for name, log in logs.items():
                log.drop("fault", strict=False).write_csv(
                    files[name], include_header=not files[name].tell(), datetime_format="%Y-%m-%d %H:%M"
                )
                rows[name] += len(log)
    models = sorted(set(depot.vehicles["model"]))
    written = {
        "simulated": True,
        "vehicles": vehicles,
        "years": years,
        "seed": seed,
        "first_day": str(depot.first_day),
        "last_day": str(LAST_DAY),
        "usage_unit": "km",
        "parameters": asdict(depot.truth) | {"model_factors": dict(zip(models, MODEL_FACTORS, strict=False))},
        "totals": dict(totals),
        "rows": dict(rows),
        "vehicle_factors": dict(depot.vehicles.select("vehicle_id", pl.col("frailty").round(4)).rows()),
        "odometer_faults": faults,
    }
    (folder / "truth.json").write_text(json.dumps(written, indent=1) + "\n", encoding="utf-8")
    return written


def _logs(
    depot: Depot,
    vehicles: pl.DataFrame,
    random: np.random.Generator,
    fault_random: np.random.Generator,
    fault_share: float,
    only_typos: bool,
    totals: Counter[str],
    failures_before: int,
) -> dict[str, pl.DataFrame]:
    running, end = drive(depot, vehicles, random), depot.days * DAY
    work = [failures(depot, vehicles, running, random), planned_work(depot, vehicles, running, random)]
    jobs = queued(pl.concat(work, how="diagonal"))
    vehicle, day = np.nonzero(np.arange(depot.days) >= vehicles["joins"].to_numpy()[:, None])
    readings = pl.DataFrame({"vehicle": vehicle, "day": day, "odometer": running.odometer[vehicle, day]})
    repairs = jobs.filter(kind="repair")
    if fault_share:
        readings = plant_faults(readings, fault_share, only_typos, fault_random)
        if not only_typos:
            shifts = readings.select("vehicle", "shift", day="true_day")
            repairs = repairs.with_columns(day=pl.col("due") // DAY).join(
                shifts, on=["vehicle", "day"], how="left", maintain_order="left"
            )
            repairs = repairs.with_columns(odometer=(pl.col("odometer") + pl.col("shift").fill_null(0)).cast(pl.Int64))
    totals["usage"] += int(np.sum(running.odometer[:, -1] - running.odometer[:, 0]))
    totals["failures"] += len(repairs.filter(cause="technical"))

    first = pl.lit(depot.first_day)
    vehicle_id = pl.lit(vehicles["vehicle_id"]).gather("vehicle").alias("vehicle_id")

    def on_day(name: str) -> pl.Expr:
        return (first.cast(pl.Int64) + pl.col(name)).cast(pl.Date)

    def at_minute(name: str) -> pl.Expr:
        """Empty if it lies after the logs end."""
        return pl.when(pl.col(name) < end).then(first.cast(pl.Datetime("us")) + pl.duration(minutes=name))

    storage = vehicles.with_row_index("vehicle").filter(pl.col("stored") < pl.col("returns"))
    intervals = [
        jobs.select("vehicle", "kind", "starts", "ends"),
        jobs.filter(pl.col("waiting") > 0).select("vehicle", kind=pl.lit("waiting"), starts="begins", ends="starts"),
        storage.select(
            pl.col("vehicle").cast(pl.Int64),
            kind=pl.lit("storage"),
            starts=pl.col("stored") * DAY,
            ends=pl.col("returns") * DAY,
        ),
    ]
    downtime = pl.concat(intervals).filter(pl.col("starts") < end).sort("vehicle", "starts", maintain_order=True)
    return {
        "vehicles": vehicles.select(
            "vehicle_id", "model", "depot", in_service=on_day("in_service"),
            diagnostics_from=pl.when(pl.col("fitted") < depot.days).then(on_day("fitted")),
        ),
        "odometer": readings.select(
            vehicle_id, on_day("day").alias("read_at"), pl.col("odometer").cast(pl.Int64), pl.col("^fault$")
        ),
        "failures": repairs.select(
            pl.format("F{}", pl.int_range(pl.len()) + failures_before + 1).alias("failure_id"), vehicle_id,
            at_minute("due").alias("failed_at"), "odometer", "subsystem", "cause", "repair_class",
            at_minute("starts").alias("repair_started_at"), at_minute("ends").alias("restored_at"),
            "labor_hours", "cost",
        ),
        "downtime": downtime.select(
            vehicle_id, at_minute("starts").alias("started_at"), at_minute("ends").alias("ended_at"), "kind"
        ),
    }  # fmt: skip
