"""The timeline stage: runs the shards and joins them into one fleet, with vehicles in order of their ids."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property, partial

import numpy as np
import polars as pl

from estimators.doubts import Doubt
from estimators.estimate import Floats, Ints
from estimators.events import Windows
from pipelines.definitions.config import Config
from pipelines.timeline.events import with_events
from pipelines.timeline.findings import fleet_findings, row_counts
from pipelines.timeline.plan import Plan, make_plan
from pipelines.timeline.rows import Frames
from pipelines.timeline.shard import TRACES
from pipelines.timeline.shards import ShardRunner, read_rows, run_here, sample_fleet_rate, shard_bounds, shard_readers
from pipelines.timeline.subsystems import classify
from pipelines.warehouse.sql import query
from pipelines.warehouse.state import State

CLUSTER_SHARDS = 4


@dataclass(frozen=True)
class Timeline:
    """Everything that the estimates need. A `vehicle` column anywhere is a row number of `vehicles`."""

    plan: Plan
    ids: pl.Series
    attributes: pl.DataFrame
    vehicles: pl.DataFrame
    months: dict[str, Floats]
    windows: Windows
    failures: pl.DataFrame
    episodes: pl.DataFrame
    traces: pl.DataFrame
    findings: pl.DataFrame
    files: pl.DataFrame
    doubts: tuple[Doubt, ...] = ()

    @cached_property
    def month_names(self) -> list[str]:
        return [f"{month:%Y-%m}" for month in self.plan.period.months] if self.plan.period else []


def build_timeline(
    state: State, config: Config, first: date | None, last: date | None, cluster: ShardRunner | None = None
) -> Timeline:
    plan = make_plan(state, config, first, last)
    register = _register(state)
    if "odometer" in plan.logs:
        plan = replace(plan, fleet_rate=sample_fleet_rate(state, register, plan))
    bounds = shard_bounds(state, len(register), config.runtime, CLUSTER_SHARDS if cluster else 1)
    shards = list((cluster or partial(run_here, config.runtime))(shard_readers(state, register, plan, bounds), plan))
    events = read_rows(state, "events", plan.unit)

    vehicles = pl.concat(shard["vehicles"] for shard in shards).drop("vehicle")
    present = (vehicles["has_records"] | register["registered"]).to_numpy().copy()
    present[events["vehicle"].to_numpy()] = True
    keys = np.flatnonzero(present)[np.argsort(register["rank"].to_numpy()[present])]
    number = np.full(len(register), -1, np.int32)
    number[keys] = np.arange(len(keys))

    def joined(name: str) -> pl.DataFrame:
        parts = [
            shard.pop(name).with_columns(pl.col("vehicle").cast(pl.Int32) + start)
            for shard, (start, _) in zip(shards, bounds, strict=True)
        ]
        return pl.concat(parts)

    def renumbered(frame: pl.DataFrame) -> pl.DataFrame:
        frame = frame.with_columns(vehicle=number[frame["vehicle"].to_numpy()]).filter(pl.col("vehicle") >= 0)
        return frame if frame["vehicle"].is_sorted() else frame.sort("vehicle", maintain_order=True)

    found, months = joined("findings"), _months(shards, keys, len(register), len(plan.edges) - 1)
    vehicles, windows, failures = vehicles[keys], renumbered(joined("windows")), renumbered(joined("failures"))
    windows, failures = _numbered_windows(windows, failures, len(keys), len(plan.usage_spans))
    if len(events):
        vehicles, windows, failures, more = with_events(events, number, plan, vehicles, months, windows, failures)
        found = pl.concat([found, more])
    findings = fleet_findings(state, plan, found, register.with_columns(present=present))
    traces = renumbered(joined("traces"))
    worst = traces.unique("vehicle").sort("doubts", "vehicle", descending=[True, False])["vehicle"][:TRACES]
    return Timeline(
        plan,
        register["vehicle_id"].gather(keys),
        _attributes(register[keys], plan.zone),
        vehicles,
        months,
        Windows(windows["vehicle"].to_numpy(), windows["start"].to_numpy(), windows["end"].to_numpy(), keys[:0]),
        _with_subsystems(failures, config),
        renumbered(joined("episodes")),
        traces.filter(pl.col("vehicle").is_in(worst.implode())),
        findings,
        row_counts(state, findings),
    )


def _register(state: State) -> pl.DataFrame:
    """One row for every vehicle key, with its place in the order of ids."""
    sql = f"""SELECT k.*, v.line IS NOT NULL AS registered, v.* EXCLUDE (vehicle_key, load_id, line)
              FROM vehicle_keys k LEFT JOIN {state.rows("vehicles")} v USING (vehicle_key) ORDER BY k.vehicle_key"""
    return query(state.connection, sql).with_columns(rank=pl.col("vehicle_id").rank("ordinal"))


def _months(shards: Sequence[Frames], keys: Ints, vehicles: int, months: int) -> dict[str, Floats]:
    frame = pl.concat([shard.pop("months") for shard in shards], rechunk=False)
    return {name: frame.drop_in_place(name).to_numpy().reshape(vehicles, months)[keys] for name in frame.columns}


def _numbered_windows(
    windows: pl.DataFrame, failures: pl.DataFrame, vehicles: int, spans: int
) -> tuple[pl.DataFrame, pl.DataFrame]:
    index = np.full((vehicles, spans + 1), -1)
    index[windows["vehicle"].to_numpy(), windows["span"].to_numpy()] = np.arange(len(windows))
    window = index[failures["vehicle"].to_numpy(), failures["span"].to_numpy()]
    return windows.drop("span"), failures.drop("span").with_columns(window=window)


def _with_subsystems(failures: pl.DataFrame, config: Config) -> pl.DataFrame:
    from_text = classify(failures["description"], config.subsystems)
    return failures.with_columns(
        subsystem=failures["subsystem"].fill_null(from_text), from_text=from_text.is_not_null()
    ).drop("description")


def _attributes(register: pl.DataFrame, zone: str) -> pl.DataFrame:
    """Every attribute that some vehicle has."""
    days = (
        pl.col("in_service", "retired", "diagnostics_from")
        .dt.replace_time_zone("UTC")
        .dt.convert_time_zone(zone)
        .dt.date()
    )
    known = register.select("model", "depot", days)
    others = [json.loads(text or "{}") for text in register["attributes"]]
    names = sorted({name for attributes in others for name in attributes})
    extra = [pl.Series(name, [attributes.get(name) for attributes in others], pl.String) for name in names]
    return pl.DataFrame([column for column in (*known, *extra) if column.null_count() < len(column)])
