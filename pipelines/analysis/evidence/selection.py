"""The part of a fleet's records that belongs to a model entry's `group`, and sums over it in resampled fleets."""

from functools import cached_property

import numpy as np

from estimators.doubts import Basis, Group
from estimators.estimate import Bools, Floats, sum_by
from estimators.histories import Histories
from estimators.models.evidence import NOT_RECORDED, SYSTEM_KEY, WITH_SYSTEM, WITHOUT_SYSTEM, GroupFilter, split_system
from estimators.models.quantity import Quantity, missing
from estimators.models.resampling import resampled_totals
from estimators.results import FLEET, Results
from pipelines.analysis.fleet import Fleet, Grouping, Sums
from pipelines.definitions.errors import InputError, suggest

ANY_ENTRY = "A model entry"


def vehicle_attributes(fleet: Fleet, group: GroupFilter) -> GroupFilter:
    """The group without its wish for the diagnostic system. A vehicle attribute of that name comes first."""
    return group if fleet.attribute(SYSTEM_KEY) else split_system(group)[0]


def members(fleet: Fleet, group: GroupFilter, owner: str = ANY_ENTRY) -> Bools:
    """The vehicles that had all of these attribute values at some time in the period."""
    return Selection(fleet, Results(), vehicle_attributes(fleet, group), owner).ever


def _find(fleet: Fleet, name: str, label: str, owner: str) -> tuple[Grouping, int]:
    """An attribute, and the place of this value among its labels."""
    grouping = fleet.attribute(name)
    if grouping is None and name == SYSTEM_KEY:
        raise InputError(f'{owner} has the group {name} = "{label}". Give "{WITH_SYSTEM}" or "{WITHOUT_SYSTEM}".')
    if grouping is None:
        raise InputError(
            f'{owner} has the group "{name}", which is no vehicle attribute. '
            f"{suggest(name, fleet.timeline.attributes.columns)}"
        )
    place = grouping.find(label)
    if place is None:
        raise InputError(
            f'{owner} has the group {name} = "{label}", which no vehicle has. {suggest(label, grouping.labels)}'
        )
    return grouping, place


class Selection:
    """A group's past is the `cells` in which a vehicle belonged to it. Its future rests on those in it `now`."""

    def __init__(self, fleet: Fleet, results: Results, group: GroupFilter, owner: str = ANY_ENTRY) -> None:
        self.fleet, self.results = fleet, results
        self.now, self.cells = np.ones(fleet.size, bool), np.ones(len(fleet.cells), bool)
        self.groups: list[Group] = []
        self.moves = False
        for name, label in group.items():
            grouping, place = _find(fleet, name, str(label), owner)
            self.now &= grouping.code == place
            self.cells &= fleet.by_cell(grouping).code == place
            self.moves |= fleet.moves(grouping)
            self.groups.append(grouping.groups[place])
        self.is_whole = bool(self.cells.all() and self.now.all())

    @cached_property
    def ever(self) -> Bools:
        """By vehicle: whether it was in the group at any time."""
        return self.now | (np.bincount(self.fleet.cells.vehicle[self.cells], minlength=self.fleet.size) > 0)

    @cached_property
    def rows(self) -> Bools:
        """By failure: whether it came while its vehicle was in the group."""
        failures = self.fleet.failures
        return self.cells[failures.cell] if self.moves else self.now[failures.vehicle]

    @cached_property
    def sums(self) -> Sums:
        """By vehicle, over its time in the group."""
        fleet = self.fleet
        if self.moves:
            return fleet.summed(fleet.cells.vehicle, fleet.size, self.cells)
        return {name: values * self.now for name, values in fleet.sums.items()}

    @cached_property
    def histories(self) -> Histories:
        """The group's windows and technical failures."""
        return self.fleet.histories if self.is_whole else self.fleet.histories_in(self.cells)[0]

    @cached_property
    def serving(self) -> Bools:
        """By vehicle: whether it is in the group, in service and out of storage at the period's end."""
        return self.fleet.column("in_service") & self.now

    def doubt(self, *metrics: str) -> str:
        """The doubts on these figures of the group. The fleet's figure stands in where the run has none for it."""
        codes = [doubt.code for doubt in self.results.doubts if self.groups and Basis.GROUPS in doubt.questions]
        for metric in metrics:
            for group in self.groups or [FLEET]:
                estimate = self.results.estimate(metric, group)
                if estimate is None or estimate.value is None:
                    estimate = self.results.estimate(metric)
                codes += estimate.doubt.split() if estimate else []
        return " ".join(sorted(set(codes)))

    def by_vehicle(self, rows: Bools, values: Floats | None = None) -> Floats:
        """The count of these failures of the group, or the sum of their values, for each vehicle."""
        rows = rows & self.rows
        return sum_by(self.fleet.failures.vehicle[rows], None if values is None else values[rows], self.fleet.size)

    def mean(self, rows: Bools, values: Floats) -> Quantity:
        """The mean of the known values of these failures of the group."""
        rows = rows & np.isfinite(values)
        return ratio(self.by_vehicle(rows, values), self.by_vehicle(rows), NOT_RECORDED)


def ratio(numerator: Floats, denominator: Floats, if_none: str, fault: str = "") -> Quantity:
    """One sum over vehicles divided by another, in each resampled fleet.

    It is missing for the reason `fault` if there is one, and for the reason `if_none` if the denominator is zero.
    """
    if fault or not denominator.any():
        return missing(fault or if_none)
    return Quantity.of(resampled_totals(numerator)) / Quantity.of(resampled_totals(denominator))
