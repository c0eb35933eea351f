"""A fleet's record as the regressions take it: cells of one vehicle, one month and one set of attributes."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from estimators.estimate import Bools, Floats, Ints, sum_by
from estimators.flow import cut_windows
from estimators.histories import Histories, run_starts
from estimators.regression import Clusters, Term, factor

UNDATED_BANDS = 32
# The attribute that is 1 while a vehicle has the improved diagnostic system, and 0 before.
DIAGNOSTICS = "diagnostic system"


@dataclass(frozen=True)
class Attribute:
    """Something that a vehicle has at a time: its model, its depot, the diagnostic system. `code` is by cell.

    It `changes` if some vehicle has one value and later another.
    """

    labels: list[str]
    code: Ints
    changes: bool = False


@dataclass(frozen=True)
class Records:
    """Cells in order of vehicle and time, each with its ages (start, end] and the failures in them.

    `log_ages` sums the logarithms of the failures' ages. `weight` is the share of a cell's failures that the log can
    be expected to hold; a cell of weight 0 is left out of every fit. With `hours`, they are the exposure in place
    of the usage, and `count` is some of those hours.
    """

    clusters: Clusters
    start: Floats
    end: Floats
    count: Floats
    log_ages: Floats
    weight: Floats
    attributes: Mapping[str, Attribute] = field(default_factory=dict)
    hours: Floats | None = None

    @cached_property
    def exposure(self) -> Floats:
        """The usage in which a failure would have been recorded."""
        return (self.end - self.start if self.hours is None else self.hours) * self.weight

    @property
    def changing(self) -> dict[str, Attribute]:
        """The attributes that change within some vehicle's record."""
        return {name: attribute for name, attribute in self.attributes.items() if attribute.changes}

    def change_terms(self) -> list[Term]:
        """A free effect for each value of each attribute that changes."""
        return [factor(f"change {name}", known.code, len(known.labels)) for name, known in self.changing.items()]

    def by_vehicle(self, values: Floats) -> Floats:
        """Sums of the cells' values."""
        return sum_by(self.clusters.vehicle, values, self.clusters.vehicles)

    def breaks(self) -> Bools:
        """The cells that do not go on from the one before: another vehicle, a gap, or an age that has restarted."""
        starts = run_starts(self.clusters.vehicle)
        starts[1:] |= self.start[1:] != self.end[:-1]
        return starts

    def spell_starts(self) -> Bools:
        """The cells that begin a spell: a run of one vehicle's ages with no overhaul, gap or change in it."""
        return self.breaks() | run_starts(self.clusters.vehicle, *(known.code for known in self.changing.values()))

    def joined(self) -> tuple["Records", Bools]:
        """With neighbours that differ only in their month as one cell; and the cells with which those begin."""
        starts = self.breaks() | run_starts(self.weight, *(known.code for known in self.attributes.values()))
        first = np.flatnonzero(starts)
        count, log_ages = np.add.reduceat(self.count, first), np.add.reduceat(self.log_ages, first)
        return replace(self.take(first), end=self.end[np.roll(starts, -1)], count=count, log_ages=log_ages), starts

    def take(self, cells: Ints) -> "Records":
        """Some of the cells, by their places."""
        start, end, count, log_ages = (column[cells] for column in (self.start, self.end, self.count, self.log_ages))
        attributes = {name: replace(known, code=known.code[cells]) for name, known in self.attributes.items()}
        return Records(self.clusters.take(cells), start, end, count, log_ages, self.weight[cells], attributes)

    def leaving_out(self, cells: Bools) -> "Records":
        """With the weight of these cells set to 0."""
        kept = ~cells
        return replace(self, count=self.count * kept, log_ages=self.log_ages * kept, weight=self.weight * kept)


@dataclass(frozen=True)
class Placed:
    """Records, with the cell and the age of each failure in them."""

    records: Records
    cell: Ints
    age: Floats

    @staticmethod
    def of(records: Records, cell: Ints, age: Floats) -> "Placed":
        """Count these failures into the records."""
        size, log_ages = len(records.start), Placed(records, cell, age).log_ages(slice(None))
        return Placed(
            replace(records, count=sum_by(cell, None, size), log_ages=sum_by(cell, log_ages, size)), cell, age
        )

    def log_ages(self, failures: Ints | slice) -> Floats:
        """A failure at age 0 counts as a moment later, where a power law has a finite flow."""
        age = self.age[failures]
        return np.log(
            age if age.all() else np.where(age > 0, age, 1e-3 * self.records.end[self.cell[failures]] + 1e-300)
        )

    def until(self, age: Floats, kept: Bools) -> "Placed":
        """With each cell ending at this age at the latest, and only the failures `kept`."""
        shorter = replace(self.records, end=np.clip(age, self.records.start, self.records.end))
        return Placed.of(shorter, self.cell[kept], self.age[kept])

    def after(self, age: float) -> "Placed":
        """Without the ages up to this one."""
        records, kept = self.records, self.age > age
        later = replace(records, start=np.maximum(records.start, age), end=np.maximum(records.end, age))
        return Placed.of(later, self.cell[kept], self.age[kept])

    def leaving_out(self, cells: Bools) -> "Placed":
        """Without these cells' exposure and failures."""
        kept = ~cells[self.cell]
        return Placed(self.records.leaving_out(cells), self.cell[kept], self.age[kept])

    def joined(self) -> "Placed":
        """With each unbroken run of a vehicle's ages as one cell, and no attributes."""
        whole, starts = replace(self.records, attributes={}).joined()
        return Placed(whole, (np.cumsum(starts) - 1)[self.cell], self.age)

    def cut_by_age(self, long: Bools) -> "Placed":
        """With the cells `long`, which no calendar has cut into months, cut into bands of age."""
        records = self.records
        if not long.any() or not len(self.age):
            return self
        edges = np.unique(np.quantile(self.age, np.linspace(0, 1, UNDATED_BANDS + 1)[1:-1]))
        first = np.searchsorted(edges, records.start, "right")
        last = np.where(long, np.maximum(np.searchsorted(edges, records.end, "left"), first), first)
        whole, band = cut_windows(np.zeros(len(first)), np.ones(len(first)), first, last)
        pieces = records.take(whole)
        start = np.where(band == first[whole], pieces.start, np.append(0, edges)[band])
        end = np.where(band == last[whole], pieces.end, np.append(edges, 0)[band])
        inside = np.clip(np.searchsorted(edges, self.age), first[self.cell], last[self.cell]) - first[self.cell]
        cell = np.searchsorted(whole, np.arange(len(first)))[self.cell] + inside
        return Placed.of(replace(pieces, start=start, end=end), cell, self.age)


def undated_records(histories: Histories, attributes: Mapping[str, Attribute]) -> Placed:
    """The records of an events log, which has no calendar. The `attributes` are given by vehicle."""
    vehicle, nothing = histories.vehicle.astype(np.int64), np.zeros(len(histories.start), np.int64)
    clusters = Clusters(vehicle, nothing, nothing, histories.vehicles, depots=1, months=1)
    by_cell = {name: replace(known, code=known.code[vehicle]) for name, known in attributes.items()}
    records = Records(clusters, histories.start, histories.end, 0.0 * nothing, 0.0 * nothing, 1.0 + nothing, by_cell)
    return Placed.of(records, histories.window, histories.age).cut_by_age(np.ones(len(vehicle), bool))
