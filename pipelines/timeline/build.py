"""The timeline stage: runs the shards and joins them into one fleet, with vehicles in order of their ids."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np
import polars as pl

from estimators.doubts import Doubt
from estimators.estimate import Ints
from estimators.events import Windows
from estimators.text import Text
from pipelines.definitions.config import Config
from pipelines.definitions.findings.collector import Findings
from pipelines.paging import Pager
from pipelines.timeline.assignments import Spells, known_columns, read_spells
from pipelines.timeline.clock import EARLIEST, overlap
from pipelines.timeline.coverage import any_vehicle, find_coverage
from pipelines.timeline.doubting import Records, record_doubts
from pipelines.timeline.events import with_events
from pipelines.timeline.findings import fleet_findings, row_counts
from pipelines.timeline.gaps import Gap, find_gaps
from pipelines.timeline.grouping import DEFAULT_GROUPINGS, grouping_of
from pipelines.timeline.habits import failures_that_made_readings
from pipelines.timeline.meters import TRACES
from pipelines.timeline.plan import Plan, make_plan
from pipelines.timeline.rows import FINDING_SCHEMA, Frames
from pipelines.timeline.shards import built_shards, pager_for, read_rows, sample_fleet_rate
from pipelines.timeline.stretches import Stretches
from pipelines.timeline.subsystems import classify
from pipelines.warehouse.state import State
from pipelines.workers import Workers, threads


@dataclass(frozen=True)
class Timeline:
    """Everything that the estimates need. A `vehicle` column anywhere is a place in `ids`."""

    plan: Plan
    ids: pl.Series
    # Each vehicle's attributes over time, and at the period's end.
    spells: Spells
    attributes: pl.DataFrame
    vehicles: pl.DataFrame
    cells: pl.DataFrame
    windows: Windows
    # The period's rows of the failure log, one to a visit; and those of them that name a part, one to a row.
    failures: pl.DataFrame
    replacements: pl.DataFrame
    # The downtime log's repairs, where the failure log has no durations.
    episodes: pl.DataFrame
    services: pl.DataFrame
    major_repairs: pl.DataFrame
    # When the logs of states speak for each vehicle, and when it was not up.
    stated: Stretches
    outages: Stretches
    last_known: pl.DataFrame
    traces: pl.DataFrame
    gaps: tuple[Gap, ...]
    findings: pl.DataFrame
    files: pl.DataFrame
    pager: Pager
    doubts: tuple[Doubt, ...] = ()

    @cached_property
    def month_names(self) -> list[str]:
        """The period's months, as in 2024-03."""
        return [f"{month:%Y-%m}" for month in self.plan.period.months] if self.plan.period else []


def build_timeline(
    state: State, config: Config, first: date | None, last: date | None, workers: Workers | None = None
) -> Timeline:
    """The timeline of the days from `first` to `last`, which default to those of the records."""
    register = _register(state)
    spells = read_spells(state, register, config.fleet.timezone)
    plan, stretches = _planned(state, make_plan(state, config, first, last), register, spells)
    workers = workers or Workers(threads(config.runtime))
    pager = pager_for(state, plan, len(register), config.runtime)
    frames = pager.stacked(built_shards(state, plan, register, stretches, config.runtime, workers))
    made_readings = failures_that_made_readings(frames)
    found = [frames.pop("findings"), _leave_out(frames, made_readings)]

    # Rows name a vehicle by its key in the warehouse. From here on it has its number among the fleet's own ids.
    events = read_rows(state, "events", plan)
    present = (frames["vehicles"]["has_records"] | register["registered"]).to_numpy().copy()
    present[events["vehicle"].to_numpy()] = True
    keys = np.flatnonzero(present)[np.argsort(register["rank"].to_numpy()[present])]
    number = np.full(len(register), -1, np.int32)
    number[keys] = np.arange(len(keys))
    frames = {name: pager.paged(_renumbered(frames.pop(name), number)) for name in list(frames)}
    frames = pager.paged(_with_window_numbers(frames))
    ids, spells = register["vehicle_id"].gather(keys), spells.renumbered(number)
    if len(events):
        frames, of_events = with_events(frames, events, number, plan)
        found.append(of_events)

    names = dict.fromkeys((*(config.fleet.group_by or ()), *reversed(DEFAULT_GROUPINGS)))
    groupings = [grouping_of(name, spells.attributes[name]) for name in names if name in spells.attributes.columns]
    gaps = find_gaps(plan, frames, spells, groupings)
    findings = fleet_findings(state, plan, pl.concat(found), register.with_columns(present=present), gaps)
    worst = frames["traces"].unique("vehicle").sort("doubts", "vehicle", descending=[True, False])["vehicle"][:TRACES]
    at_end = spells.at(np.arange(len(ids)), plan.span[1] - 1)
    attributes = known_columns(spells.attributes[at_end]) if spells.attributes.width else spells.attributes
    files, registered = row_counts(state, findings), register["registered"].to_numpy()[keys]
    records = Records(
        state, config, plan, findings, files, ids, attributes, registered, spells, frames, gaps, made_readings
    )
    vehicle, start_age, end_age = (frames["windows"][name].to_numpy() for name in ("vehicle", "start_age", "end_age"))
    return Timeline(
        plan=plan,
        ids=ids,
        spells=spells,
        attributes=attributes,
        vehicles=frames["vehicles"].drop("vehicle"),
        cells=frames["cells"],
        windows=Windows(vehicle, start_age, end_age, unclosed=keys[:0]),
        failures=_with_subsystems(frames["failures"], config),
        replacements=frames["replacements"],
        episodes=frames["episodes"],
        services=frames["services"],
        major_repairs=frames["major_repairs"],
        stated=Stretches.of(frames["stated"]),
        outages=Stretches.of(frames["outages"]),
        last_known=frames["last_known"],
        traces=frames["traces"].filter(pl.col("vehicle").is_in(worst.implode())),
        gaps=tuple(gaps),
        findings=findings,
        files=files,
        doubts=record_doubts(records),
        pager=pager,
    )


def _register(state: State) -> pl.DataFrame:
    """One row for every vehicle key, with its place in the order of ids."""
    sql = f"""SELECT k.*, v.line IS NOT NULL AS registered, v.* EXCLUDE (vehicle_key, load_id, line)
              FROM {state.vehicle_keys} k LEFT JOIN {state.rows("vehicles")} v USING (vehicle_key)
              ORDER BY k.vehicle_key"""
    return state.query(sql).with_columns(rank=pl.col("vehicle_id").rank("ordinal"))


def _planned(state: State, plan: Plan, register: pl.DataFrame, spells: Spells) -> tuple[Plan, Frames]:
    """The plan with all that depends on the register, and the stretches of each vehicle that the shards need."""
    coverage, period = find_coverage(state, plan, spells, register["vehicle_id"]), [plan.span]
    plan = replace(
        plan,
        usage_spans=overlap(any_vehicle(coverage.watched), period),
        state_spans=overlap(any_vehicle(coverage.stated), period),
        fleet_rate=sample_fleet_rate(state, register, plan) if "odometer" in plan.logs else np.nan,
    )
    moves = spells.stretches.where(spells.since > EARLIEST)
    return plan, {"watched": coverage.watched.frame(), "stated": coverage.stated.frame(), "moves": moves.frame()}


def _leave_out(frames: Frames, made_readings: pl.DataFrame) -> pl.DataFrame:
    """Take the failures that made their own window out of it. Gives the findings."""
    findings = Findings(FINDING_SCHEMA)
    if len(made_readings):
        row = pl.struct("load_id", "line")
        left_out = row.is_in(made_readings.select(row).to_series().implode()) & pl.col("age").is_not_nan()
        detail = Text(
            "The odometer is read at repairs, and this one opens or closes the vehicle's window. "
            "It counts in time metrics, but would overstate the failure flow."
        )
        findings.add(frames["failures"].filter(left_out), "failure_at_edge", "kept", detail)
        frames["failures"] = frames["failures"].with_columns(age=pl.when(left_out).then(np.nan).otherwise("age"))
    return findings.frame()


def _renumbered(frame: pl.DataFrame, number: Ints) -> pl.DataFrame:
    vehicle = number[frame["vehicle"].to_numpy()]
    frame = frame.with_columns(vehicle=vehicle)
    if (vehicle >= 0).all() and (vehicle[1:] >= vehicle[:-1]).all():
        return frame
    return frame[np.argsort(vehicle, kind="stable")[np.count_nonzero(vehicle < 0) :]]


def _with_window_numbers(frames: Frames) -> Frames:
    """Give each cell, and each row that has an age, the place of its window among the whole fleet's."""
    windows, cells = Stretches.of(frames["windows"]), frames["cells"]
    numbered = {
        "cells": cells.with_columns(window=windows.find(cells["vehicle"].to_numpy(), cells["start"].to_numpy()))
    }
    for name in ("failures", "replacements"):
        vehicle, time, age = (frames[name][column].to_numpy() for column in ("vehicle", "time", "age"))
        numbered[name] = frames[name].with_columns(window=np.where(np.isnan(age), -1, windows.find(vehicle, time)))
    return frames | numbered


def _with_subsystems(failures: pl.DataFrame, config: Config) -> pl.DataFrame:
    from_text = classify(failures["description"], config.subsystems)
    return failures.with_columns(
        subsystem=failures["subsystem"].fill_null(from_text), from_text=from_text.is_not_null()
    ).drop("description")
