"""The actions that follow from the vehicles' own records: inspections, and overhauls that are due."""

from collections.abc import Iterator
from math import ceil

import numpy as np

from estimators.actions import Action, day_due
from estimators.decisions.wording import usage_text
from estimators.estimate import Ints, divide, sum_by
from estimators.results import Results
from estimators.text import Text, rounded
from pipelines.analysis.decisions.scope import daily_usage, usage_since_overhaul
from pipelines.analysis.evidence import members
from pipelines.analysis.fleet import UNKNOWN, Fleet, RepairClass

# A subsystem is named when it has this many failures more than the vehicle's model would give it.
LEAST_EXCESS = 3


def inspections(fleet: Fleet, results: Results) -> list[Action]:
    """The flagged vehicles that are still in service, worst first, each with the subsystem that stands out most."""
    table = results.vehicles
    if results.sound_value("omega") is None or not len(table):
        return []
    flagged = np.flatnonzero(table["flagged"].to_numpy() & (fleet.column("in_service") | (not fleet.plan.period)))
    flagged = flagged[np.argsort(-table["rate_ratio"].to_numpy()[flagged], kind="stable")]
    rows = table[flagged].select("vehicle_id", "rate_ratio").rows()
    actions = []
    for (vehicle, ratio), subsystem in zip(rows, _worst_subsystems(fleet, results, flagged), strict=True):
        words = {"vehicle": vehicle, "ratio": rounded(ratio, 2)}
        reason = (
            Text(
                "Inspect vehicle {vehicle}: it fails {ratio} times as often as its model at the same age, with the "
                "largest excess in “{subsystem}”.",
                **words,
                subsystem=subsystem,
            )
            if subsystem
            else Text(
                "Inspect vehicle {vehicle}: it fails {ratio} times as often as its model at the same age.", **words
            )
        )
        actions.append(Action("inspect", reason, vehicle, subsystem))
    return actions


def _worst_subsystems(fleet: Fleet, results: Results, vehicles: Ints) -> list[str]:
    subsystems, models = fleet.subsystems, fleet.attribute("model") or fleet.whole
    if subsystems is None or not len(vehicles):
        return [""] * len(vehicles)
    size, vehicle = len(subsystems.labels), fleet.failures.vehicle[fleet.failures.counted]
    subsystem = subsystems.code[fleet.failures.counted]
    of_model = sum_by(models.code[vehicle] * size + subsystem, None, len(models.labels) * size).reshape(-1, size)
    shares = divide(of_model, of_model.sum(axis=1, keepdims=True))[models.code[vehicles]]

    row = np.full(fleet.size, -1)
    row[vehicles] = np.arange(len(vehicles))
    listed = row[vehicle] >= 0
    own = sum_by(row[vehicle[listed]] * size + subsystem[listed], None, len(vehicles) * size).reshape(-1, size)
    excess = own - results.vehicles["expected"].to_numpy()[vehicles, None] * shares
    worst = [subsystems.labels[place] for place in excess.argmax(axis=1)]
    return [
        name if most >= LEAST_EXCESS and name != UNKNOWN else ""
        for name, most in zip(worst, excess.max(axis=1), strict=True)
    ]


def overhauls_due(fleet: Fleet, results: Results) -> list[Action]:
    """The vehicles that either model finds due for an overhaul, each once."""
    first: dict[str, Action] = {}
    for action in (*_past_the_cheapest_age(fleet, results), *_due_by_the_norm(results)):
        first.setdefault(action.vehicle_id, action)
    return list(first.values())


def _due_by_the_norm(results: Results) -> Iterator[Action]:
    """Those that reach a `[[demand]]` entry's `usage_to_overhaul` within its days."""
    for sheet in results.sheets:
        due = sheet.overhauls_due
        if due is None or results.sound_value("demand.overhaul_due", (sheet.table, sheet.name)) is None:
            continue
        for days, vehicle in sorted(zip(due.days.tolist(), due.ids, strict=True)):
            words = {"vehicle": vehicle, "name": sheet.name}
            reason = (
                Text(
                    "Overhaul vehicle {vehicle}: it reaches the norm of “{name}” in {days} days.",
                    **words,
                    days=ceil(days),
                )
                if days
                else Text("Overhaul vehicle {vehicle}: it is past the norm of “{name}”.", **words)
            )
            day = day_due(results.period and results.period[1], ceil(days), 1)
            yield Action("overhaul", reason, vehicle, sheet.name, day)


def _past_the_cheapest_age(fleet: Fleet, results: Results) -> Iterator[Action]:
    """Those in service that are past a `[[service_interval]]` entry's age for overhaul."""
    last = fleet.age_at_last(RepairClass.OVERHAUL)
    run, daily = usage_since_overhaul(fleet), daily_usage(fleet)
    for entry in fleet.config.service_interval:
        limit = results.sound_value("service_interval.overhaul_usage", ("service_interval", entry.name))
        if limit is None:
            continue
        due = np.flatnonzero(members(fleet, entry.group) & fleet.column("in_service") & (run >= limit))
        for place in due[np.argsort(-run[due], kind="stable")].tolist():
            vehicle = fleet.timeline.ids[place]
            words = {"run": usage_text(float(run[place]), results.unit), "limit": usage_text(limit, results.unit)}
            reason = (
                Text(
                    "Overhaul vehicle {vehicle}: it is {run} since the last, against {limit}.", vehicle=vehicle, **words
                )
                if np.isfinite(last[place])
                else Text(
                    "Overhaul vehicle {vehicle}: none is recorded in {run}, against {limit}.", vehicle=vehicle, **words
                )
            )
            day = day_due(results.period and results.period[1], limit - run[place], daily[place])
            yield Action("overhaul", reason, vehicle, entry.name, day)
