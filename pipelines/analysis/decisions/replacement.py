"""What the logs say of the vehicles of each `[[replacement]]` entry: their wear, their costs, and each one's state."""

import numpy as np
import polars as pl

from estimators.decisions.entries import Replacement
from estimators.decisions.replacement import ReplacementEvidence, Wear
from estimators.decisions.vehicle_costs import AgeLine, fit_age_line
from estimators.doubts import Group
from estimators.estimate import MIN_FAILURES, Bools, Estimate, Floats, unavailable
from estimators.frailty import frailty_variance
from estimators.rates import rates
from estimators.results import FLEET, Results
from estimators.text import Text
from pipelines.analysis.decisions.scope import (
    MOST_MISSING,
    daily_usage,
    mean_by_vehicle,
    members_of,
    usage_since_overhaul,
)
from pipelines.analysis.fleet import Fleet, RepairClass
from pipelines.analysis.flow_model import flow_model
from pipelines.definitions.logs import plain_name

# The variance of the vehicles' own ratios where the data cannot give one: all but none.
ALIKE = 1e-6


def add_replacement_evidence(fleet: Fleet, results: Results) -> None:
    """Keep the evidence for each entry. With no entry it is the whole fleet's, so that a price can complete it."""
    costed = not fleet.no_flow and np.isfinite(fleet.failures.cost).any()
    for entry in fleet.config.replacement or ([Replacement()] if costed else []):
        group = ("replacement", entry.name)
        results.keep(_evidence(fleet, results, group, entry), group)


def _evidence(fleet: Fleet, results: Results, group: Group, entry: Replacement) -> ReplacementEvidence:
    chosen, failures = members_of(fleet, group), fleet.failures
    observed, relative = chosen & (fleet.sums["usage"] > 0), fleet.column("age_is_relative")
    if fleet.no_flow or not observed.any():
        reason = fleet.no_flow or Text("Nothing was observed in this period.")
        return ReplacementEvidence(entry.group, reason, reason)
    if relative[observed].mean() > MOST_MISSING:
        reason = Text("The vehicles' true ages are not known. Add odometer readings, or in_service on the days axis.")
        return ReplacementEvidence(entry.group, reason, reason)
    chosen = chosen & ~relative

    rows = failures.counted & chosen[failures.vehicle]
    ordinary = rows & (failures.repair_class != RepairClass.OVERHAUL)
    cost = _age_line(fleet, results, group, "failure_cost", ordinary, failures.cost)
    outage = _age_line(fleet, results, group, "outage_hours", ordinary, failures.outage)
    if outage is None and (hours := fleet.sums["hours_repair"] + fleet.sums["hours_waiting"])[chosen].any():
        outage = _outage_from_states(fleet, results, group, hours * chosen, fleet.sums["timed"] * chosen)

    ageing = flow_model(fleet).ageing(None if chosen.all() else chosen)
    counts, oldest = fleet.sums["failures"] * chosen, float(fleet.histories.end[chosen[fleet.histories.vehicle]].max())
    if isinstance(ageing, str) or ageing.beta.value is None or ageing.scale.value is None:
        wear: Wear | str = ageing if isinstance(ageing, str) else ageing.beta.note
        expected, restarts = fleet.histories.of_vehicles(chosen)[0].expected(), False
        results.add("replacement.beta", group, unavailable(str(wear)))
    else:
        expected, restarts, oldest = ageing.expected * chosen, ageing.since_overhaul, ageing.oldest
        clock = failures.age[rows] - restarts * np.nan_to_num(fleet.cells.overhaul_age[failures.cell[rows]])
        level = rates(counts, expected, fleet.whole.code, 1, fleet.confidence)[0]
        pivot = float(np.exp(np.log(clock[clock > 0]).mean()))
        wear = Wear(ageing.beta, float(np.log(ageing.scale.value)), pivot, _log_margin(level), restarts)
        results.add("replacement.beta", group, ageing.beta.doubted(_doubts_on_ageing(results, entry)))

    variance = frailty_variance(counts, expected) if counts.sum() >= MIN_FAILURES else ALIKE
    age = fleet.column("age")
    vehicles = pl.DataFrame(
        {
            "vehicle_id": fleet.timeline.ids,
            "age": age,
            "clock": usage_since_overhaul(fleet) if restarts else age,
            "daily_usage": daily_usage(fleet),
            "shape": 1 / variance + counts,
            "rate": 1 / variance + expected,
        }
    ).filter(chosen & fleet.column("active"))
    return ReplacementEvidence(
        entry.group,
        wear,
        cost or Text("Under five failures have a cost."),
        outage or "",
        oldest=oldest,
        vehicles=vehicles if fleet.plan.period else None,
    )


def _doubts_on_ageing(results: Results, entry: Replacement) -> str:
    """Those of the very group's figure if the run has it, and else the fleet's."""
    wanted = [(plain_name(name), str(label).lower()) for name, label in entry.group.items()]
    groups = (group for name, _ in wanted for group in results.groups(name))
    group = next((group for group in groups if [(group[0], group[1].lower())] == wanted), FLEET)
    estimate = results.estimate("ageing.beta", group)
    return estimate.doubt if estimate else ""


def _log_margin(estimate: Estimate) -> float:
    return float(np.log(estimate.upper / estimate.lower) / 2) if estimate.lower and estimate.upper else 0.0


def _age_line(fleet: Fleet, results: Results, group: Group, name: str, rows: Bools, values: Floats) -> AgeLine | None:
    """How a failure's cost or hours grow with age. Their mean becomes a figure, so that doubts can reach it."""
    known = np.flatnonzero(rows & np.isfinite(values))
    if len(known) < MIN_FAILURES or values[known].sum() <= 0:
        return None
    mean, total = mean_by_vehicle(fleet, fleet.failures.vehicle[known], values[known]), values[known].sum()
    age, vehicle = fleet.failures.age[known], fleet.failures.vehicle[known]
    line = fit_age_line(values[known], age, vehicle, _log_margin(mean), fleet.confidence)
    mean = mean.noting(Text("It rises with the vehicle's age.")) if line.rises else mean
    operands = {"cost" if name == "failure_cost" else "hours": total, "failures": len(known)}
    results.add(f"replacement.{name}", group, mean, **operands)
    return line


def _outage_from_states(fleet: Fleet, results: Results, group: Group, hours: Floats, counts: Floats) -> AgeLine | None:
    """Where the failure log has no durations: the hours of repair and waiting, shared among the failures."""
    if counts.sum() < MIN_FAILURES:
        return None
    mean = rates(counts, hours, fleet.whole.code, 1, fleet.confidence)[0].inverted()
    states = results.estimate("availability")
    mean = mean.noting(Text("From the downtime log's hours of repair and waiting, of any cause."))
    mean = mean.doubted(states.doubt if states else "")
    results.add("replacement.outage_hours", group, mean, hours=hours.sum(), failures=counts.sum())
    return AgeLine(hours.sum() / counts.sum(), _log_margin(mean))
