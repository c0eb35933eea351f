"""The figures that every group has: usage, failure flow, hours by state, their ratios, and repair time."""

from collections.abc import Sequence

import numpy as np

from estimators.estimate import Estimate, Floats, unavailable
from estimators.rates import means, rates, up_shares
from estimators.results import Results
from estimators.text import Text
from pipelines.analysis.fleet import NO_DOWNTIME_LOG, NO_FAILURE_LOG, Fleet, Grouping, Sums
from pipelines.definitions.logs import STATES

# For each ratio of hours: the prefix of the sums that it is made from, and the states that count against it.
SHARES = {
    "k_ti": ("hours_", ("repair", "maintenance", "diagnostic")),
    "k_g": ("hours_", ("repair",)),
    "availability": ("hours_", ("repair", "maintenance", "diagnostic", "waiting")),
    "k_pr": ("after_storage_", ("repair",)),
}
NO_HOURS = Text("No hours were observed in this period.")
NOT_OBSERVED = Text("Nothing was observed in this period.")
FROM_FAILURE_LOG = Text("From the failure log, so services, inspections and storage count as up.")


def share_parts(sums: Sums, metric: str) -> tuple[Floats, Floats]:
    """The up and the down hours of a ratio."""
    prefix, down = SHARES[metric]
    return sums[f"{prefix}up"], np.sum([sums[prefix + name] for name in down], axis=0)


def share_fault(fleet: Fleet, metric: str) -> str:
    """Why no group can have this ratio, if so."""
    return NO_DOWNTIME_LOG if metric in ("k_ti", "k_pr") and not fleet.plan.has_downtime else fleet.no_states


def add_by_columns(results: Results, fleet: Fleet, name: str, labels: list[str], tables: Sums) -> None:
    """The core figures of groups that split each vehicle's time, given as the columns of vehicle-by-group tables."""
    sums = {key: table.ravel() for key, table in tables.items()}
    grouping = Grouping(name, labels, np.tile(np.arange(len(labels)), fleet.size))
    add_core(results, fleet, grouping, sums | {"observed": (sums["days"] > 0) * 1.0})


def add_core(results: Results, fleet: Fleet, grouping: Grouping, sums: Sums) -> None:
    """The core figures of each group. `sums` has one row for each vehicle in each group.

    Where vehicles move between an attribute's groups, each group gets the sums of their time in it.
    """
    if sums is fleet.sums:
        grouping, sums = fleet.stays(grouping)
    figures = _Figures(results, fleet, grouping, sums)
    figures.add_flow()
    figures.add_hours()
    figures.add_repair_times()


class _Figures:
    """Adds one grouping's figures. Each comes with a list of faults: why each group has no value, if it has none."""

    def __init__(self, results: Results, fleet: Fleet, grouping: Grouping, sums: Sums) -> None:
        self.results, self.fleet, self.grouping, self.sums = results, fleet, grouping, sums
        self.totals = {name: grouping.sums(values) for name, values in sums.items()}
        self.hours = np.sum([self.totals[f"hours_{state}"] for state in ("up", *STATES)], axis=0)
        self.by_group = grouping.code, len(grouping.labels), fleet.confidence
        self.hours_note = "" if fleet.plan.has_downtime else FROM_FAILURE_LOG

    def add_flow(self) -> None:
        """Vehicles, usage, failures, and their ratios."""
        fleet, totals = self.fleet, self.totals
        unseen = self._faults(fleet.no_flow, totals["observed"] + totals["failures"], NOT_OBSERVED)
        self._add("vehicles", self._counts("observed"), self._faults(fleet.no_usage))
        self._add("usage", self._counts("usage"), self._faults(fleet.no_usage))
        self._add("failures", self._counts("failures"), unseen)
        no_log = NO_FAILURE_LOG if fleet.no_flow == NO_FAILURE_LOG else ""
        self._add("failures_unplaced", self._counts("unplaced"), self._faults(no_log))
        flow = rates(self.sums["failures"], self.sums["usage"], *self.by_group, fleet.robust)
        operands = {"failures": totals["failures"], "usage": totals["usage"]}
        self._add("omega", [rate.scaled(1000) for rate in flow], unseen, "", **operands)
        self._add("mtbf", [rate.inverted() for rate in flow], unseen, "", **operands)

    def add_hours(self) -> None:
        """The hours in each state, and the shares of time in working order."""
        totals, hours, note = self.totals, self.hours, self.hours_note
        timeless = self._faults(self.fleet.no_states, hours, NO_HOURS)
        self._add("hours_up", self._counts("hours_up"), timeless, note, windows=hours, down=hours - totals["hours_up"])
        for state in STATES:
            self._add(f"hours_{state}", self._counts(f"hours_{state}"), timeless, note)
        for metric, (prefix, down) in SHARES.items():
            parts = {name: totals[prefix + name] for name in ("up", *down)}
            faults = self._faults(share_fault(self.fleet, metric), hours, NO_HOURS)
            if metric == "k_pr":
                stored = self._faults("", parts["up"] + parts["repair"], Text("No vehicle has left storage."))
                faults = [first or second for first, second in zip(faults, stored, strict=True)]
            up, out_of_use = share_parts(self.sums, metric)
            self._add(metric, up_shares(up, out_of_use, *self.by_group), faults, note, **parts)

    def add_repair_times(self) -> None:
        """The hours between failures, and the hours that a repair takes."""
        fleet, sums, totals = self.fleet, self.sums, self.totals
        hourly = rates(sums["timed"], sums["covered_up"], *self.by_group, fleet.robust)
        no_log = "" if "failures" in fleet.plan.logs else NO_FAILURE_LOG
        faults = self._faults(fleet.no_states or no_log, self.hours, NO_HOURS)
        operands = {"up": totals["covered_up"], "failures": totals["timed"]}
        self._add("mtbf_hours", [rate.inverted() for rate in hourly], faults, self.hours_note, **operands)

        mttr = means(sums["duration"], sums["duration_squared"], sums["repairs"], *self.by_group)
        source = "" if fleet.plan.failure_durations else Text("From the downtime log's repair episodes, of any cause.")
        faults = self._faults(fleet.no_states)
        self._add("mttr", mttr, faults, source, duration=totals["duration"], repairs=totals["repairs"])
        self._add("repairs_open", self._counts("open"), faults)

    def _add(
        self, metric: str, found: Sequence[Estimate], faults: Sequence[str], note: str = "", **operands: Floats
    ) -> None:
        for place, group in enumerate(self.grouping.groups):
            if faults[place]:
                self.results.add(metric, group, unavailable(faults[place]))
            else:
                estimate = found[place].noting(note) if note and found[place].value is not None else found[place]
                self.results.add(metric, group, estimate, **{name: values[place] for name, values in operands.items()})

    def _counts(self, name: str) -> list[Estimate]:
        return [Estimate(total) for total in self.totals[name]]

    def _faults(self, of_all: str, seen: Floats | None = None, of_unseen: str = "") -> list[str]:
        """A fault that all groups share, or else one for those of which nothing was `seen`."""
        if of_all or seen is None:
            return [of_all] * len(self.grouping.labels)
        return ["" if amount else of_unseen for amount in seen]
