"""The figures that every group has: usage, failure flow, hours by state, their ratios, and repair time."""

from collections.abc import Sequence

import numpy as np

from estimators.estimate import Estimate, Floats, unavailable
from estimators.rates import means, rates, up_shares
from estimators.results import Results
from estimators.text import Text
from pipelines.analysis.fleet import NO_DOWNTIME_LOG, NO_FAILURE_LOG, Fleet, Grouping, Sums
from pipelines.definitions.logs import STATES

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
    return NO_DOWNTIME_LOG if metric in ("k_ti", "k_pr") and "downtime" not in fleet.plan.logs else fleet.no_states


def add_by_columns(results: Results, fleet: Fleet, name: str, labels: list[str], tables: Sums) -> None:
    """For groups that split each vehicle's time, given as the columns of vehicle-by-group tables."""
    sums = {key: table.ravel() for key, table in tables.items()}
    grouping = Grouping(name, labels, np.tile(np.arange(len(labels)), fleet.size))
    add_core(results, fleet, grouping, sums | {"observed": (sums["days"] > 0) * 1.0})


def add_core(results: Results, fleet: Fleet, grouping: Grouping, sums: Sums) -> None:
    """`sums` has one row for each vehicle in each group."""
    totals = {name: grouping.sums(values) for name, values in sums.items()}
    keys = grouping.code, len(grouping.labels), fleet.confidence

    def add(metric: str, found: Sequence[Estimate], faults: Sequence[str], note: str = "", **operands: Floats) -> None:
        for place, group in enumerate(grouping.groups):
            if faults[place]:
                results.add(metric, group, unavailable(faults[place]))
            else:
                estimate = found[place].noting(note) if note and found[place].value is not None else found[place]
                results.add(metric, group, estimate, **{name: values[place] for name, values in operands.items()})

    def counts(name: str) -> list[Estimate]:
        return [Estimate(total) for total in totals[name]]

    def faults(always: str, seen: Floats | None = None, otherwise: str = "") -> list[str]:
        return [always or (otherwise if seen is not None and not seen[g] else "") for g in range(len(grouping.labels))]

    unseen = faults(fleet.no_flow, totals["observed"] + totals["failures"], NOT_OBSERVED)
    add("vehicles", counts("observed"), faults(fleet.no_usage))
    add("usage", counts("usage"), faults(fleet.no_usage))
    add("failures", counts("failures"), unseen)
    add("failures_unplaced", counts("unplaced"), faults(NO_FAILURE_LOG if fleet.no_flow == NO_FAILURE_LOG else ""))
    flow, caution = rates(sums["failures"], sums["usage"], *keys, fleet.robust), fleet.flow_caution
    operands = {"failures": totals["failures"], "usage": totals["usage"]}
    add("omega", [rate.scaled(1000) for rate in flow], unseen, caution, **operands)
    add("mtbf", [rate.inverted() for rate in flow], unseen, caution, **operands)

    hours = np.sum([totals[f"hours_{state}"] for state in ("up", *STATES)], axis=0)
    timeless, note = faults(fleet.no_states, hours, NO_HOURS), "" if "downtime" in fleet.plan.logs else FROM_FAILURE_LOG
    add("hours_up", counts("hours_up"), timeless, note, windows=hours, down=hours - totals["hours_up"])
    for state in STATES:
        add(f"hours_{state}", counts(f"hours_{state}"), timeless, note)
    for metric, (prefix, down) in SHARES.items():
        parts = {name: totals[prefix + name] for name in ("up", *down)}
        lacking = faults(share_fault(fleet, metric), hours, NO_HOURS)
        if metric == "k_pr":
            stored = faults("", parts["up"] + parts["repair"], Text("No vehicle has left storage."))
            lacking = [first or second for first, second in zip(lacking, stored, strict=True)]
        up, out_of_use = share_parts(sums, metric)
        add(metric, up_shares(up, out_of_use, *keys), lacking, note, **parts)

    hourly = rates(sums["timed"], sums["covered_up"], *keys, fleet.robust)
    lacking = faults(fleet.no_states or ("" if "failures" in fleet.plan.logs else NO_FAILURE_LOG), hours, NO_HOURS)
    add(
        "mtbf_hours",
        [rate.inverted() for rate in hourly],
        lacking,
        note,
        up=totals["covered_up"],
        failures=totals["timed"],
    )
    mttr = means(sums["duration"], sums["duration_squared"], sums["repairs"], *keys)
    source = "" if fleet.plan.failure_durations else Text("From the downtime log's repair episodes, of any cause.")
    add("mttr", mttr, faults(fleet.no_states), source, duration=totals["duration"], repairs=totals["repairs"])
    add("repairs_open", counts("open"), faults(fleet.no_states))
