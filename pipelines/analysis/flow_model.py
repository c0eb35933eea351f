"""Turns a fleet's cells into the records of the regressions, once for all that ask."""

from dataclasses import replace
from functools import cached_property
from threading import RLock
from weakref import WeakKeyDictionary

import numpy as np

from estimators.ageing import fit_within_vehicles
from estimators.estimate import Bools, Floats, Ints
from estimators.flow_model import FlowModel
from estimators.histories import run_starts
from estimators.records import DIAGNOSTICS, Attribute, Placed, Records
from estimators.regression import Clusters
from estimators.regression.fit import observed_totals
from pipelines.analysis.fleet import Fleet, RepairClass
from pipelines.analysis.late_entry import EntryTimes, find_lateness, months_of_year

MOST_GROUPS = 200
# An attribute with more values than this, such as the driver, is no change to be judged.
MOST_CHANGES = 30
LEAST_INTERVALS = 3


class FleetFlow(FlowModel):
    """The regressions of one fleet. `placed` has every failure of the flow, with ages since the last overhaul.

    `rows` gives each of those failures' rows in the fleet's, and `cells` each record's cell there.
    """

    def __init__(self, fleet: Fleet) -> None:
        self.entry_times = EntryTimes(fleet)
        self.lateness = find_lateness(fleet, self.entry_times)
        self.cells = np.flatnonzero(fleet.cells.end_age > fleet.cells.start_age)
        self.rows, cell = _failures_in(fleet, self.cells)
        on_odometer = cell_records(fleet, self.cells)
        on_odometer = replace(on_odometer, weight=np.append(self.lateness.entered, 1)[on_odometer.clusters.month])
        age = np.clip(fleet.failures.age[self.rows], on_odometer.start[cell], on_odometer.end[cell])
        self._on_odometer = on_odometer, cell, age

        self.renewed_at, unknown = _renewals(fleet, self.cells, self.rows)
        start, end = (np.maximum(ages - self.renewed_at, 0) for ages in (on_odometer.start, on_odometer.end))
        since = np.maximum(age - self.renewed_at[cell], 0)
        self.placed = Placed.of(replace(on_odometer, start=start, end=end), cell, since)

        usable, undated = self.placed, ~fleet.cells.dated[self.cells]
        if not usable.records.weight.all():
            usable = usable.leaving_out(usable.records.weight == 0)
        if undated.any():
            # Nothing dated can be of unknown age in such a cell, so the mark follows the pieces of the dated ones.
            marked = replace(usable.records, attributes={**usable.records.attributes, "": Attribute([], unknown * 1)})
            usable = replace(usable, records=marked).cut_by_age(undated)
            unknown = usable.records.attributes[""].code > 0
        left = ~fleet.column("active") if fleet.plan.period else np.ones(fleet.size, bool)
        super().__init__(usable, months_of_year(fleet), fleet.confidence, left, bool(self.renewed_at.any()), unknown)
        self.age_unknown = unknown

    @cached_property
    def usage_table(self) -> Floats:
        """The usage by depot and month."""
        records = self.placed.records
        return records.clusters.table(records.end - records.start)

    @cached_property
    def gain_without_renewal(self) -> float:
        """How much likelier the failures are if age runs on through the overhauls, in log-likelihood."""
        if not self.since_overhaul or len(self.age_unknown) != len(self.cells):
            return 0.0
        heights = []
        for placed in (Placed.of(*self._on_odometer), self.placed):
            records = placed.leaving_out(self.age_unknown | (placed.records.weight == 0)).records
            fit = fit_within_vehicles(records, self.calendar.terms(records.clusters))
            if fit is None or fit.design.power is None:
                return 0.0
            scaling = fit.design.count.sum() * fit.design.power.log_scale
            heights.append(fit.likelihood.value(observed_totals(fit.design)) - scaling)
        return float(heights[0] - heights[1])


_MODELS: WeakKeyDictionary[Fleet, FleetFlow] = WeakKeyDictionary()
_BUILDING = RLock()


def flow_model(fleet: Fleet) -> FleetFlow:
    """The fleet's regressions. They are set up at the first call, from whichever thread makes it."""
    with _BUILDING:
        if fleet not in _MODELS:
            _MODELS[fleet] = fleet.pager.watch(FleetFlow(fleet))
            fleet.pager.page_out()
        return _MODELS[fleet]


def cell_records(fleet: Fleet, cells: Ints) -> Records:
    """These cells with their odometer ages and attributes, and as yet no failures."""
    months, every = len(fleet.timeline.month_names), fleet.cells
    attributes = {}
    for name in dict.fromkeys([*(grouping.name for grouping in fleet.groupings), *fleet.changing_attributes]):
        if (grouping := fleet.attribute(name)) and len(grouping.labels) <= MOST_GROUPS:
            changes = name in fleet.changing_attributes and len(grouping.labels) <= MOST_CHANGES
            code = fleet.by_cell(grouping).code[cells].astype(np.int64, copy=False)
            attributes[name] = Attribute(grouping.labels, code, changes)
    if (fitted := every.fitted[cells]).any():
        attributes[DIAGNOSTICS] = Attribute(["baseline", "improved"], fitted.astype(np.int64), changes=True)
    depots = fleet.attribute("depot")
    depots = depots if depots and len(depots.labels) <= MOST_GROUPS else fleet.whole
    clusters = Clusters(
        every.vehicle[cells].astype(np.int64),
        fleet.by_cell(depots).code[cells].astype(np.int64, copy=False),
        np.where(every.dated[cells], every.month[cells], months).astype(np.int64),
        fleet.size,
        len(depots.labels),
        months + 1,
    )
    nothing = np.zeros(len(cells))
    return Records(clusters, every.start_age[cells], every.end_age[cells], nothing, nothing, nothing + 1, attributes)


def _failures_in(fleet: Fleet, cells: Ints) -> tuple[Ints, Ints]:
    """The rows of the flow's failures, and the place of each among `cells`.

    A vehicle that failed in a month in which it stood still has that failure in its nearest cell with usage.
    """
    failures, vehicle = fleet.failures, fleet.cells.vehicle[cells]
    rows = np.flatnonzero(failures.counted) if len(cells) else cells
    used = np.zeros(len(fleet.cells), bool)
    used[cells] = True
    place = np.maximum(np.cumsum(used) - 1, 0)[failures.cell[rows]]
    place = np.minimum(place + (vehicle[place] != failures.vehicle[rows]), len(cells) - 1)
    own = vehicle[place] == failures.vehicle[rows]
    return rows[own], place[own]


def _renewals(fleet: Fleet, cells: Ints, rows: Ints) -> tuple[Floats, Bools]:
    """The odometer age from which each cell's age counts, and the cells in which that is only a guess.

    Where overhauls are routine, a vehicle that enters the logs older than any interval between them must have had
    one that they do not show.
    """
    every = fleet.cells
    vehicle, last = every.vehicle[cells], every.overhaul_age[cells]
    start, end = every.start_age[cells], every.end_age[cells]
    known, unknown = np.isfinite(last), np.zeros(len(cells), bool)
    # Where the failures themselves are the overhauls, as in a log of engine changes, there is nothing between them.
    if not known.any() or 2 * np.sum(fleet.failures.repair_class[rows] == RepairClass.OVERHAUL) > len(rows):
        return np.zeros(len(cells)), unknown
    renewed_at = np.where(known, last, 0.0)
    overhauls = np.flatnonzero(known & run_starts(vehicle, renewed_at, known * 1))
    repeated = ~run_starts(vehicle[overhauls])
    intervals = np.diff(last[overhauls], prepend=0)[repeated]
    if len(intervals) < LEAST_INTERVALS:
        firsts = last[overhauls][~repeated]
        intervals = firsts[firsts <= 1.5 * np.quantile(firsts, 0.1)]
    usual, longest = np.median(intervals), 1.1 * np.quantile(intervals, 0.9)
    if len(overhauls) < LEAST_INTERVALS or len(overhauls) * usual < np.sum(end - start) / 2:
        return renewed_at, unknown
    entry, leaving = np.full(fleet.size, np.inf), np.zeros(fleet.size)
    np.minimum.at(entry, vehicle[~known], start[~known])
    np.maximum.at(leaving, vehicle[~known], end[~known])
    unknown = ~known & (entry > longest)[vehicle]
    was_overhauled = np.bincount(vehicle[known], minlength=fleet.size) > 0
    with np.errstate(invalid="ignore"):
        guess = np.minimum(np.where(was_overhauled, leaving - usual, (entry + leaving - usual) / 2), entry)
    return np.where(unknown, guess[vehicle], renewed_at), unknown
