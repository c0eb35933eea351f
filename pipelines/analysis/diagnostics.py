"""Did the improved diagnostic system pay? Any other dated change to vehicles is judged in the same way."""

from dataclasses import replace

import numpy as np

from estimators.doubts import Group
from estimators.estimate import Estimate, unavailable
from estimators.intervention import TOO_FEW_CHANGED, WITHOUT_CONTROLS, Effect, Level, share_changes
from estimators.rates import rate_change, ratio_change
from estimators.records import DIAGNOSTICS
from estimators.results import FLEET, Results
from estimators.text import Text
from pipelines.analysis import flow_doubts
from pipelines.analysis.core import add_by_columns, share_fault, share_parts
from pipelines.analysis.fleet import Fleet
from pipelines.analysis.flow_model import cell_records, flow_model

PHASES = ["baseline", "improved"]
SHARES = ("k_ti", "k_pr")
ADJUSTED = ("rate_ratio", "k_ti_change", "k_pr_change")
PLAIN = ("plain_ratio", "k_ti_plain_change", "k_pr_plain_change")
NOT_FITTED = Text("No vehicle has diagnostics_from in the vehicles log.")
ShareChanges = dict[str, dict[Level, tuple[Estimate, float]]]


def add_diagnostics(fleet: Fleet, results: Results) -> None:
    """The figures `diagnostics.*` of the system, and `change.*` of each attribute that changes in `assignments`."""
    has_system = "diagnostics_from" in fleet.timeline.attributes.columns
    shares = _share_changes(fleet) if has_system or fleet.changing_attributes else {}
    if has_system:
        add_by_columns(results, fleet, "diagnostics", PHASES, fleet.phase_sums)
        _add_change(fleet, "diagnostics.", FLEET, (DIAGNOSTICS, 1), shares, results)
        _add_plain(fleet, results)
    else:
        for metric in ADJUSTED + PLAIN:
            results.add(f"diagnostics.{metric}", FLEET, unavailable(NOT_FITTED))
    if fleet.changing_attributes and not fleet.no_flow:
        flow = flow_model(fleet)
        for name, level in (key for key in flow.changes if key[0] != DIAGNOSTICS):
            group = name, flow.records.attributes[name].labels[level]
            _add_change(fleet, "change.", group, (name, level), shares, results)


def _share_changes(fleet: Fleet) -> ShareChanges:
    flow, found = flow_model(fleet), {}
    for metric in (metric for metric in SHARES if not share_fault(fleet, metric)):
        up, down = share_parts(fleet.cell_sums, metric)
        cells = np.flatnonzero(up + down > 0)
        hours = replace(cell_records(fleet, cells), count=down[cells], hours=(up + down)[cells])
        hours = replace(hours, start=np.nan_to_num(hours.start), end=np.nan_to_num(hours.end))
        if len(cells):
            found[metric] = share_changes(hours, flow.changes, flow.calendar, flow.shocks, fleet.confidence)
    return found


def _add_change(fleet: Fleet, prefix: str, group: Group, key: Level, shares: ShareChanges, results: Results) -> None:
    flow = flow_model(fleet)
    effect = flow.changes.get(key) or Effect(unavailable(fleet.no_flow or TOO_FEW_CHANGED, 0))
    ratio, name, against = effect.ratio, Text("The diagnostic system"), ""
    if key[0] != DIAGNOSTICS:
        name, before = f"{group[0]} {group[1]}", flow.records.attributes[key[0]].labels[effect.against]  # type: ignore[assignment]
        against = Text("It is set against “{value}”.", value=before)
    results.add(f"{prefix}rate_ratio", group, ratio.noting(against) if ratio.value else ratio, n=ratio.n)
    lacks_controls = ratio.value is not None and not effect.has_controls
    for metric in SHARES:
        missing = unavailable(share_fault(fleet, metric) or TOO_FEW_CHANGED)
        change, with_it = shares.get(metric, {}).get(key, (missing, 0.0))
        sides = {} if change.value is None else {"with_it": with_it, "without_it": with_it - change.value}
        results.add(f"{prefix}{metric}_change", group, change, **sides)
        lacks_controls |= change.method == WITHOUT_CONTROLS
    metrics = tuple(prefix + metric for metric in ADJUSTED)
    if lacks_controls:
        results.doubts.append(flow_doubts.no_controls(name, metrics, group))
    if effect.may_be_luck and ratio.value is not None:
        results.doubts.append(flow_doubts.may_be_luck(name, metrics, group))


def _add_plain(fleet: Fleet, results: Results) -> None:
    """What a spreadsheet would show, for comparison."""
    sums, confidence = fleet.phase_sums, fleet.confidence
    if fleet.no_flow:
        results.add("diagnostics.plain_ratio", FLEET, unavailable(fleet.no_flow))
    else:
        fitted = sums["usage"][:, 1] > 0
        before, after = ((sums["failures"][fitted, side], sums["usage"][fitted, side]) for side in (0, 1))
        results.add(
            "diagnostics.plain_ratio",
            FLEET,
            rate_change(before, after, confidence),
            failures_before=before[0].sum(),
            usage_before=before[1].sum(),
            failures_after=after[0].sum(),
            usage_after=after[1].sum(),
        )
    for metric in SHARES:
        up, down = share_parts(sums, metric)
        change = ratio_change((up[:, 0], (up + down)[:, 0]), (up[:, 1], (up + down)[:, 1]), confidence)
        fault = share_fault(fleet, metric)
        sides = {phase: results.value(metric, ("diagnostics", phase)) for phase in PHASES}
        results.add(f"diagnostics.{metric}_plain_change", FLEET, unavailable(fault) if fault else change, **sides)
