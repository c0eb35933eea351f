"""Cells: each vehicle's time, cut wherever something that a figure is split by changes; and all that adds up in them.

Every figure of a vehicle, a month, a group or a phase is a sum over some cells.
"""

from dataclasses import dataclass, fields

import numpy as np
import polars as pl

from estimators.estimate import Bools, Floats, Ints
from estimators.histories import run_starts
from pipelines.definitions.logs import STATES
from pipelines.timeline.clock import DAY, HOUR, first_rows, moment
from pipelines.timeline.rows import ShardRows
from pipelines.timeline.states import States
from pipelines.timeline.stretches import Stretches
from pipelines.timeline.track import Track
from pipelines.timeline.windows import Observed, Presence

# The models take a vehicle's present use from this much of the period's end.
RECENT = 365 * DAY
# What adds up over cells: usage, the days in which it was observed, and hours. `after_storage_` counts only once the
# vehicle has left storage, `covered_` only where failures would have been seen, and `observed_` only in the windows.
MEASURES = (
    "usage",
    "days",
    *(f"hours_{state}" for state in ("up", *STATES)),
    "after_storage_up",
    "after_storage_repair",
    "covered_up",
    "observed_storage",
)


@dataclass(frozen=True)
class Cells:
    """The cells of all vehicles, in order of vehicle and time. They fill the period, observed or not.

    A cell ends at a month's edge, at a move in `assignments`, at `diagnostics_from`, at an overhaul, and where the
    logs start or stop speaking for the vehicle. An events log has no calendar: each of its windows is one cell that
    is not `dated`, and has the month -1.
    """

    vehicle: Ints
    month: Ints
    start: Ints
    end: Ints
    # When observation starts in the cell, and the ages between which it lasts. They differ by the cell's usage.
    seen_from: Ints
    start_age: Floats
    end_age: Floats
    # The window of usage that the cell lies in, or -1.
    window: Ints
    # The vehicle's age at its last overhaul, which may be before the period, or NaN; and how many it has had.
    overhaul_age: Floats
    overhauls: Ints
    # Whether it has the improved diagnostic system.
    fitted: Bools

    @staticmethod
    def of(frame: pl.DataFrame) -> "Cells":
        """From a frame with these columns."""
        return Cells(**{field.name: frame[field.name].to_numpy() for field in fields(Cells)})

    def __len__(self) -> int:
        return len(self.vehicle)

    @property
    def dated(self) -> Bools:
        """Which cells lie on the calendar."""
        return self.month >= 0

    def at(self, vehicle: Ints, time: Ints) -> Ints:
        """The cell that holds each time of the period."""
        dated = np.flatnonzero(self.dated)
        starts = moment(self.vehicle[dated], self.start[dated])
        return dated[np.searchsorted(starts, moment(vehicle, time), "right") - 1]


def make_cells(
    shard: ShardRows, track: Track, observed: Observed, states: States, present: Presence, overhauls: pl.DataFrame
) -> pl.DataFrame:
    """A shard's cells, with their MEASURES. `overhauls` has the vehicle, time and age of each, in that order."""
    # An overhaul's own row belongs to the life that it ends, so the new one starts a second later.
    renewed_vehicle, renewed_at = overhauls["vehicle"].to_numpy(), overhauls["time"].to_numpy() + 1
    vehicle, time = _cuts(shard, observed.watched, renewed_vehicle, renewed_at)
    opening = np.flatnonzero(vehicle[1:] == vehicle[:-1])
    cells = Stretches(vehicle[opening], time[opening], time[opening + 1])

    earlier = np.searchsorted(moment(renewed_vehicle, renewed_at), moment(cells.vehicle, cells.start), "right")
    n_overhauls = earlier - first_rows(renewed_vehicle, shard.size)[cells.vehicle]
    overhaul_age = np.append(np.nan, overhauls["age"].to_numpy())[np.where(n_overhauls > 0, earlier, 0)]
    window = observed.watched.find(cells.vehicle, cells.start)
    ages = track.age_at(vehicle, time)
    return cells.frame().with_columns(
        month=np.searchsorted(shard.plan.edges, cells.start, "right").astype(np.int32) - 1,
        overhaul_age=overhaul_age,
        overhauls=n_overhauls.astype(np.int32),
        fitted=cells.start >= shard.fitted[cells.vehicle],
        **_usage(shard, cells, observed, window, ages[opening], ages[opening + 1]),
        **_hours(shard, cells, observed, window, states, present, states.clocks(vehicle, time), opening),
    )


def _cuts(shard: ShardRows, watched: Stretches, renewed_vehicle: Ints, renewed_at: Ints) -> tuple[Ints, Ints]:
    """The edges of the cells, in order of vehicle and time."""
    (start, end), everyone = shard.plan.span, np.arange(shard.size)
    edges = np.unique(np.append(shard.plan.edges, max(end - RECENT, start)))
    own = [
        (everyone, shard.fitted),
        (renewed_vehicle, renewed_at),
        (shard.moves["vehicle"].to_numpy(), shard.moves["start"].to_numpy()),
        *(
            (times.vehicle, edge)
            for times in (watched, shard.watched, shard.stated)
            for edge in (times.start, times.end)
        ),
    ]
    vehicle, time = (np.concatenate(column) for column in zip(*own, strict=True))
    inside = (start < time) & (time < end)
    vehicle = np.append(np.repeat(everyone, len(edges)), vehicle[inside])
    time = np.append(np.tile(edges, shard.size), time[inside])
    order = np.argsort(moment(vehicle, time), kind="stable")
    order = order[run_starts(vehicle[order], time[order])]
    return vehicle[order], time[order]


def _usage(
    shard: ShardRows, cells: Stretches, observed: Observed, window: Ints, start_age: Floats, end_age: Floats
) -> dict[str, Floats | Ints]:
    """The part of each cell that lies in a window. A cell outside them keeps one age, from its start."""
    inside = np.flatnonzero(window >= 0)
    own = window[inside]
    entry_age = np.full(shard.size, np.inf)
    np.minimum.at(entry_age, observed.watched.vehicle, observed.start_age)
    first_age = np.maximum(start_age, np.where(np.isfinite(entry_age), entry_age, 0)[cells.vehicle])
    last_age, seen_from, seen_until = first_age.copy(), cells.start.copy(), cells.start.copy()
    for clipped, ages in ((first_age, start_age), (last_age, end_age)):
        clipped[inside] = np.clip(ages[inside], observed.start_age[own], observed.end_age[own])
    for clipped_times, times in ((seen_from, cells.start), (seen_until, cells.end)):
        clipped_times[inside] = np.clip(times[inside], observed.start[own], observed.end[own])
    return {
        "seen_from": seen_from,
        "start_age": first_age,
        "end_age": last_age,
        "usage": last_age - first_age,
        "days": (seen_until - seen_from) / DAY,
    }


def _hours(
    shard: ShardRows,
    cells: Stretches,
    observed: Observed,
    window: Ints,
    states: States,
    present: Presence,
    clocks: dict[str, Ints],
    opening: Ints,
) -> dict[str, Floats]:
    """The hours in each state. `clocks` are at the cuts, of which `opening` are those that start a cell."""

    def hours(prefix: str, names: tuple[str, ...], limits: Stretches, own: Ints, counts: Bools) -> dict[str, Floats]:
        """Within the limits that each cell `own`s. Clocks only rise, so cutting their values cuts the time."""
        if not counts.any():
            return {prefix + name: np.zeros(len(cells)) for name in names}
        low = states.clocks(limits.vehicle, limits.start)
        high = states.clocks(limits.vehicle, np.maximum(limits.start, limits.end))
        found: dict[str, Floats] = {}
        for name in names:
            start, end = (np.clip(clocks[name][cut], low[name][own], high[name][own]) for cut in (opening, opening + 1))
            found[prefix + name] = (end - start) * counts / HOUR
        return found

    everyone, vehicle = np.arange(shard.size), cells.vehicle
    in_fleet = Stretches(everyone, present.start, present.end)
    out_of_storage = Stretches(everyone, np.maximum(present.start, states.left_storage()), present.end)
    windows = Stretches(observed.watched.vehicle, observed.start, observed.end)
    stated = shard.stated.holds(vehicle, cells.start) & shard.plan.has_states
    return {
        **hours("hours_", ("up", *STATES), in_fleet, vehicle, stated),
        **hours("after_storage_", ("up", "repair"), out_of_storage, vehicle, stated),
        **hours("covered_", ("up",), in_fleet, vehicle, stated & shard.watched.holds(vehicle, cells.start)),
        **hours("observed_", ("storage",), windows, window, window >= 0),
    }
