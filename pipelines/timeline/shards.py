"""Reads the warehouse in shards of vehicles, so that memory follows the shard and not the fleet."""

import math
import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import pairwise

import numpy as np
import polars as pl

from pipelines.definitions.operation import Runtime
from pipelines.definitions.sources import unit_factor
from pipelines.timeline.odometer import Readings, fleet_rate
from pipelines.timeline.plan import Plan
from pipelines.timeline.rows import Frames
from pipelines.timeline.shard import build_shard
from pipelines.warehouse.sql import query
from pipelines.warehouse.state import State

SHARD_ROWS = 2_000_000
BYTES_A_ROW = 250
RATE_SAMPLE = 300
COLUMNS = {
    "odometer": "read_at, odometer, meter_replaced",
    "failures": "failed_at, odometer, subsystem, cause, repair_class, repair_started_at, restored_at, repair_hours, "
    "labor_hours, cost, CASE WHEN subsystem IS NULL THEN description END AS description, is_open",
    "downtime": "started_at, kind, ended_at, hours",
    "events": "age, event, count, labor_hours, cost",
}
ShardRunner = Callable[[Sequence[Callable[[], Frames]], Plan], Iterable[Frames]]


def threads(runtime: Runtime) -> int:
    available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return runtime.threads or min(available, 8)


def run_here(runtime: Runtime, readers: Sequence[Callable[[], Frames]], plan: Plan) -> list[Frames]:
    with ThreadPoolExecutor(threads(runtime)) as pool:
        return list(pool.map(lambda read: build_shard(read(), plan), readers))


def read_rows(state: State, log: str, unit: str, condition: str = "true", first_key: int = 0) -> pl.DataFrame:
    """A log's current rows, with usage converted to the fleet's unit."""
    with state.connection.cursor() as cursor:
        columns = f"load_id, line, vehicle_key - {first_key} AS vehicle, {COLUMNS[log]}"
        rows = query(cursor, f"SELECT {columns} FROM {state.rows(log)} WHERE {condition}")
    if log == "downtime" or (unit == "days" and log != "events"):
        return rows
    loads = state.loads_of(log).select("load_id", "unit", "file").rows()
    factors = {load: unit_factor(own, unit, f"{file} was loaded from a source that") for load, own, file in loads}
    if set(factors.values()) <= {1.0}:
        return rows
    scale, usage = (
        pl.col("load_id").replace_strict(factors, return_dtype=pl.Float64),
        "age" if log == "events" else "odometer",
    )
    return rows.with_columns(pl.col(usage) * scale, scale=scale)


def sample_fleet_rate(state: State, register: pl.DataFrame, plan: Plan) -> float:
    """In a large fleet, from 300 vehicles spread evenly over the order of ids."""
    keys = query(state.connection, f"SELECT DISTINCT vehicle_key FROM {state.rows('odometer')}")["vehicle_key"]
    ordered = register.filter(pl.col("vehicle_key").is_in(keys.implode())).sort("rank")["vehicle_key"]
    sample = ordered.gather_every(max(math.ceil(len(ordered) / RATE_SAMPLE), 1))
    rows = read_rows(state, "odometer", plan.unit, f"vehicle_key IN ({', '.join(map(str, [-1, *sample]))})")
    times = rows["read_at"].dt.epoch("s")
    rows = rows.filter(times.is_between(*plan.extents["odometer"].span))
    return fleet_rate(Readings.of(rows, len(register)), plan.per_day)


def shard_bounds(state: State, vehicles: int, runtime: Runtime, at_least: int = 1) -> list[tuple[int, int]]:
    size = SHARD_ROWS
    if runtime.memory_limit:
        size = min(size, runtime.memory_limit // 4 // BYTES_A_ROW // threads(runtime))
    count = max(math.ceil(state.loads.filter("in_force")["rows_stored"].sum() / size), at_least)
    if count > 1:
        # A last shard that runs alone would leave the other threads idle.
        count += -count % threads(runtime)
    cuts = np.unique(np.linspace(0, vehicles, count + 1).astype(int)).tolist()
    return list(pairwise(cuts)) or [(0, 0)]


def shard_readers(
    state: State, register: pl.DataFrame, plan: Plan, bounds: Sequence[tuple[int, int]]
) -> list[Callable[[], Frames]]:
    def read(first: int, end: int) -> Frames:
        condition = f"vehicle_key >= {first} AND vehicle_key < {end}"
        logs = {log: read_rows(state, log, plan.unit, condition, first) for log in ("odometer", "failures", "downtime")}
        return logs | {
            "vehicles": register[first:end].select("rank", "registered", "in_service", "retired", "diagnostics_from")
        }

    return [partial(read, first, end) for first, end in bounds]
