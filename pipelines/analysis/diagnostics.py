"""Did the improved diagnostic system pay?"""

from estimators.estimate import unavailable
from estimators.intervention import within_vehicle_effect
from estimators.rates import rate_change, ratio_change
from estimators.results import FLEET, Results
from estimators.text import Text
from pipelines.analysis.core import add_by_columns, share_fault, share_parts
from pipelines.analysis.fleet import Fleet

PHASES = ["baseline", "improved"]
NOT_FITTED = Text("No vehicle has diagnostics_from in the vehicles log.")


def add_diagnostics(fleet: Fleet, results: Results) -> None:
    if "diagnostics_from" not in fleet.timeline.attributes.columns:
        for metric in ("rate_ratio", "plain_ratio", "k_ti_change", "k_pr_change"):
            results.add(f"diagnostics.{metric}", FLEET, unavailable(NOT_FITTED))
        return
    sums, confidence = fleet.phase_sums, fleet.confidence
    add_by_columns(results, fleet, "diagnostics", PHASES, sums)
    if fleet.no_flow:
        results.add("diagnostics.rate_ratio", FLEET, unavailable(fleet.no_flow))
        results.add("diagnostics.plain_ratio", FLEET, unavailable(fleet.no_flow))
    else:
        effect = within_vehicle_effect(fleet.histories, fleet.column("fitted_age"), confidence)
        results.add("diagnostics.rate_ratio", FLEET, effect, n=effect.n)
        fitted = sums["usage"][:, 1] > 0
        before, after = ((sums["failures"][fitted, side], sums["usage"][fitted, side]) for side in (0, 1))
        operands = {
            "failures_before": before[0],
            "usage_before": before[1],
            "failures_after": after[0],
            "usage_after": after[1],
        }
        totals = {name: values.sum() for name, values in operands.items()}
        results.add("diagnostics.plain_ratio", FLEET, rate_change(before, after, confidence), **totals)
    for metric in ("k_ti", "k_pr"):
        up, down = share_parts(sums, metric)
        change = ratio_change((up[:, 0], (up + down)[:, 0]), (up[:, 1], (up + down)[:, 1]), confidence)
        fault = share_fault(fleet, metric)
        sides = {phase: results.value(metric, ("diagnostics", phase)) for phase in PHASES}
        results.add(f"diagnostics.{metric}_change", FLEET, unavailable(fault) if fault else change, **sides)
