"""Reads the warehouse in shards of vehicles, so that the raw readings are never all in memory at once."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np
import polars as pl

from pipelines.definitions.logs import KILOMETRES
from pipelines.definitions.operation import Runtime
from pipelines.definitions.sources import converts, unit_factor
from pipelines.paging import Pager
from pipelines.timeline.extents import DATED_LOGS
from pipelines.timeline.odometer import Readings, fleet_rate
from pipelines.timeline.plan import SELDOM_FILLED, Plan
from pipelines.timeline.rows import Frames
from pipelines.timeline.shard import build_shard
from pipelines.warehouse.connection import scratch_of
from pipelines.warehouse.state import State
from pipelines.workers import Workers, threads

SHARD_ROWS = 2_000_000
BYTES_A_ROW = 250
CLUSTER_SHARDS = 4
# What the timeline and the estimates take for each vehicle's month, and for each row of these logs.
BYTES_A_TIMELINE_ROW = 350
KEPT_BY_ROW = ("failures", "downtime", "status")
RATE_SAMPLE = 300
COLUMNS = {
    "odometer": "read_at, odometer",
    "usage": "started_at, ended_at, usage",
    "failures": "failed_at, odometer, subsystem, cause, repair_class, repair_started_at, restored_at, repair_hours, "
    "labor_hours, cost, CASE WHEN subsystem IS NULL THEN description END AS description, is_open, "
    "CASE WHEN failure_id IS NOT NULL THEN hash(failure_id) END AS id_hash",
    "downtime": "started_at, kind, ended_at, hours",
    "status": "changed_at, status",
    "events": "age, event, count, labor_hours, cost",
}
# The column of each log that is in a unit of usage.
IN_UNITS = {"odometer": "odometer", "usage": "usage", "failures": "odometer", "events": "age"}


def read_rows(state: State, log: str, plan: Plan, condition: str = "true", first_key: int = 0) -> pl.DataFrame:
    """A log's current rows, with usage converted to the fleet's unit.

    Where rows have units of their own, `other_unit` names each one that cannot be converted.
    """
    filled = plan.filled.get(log, [])
    columns = ", ".join(["load_id", "line", f"vehicle_key - {first_key} AS vehicle", COLUMNS[log], *filled])
    rows = state.query(f"SELECT {columns} FROM {state.rows(log)} WHERE {log in plan.logs} AND {condition}")
    empty = {name: pl.lit(None, kind) for name, kind in SELDOM_FILLED.get(log, {}).items() if name not in filled}
    rows, by_row = rows.with_columns(**empty), "unit" in filled
    if log not in IN_UNITS or log not in plan.logs or (plan.unit == "days" and log != "events"):
        return rows
    factors = {
        load: unit_factor(origin.unit, plan.unit, f"{origin.file} was loaded from a source that")
        for load, origin in plan.origins.items()
        if origin.log == log
    }
    if set(factors.values()) <= {1.0} and not by_row:
        return rows
    scale = pl.col("load_id").replace_strict(factors, return_dtype=pl.Float64)
    if by_row:
        known = {
            unit: unit_factor(unit, plan.unit, "") for unit in (*KILOMETRES, plan.unit) if converts(unit, plan.unit)
        }
        scale = pl.col("unit").replace_strict(known, default=scale, return_dtype=pl.Float64)
        other = pl.when(~pl.col("unit").is_in(list(known))).then(pl.col("unit").replace("m", "km"))
        rows = rows.with_columns(other_unit=other)
    return rows.with_columns(pl.col(IN_UNITS[log]) * scale, scale=scale)


def sample_fleet_rate(state: State, register: pl.DataFrame, plan: Plan) -> float:
    """The fleet's usual daily rate. In a large fleet it comes from 300 vehicles spread evenly over the order of ids."""
    keys = state.query(f"SELECT DISTINCT vehicle_key FROM {state.rows('odometer')}")["vehicle_key"]
    ordered = register.filter(pl.col("vehicle_key").is_in(keys.implode())).sort("rank")["vehicle_key"]
    sample = ordered.gather_every(max(math.ceil(len(ordered) / RATE_SAMPLE), 1))
    rows = read_rows(state, "odometer", plan, f"vehicle_key IN ({', '.join(map(str, [-1, *sample]))})")
    if "other_unit" in rows.columns:
        rows = rows.filter(pl.col("other_unit").is_null())
    times = rows["read_at"].dt.epoch("s")
    rows = rows.filter(times.is_between(*plan.extents["odometer"].span))
    return fleet_rate(Readings.of(rows, len(register)), plan.per_day)


def pager_for(state: State, plan: Plan, vehicles: int, runtime: Runtime) -> Pager:
    """One that uses the disk if the fleet's figures would take over half of the memory limit."""
    if not runtime.memory_limit:
        return Pager()
    n_rows = sum(state.query(f"SELECT count(*) FROM {state.rows(log)}").item() for log in KEPT_BY_ROW)
    needed = BYTES_A_TIMELINE_ROW * (n_rows + vehicles * len(plan.edges))
    return Pager(scratch_of(state.connection) if needed > runtime.memory_limit / 2 else None)


def shard_bounds(state: State, vehicles: int, runtime: Runtime, workers: Workers) -> list[tuple[int, int]]:
    """Each shard's first vehicle key, and the one after its last."""
    size = SHARD_ROWS
    if runtime.memory_limit:
        size = min(size, runtime.memory_limit // 4 // BYTES_A_ROW // threads(runtime))
    fewest = CLUSTER_SHARDS if workers.are_remote else 1
    count = max(math.ceil(state.loads.filter("in_force")["rows_stored"].sum() / size), fewest)
    if count > 1:
        # A last shard that runs alone would leave the other threads idle.
        count += -count % workers.count
    cuts = np.unique(np.linspace(0, vehicles, count + 1).astype(int)).tolist()
    return list(pairwise(cuts)) or [(0, 0)]


def built_shards(
    state: State, plan: Plan, register: pl.DataFrame, stretches: Frames, runtime: Runtime, workers: Workers
) -> Iterator[Frames]:
    """Each shard's frames, with vehicles named by their keys. `stretches` are frames by key, to be dealt out too."""

    def read(first: int, end: int) -> Frames:
        condition = f"vehicle_key >= {first} AND vehicle_key < {end}"
        frames = {log: read_rows(state, log, plan, condition, first) for log in DATED_LOGS}
        for name, frame in stretches.items():
            own = frame.filter(pl.col("vehicle").is_between(first, end, closed="left"))
            frames[name] = own.with_columns(pl.col("vehicle") - first)
        vehicles = register[first:end].select("rank", "registered", "in_service", "retired", "diagnostics_from")
        return frames | {"vehicles": vehicles}

    bounds = shard_bounds(state, len(register), runtime, workers)
    shards = workers.map(lambda keys: partial(build_shard, read(*keys), plan), bounds)
    for (first, _), shard in zip(bounds, shards, strict=True):
        yield {name: frame.with_columns(pl.col("vehicle").cast(pl.Int32) + first) for name, frame in shard.items()}
