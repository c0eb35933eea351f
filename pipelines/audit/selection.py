"""Which vehicles, which of their time and which failures a figure rests on, by its metric's declaration."""

from functools import cached_property

import numpy as np

from estimators.decisions.entries import Decisions, name_key
from estimators.doubts import Group
from estimators.estimate import Bools, Ints
from estimators.metrics.declaration import Counted, Metric, Scope
from estimators.models.entries import Scenario
from pipelines.analysis.decisions import members_of
from pipelines.analysis.evidence import members
from pipelines.analysis.fleet import Fleet
from pipelines.definitions.logs import CHOICES
from pipelines.timeline.clock import moment


class Selection:
    """The part of a fleet's timeline that lies behind one figure."""

    def __init__(self, fleet: Fleet, metric: Metric, group: Group) -> None:
        self.fleet, self.metric, self.group = fleet, metric, group

    @cached_property
    def cells(self) -> Bools:
        """The chosen stretches of the vehicles' time."""
        fleet, cells, (kind, label), scope = self.fleet, self.fleet.cells, self.group, self.metric.scope
        chosen = self._entry_vehicles()[cells.vehicle]
        attribute = next((grouping for grouping in fleet.groupings if grouping.name == kind), None)
        if attribute and not self.metric.of and scope != Scope.WHOLE_FLEET:
            chosen &= fleet.by_cell(attribute).code == attribute.find(label)
        elif kind == "month" and label in fleet.timeline.month_names:
            chosen &= cells.month == fleet.timeline.month_names.index(label)
        elif kind == "diagnostics":
            chosen &= cells.fitted == (label == "improved")
        if scope == Scope.STORED:
            chosen &= (fleet.sums["after_storage_up"] + fleet.sums["after_storage_repair"] > 0)[cells.vehicle]
        elif scope == Scope.FITTED:
            chosen &= np.isin(cells.vehicle, cells.vehicle[cells.fitted])
        return chosen

    @cached_property
    def vehicles(self) -> Bools:
        """Those with some chosen time."""
        return np.bincount(self.fleet.cells.vehicle[self.cells], minlength=self.fleet.size) > 0

    def _entry_vehicles(self) -> Bools:
        """The figure of a model or a decision rests on the `group` of its entry."""
        if self.metric.of in Decisions.model_fields:
            return members_of(self.fleet, self.group)
        entries = [entry for table, entry in self.fleet.config.entries() if (table, entry.name) == self.group]
        wanted = getattr(entries[0], "group", {}) if entries and self.group[0] in Scenario.model_fields else {}
        # "diagnostics" is no attribute: it asks for the same vehicles as they would be with the system.
        return members(self.fleet, {name: label for name, label in wanted.items() if name != "diagnostics"})

    def overlaps(self, vehicle: Ints, start: Ints, end: Ints) -> Bools:
        """Which of these stretches of the vehicles' time share a moment with a chosen cell."""
        cells, chosen = self.fleet.cells, self.cells & self.fleet.cells.dated
        begun = np.searchsorted(moment(cells.vehicle[chosen], cells.start[chosen]), moment(vehicle, end), "left")
        ended = np.searchsorted(moment(cells.vehicle[chosen], cells.end[chosen]), moment(vehicle, start), "right")
        return begun > ended

    @cached_property
    def failures(self) -> Bools:
        """The failure rows of the figure's group, whether or not it counts them."""
        fleet, failures, (kind, label) = self.fleet, self.fleet.failures, self.group
        rows = np.where(
            failures.cell >= 0, np.append(self.cells, False)[failures.cell], self.vehicles[failures.vehicle]
        )
        if self.metric.of == "component":
            return rows & np.array([name_key(name or "") == name_key(label) for name in failures.component], bool)
        if kind == "subsystem" and fleet.subsystems:
            return rows & (fleet.subsystems.code == fleet.subsystems.find(label))
        if kind == "repair_class":
            return rows & (failures.repair_class == CHOICES["repair_class"].index(label))
        return rows

    @cached_property
    def counted(self) -> Bools:
        """The failure rows of the kind that the metric counts."""
        failures = self.fleet.failures
        technical, has_duration = failures.technical, np.isfinite(failures.duration)
        return {
            Counted.IN_WINDOW: failures.counted,
            Counted.UNPLACED: technical & ~failures.counted,
            Counted.TIMED: technical & failures.timed,
            Counted.DATED: technical & failures.dated,
            Counted.DESCRIBED: technical & failures.from_text,
            Counted.DOWN: technical & (has_duration | failures.open),
            Counted.OPEN: technical & failures.open,
            Counted.WITH_DURATION: technical & has_duration,
            Counted.WITH_LABOR: technical & np.isfinite(failures.labor_hours),
            Counted.WITH_COST: technical & np.isfinite(failures.cost),
            Counted.ROAD_CALL: failures.counted & failures.road_call,
            Counted.ANY_CAUSE: np.ones(len(technical), bool),
            Counted.ANY_WITH_LABOR: np.isfinite(failures.labor_hours),
            Counted.ANY_WITH_DURATION: has_duration | failures.open,
            Counted.ANY_WITH_COMPONENT: failures.component.is_not_null().to_numpy(),
        }[self.metric.counts]
