"""Can the fleet do this job? The chance that vehicles are serviceable through a task."""

from dataclasses import replace
from typing import Any

import numpy as np

from estimators.digits import percent
from estimators.estimate import Floats, divide
from estimators.models.entries import Task
from estimators.models.evidence import Evidence, PastDays
from estimators.models.quantity import Quantity, apply
from estimators.models.result import CONFIGURED, DEFAULT, ESTIMATED, DaysAvailable, ModelResult, TaskCurve
from estimators.models.sheet import Sheet
from estimators.models.vehicle_counts import (
    correlation_of_outages,
    error_between_months,
    p_enough,
    vehicles_assured,
    vehicles_needed,
)
from estimators.text import Text, rounded

CURVE_POINTS = 33
# The past is said to contradict the chance of enough vehicles where it falls short of it by this much.
PAST_SHORTFALL = 0.2
NO_NUMBER_SUFFICES = Text("No number of vehicles reaches the required probability.")


def p_technical(mtbf_hours: Floats, mttr: Floats, hours: Floats, start: Any = 1.0) -> Floats:
    """The chance that a two-state vehicle is in order after `hours`, if it was so at first with chance `start`."""
    steady = 1 / (1 + mttr / mtbf_hours)
    return steady + (start - steady) * np.exp(-np.where(hours > 0, hours * (1 / mtbf_hours + 1 / mttr), 0))


def evaluate_task(entry: Task, evidence: Evidence, assumed: frozenset[str] = frozenset()) -> ModelResult:
    """Work out one `[[task]]` entry."""
    sheet = Sheet("task", entry, evidence, assumed)
    _take_inputs(sheet, entry)
    vehicles, required, probability = sheet["vehicles"], sheet["required_vehicles"], sheet["required_probability"]

    technical = sheet.add("p_technical", apply(p_technical, sheet["mtbf_hours"], sheet["mttr"], sheet["hours"]))
    operational = sheet.add("p_operational", 1 - sheet["operational_loss_share"] * (1 - sheet["restored_share"]))
    p_vehicle = sheet.add("p_vehicle", technical * operational)
    sheet.add("p_task", p_vehicle * sheet["other_systems"])
    sheet.add("expected_vehicles", vehicles * p_vehicle)

    planned, correlation = _plan_on(sheet, entry)
    sheet.add("suitable", apply(np.logical_and, planned >= probability, vehicles * planned >= required))
    sheet.add("p_enough", apply(p_enough, vehicles, required, planned, correlation))
    needed = apply(vehicles_needed, required, planned, probability, correlation)
    sheet.add("vehicles_needed", needed, NO_NUMBER_SUFFICES)
    sheet.add("vehicles_assured", apply(vehicles_assured, vehicles, planned, probability, correlation))
    if evidence.past_days and required.known:
        _add_past_days(sheet, evidence.past_days)
    _qualify_verdict(sheet, entry)
    _advise(sheet, entry)
    return replace(sheet.finished(), over_task=_over_task(sheet), days_available=_days_available(evidence.past_days))


def _take_inputs(sheet: Sheet, entry: Task) -> None:
    seen = sheet.evidence
    # Failures per calendar hour come faster in a task, by the share of the day that a vehicle runs.
    running = 1.0 if seen.in_engine_hours else entry.operating_hours_per_day / 24
    hours = sheet.take("hours")
    sheet.take("required_probability")
    sheet.take("required_vehicles")
    sheet.take("vehicles", seen.vehicles)
    sheet.take("mtbf_hours", seen.mtbf_hours * running)
    sheet.take("mttr", seen.outage)
    sheet.take("operational_loss_share", -apply(np.expm1, -hours * seen.accident_rate / running), default=0)
    sheet.take("restored_share", seen.accidents.restored_share(hours), default=0)
    others = Quantity.of(np.prod(entry.other_systems))
    sheet.set_input("other_systems", others, CONFIGURED if entry.other_systems else DEFAULT)
    sheet.check(seen.trend, "mtbf_hours")
    sheet.check(seen.repair_times, "mttr")
    if sheet.is_estimated("mtbf_hours") and not seen.in_engine_hours:
        sheet.take("operating_hours_per_day")
        if running == 1:
            sheet.warn(
                Text(
                    "Running 24 hours a day is optimistic: a parked vehicle does not fail. Set operating_hours_per_day."
                )
            )


def _plan_on(sheet: Sheet, entry: Task) -> tuple[Quantity, Quantity]:
    """The chance that a vehicle is serviceable, and the correlation between vehicles, on which the verdict rests.

    A real fleet does not start a task with every vehicle in order, so a run starts from the observed availability.
    An entry with its own MTBF and MTTR describes another fleet, and starts in order as the published model does.
    """
    seen, mttr = sheet.evidence, sheet["mttr"]
    planned, correlation = sheet.name("p_planned", sheet["p_vehicle"]), Quantity.of(0)
    if seen.from_logs:
        availability = sheet.name("availability", seen.availability)
        technical = apply(p_technical, sheet["mtbf_hours"], mttr, sheet["hours"], availability)
        from_availability = sheet.add("p_vehicle_from_availability", technical * sheet["p_operational"])
        # Where the data give no availability, only an entry with both figures has any result.
        if availability.known and (entry.mtbf_hours is None or entry.mttr is None):
            sheet.set_input("availability", availability, ESTIMATED)
            # The formula mends every vehicle at the pace of a repair. But services and waiting that the failure log
            # does not show go on through the task, so only an entry's own figures can leave the fleet better off.
            own_figure = entry.mtbf_hours is not None or entry.mttr is not None
            ceiling = Quantity.of(1) if own_figure else availability
            planned = apply(np.minimum, from_availability, ceiling)
            past, outage = seen.past_days, seen.outage.value or mttr.value or 0
            if past and (found := correlation_of_outages(past.in_use, past.available, outage / 24)):
                correlation = sheet.set_input("correlation", Quantity.of(found, past.doubt), ESTIMATED)
                # Resampling vehicles misses the good and bad months that they share.
                planned = apply(_spread_at_least, planned, error_between_months(past.in_use, past.available))
            planned = sheet.add("p_planned", planned, ceiling=ceiling)
    return planned, sheet.name("correlation", correlation)


def _spread_at_least(chance: Floats, error: Floats) -> Floats:
    widening = max(divide(error[0], np.nanstd(chance)), 1)
    return np.clip(chance[0] + widening * (chance - chance[0]), 0, 1)


def _add_past_days(sheet: Sheet, past: PastDays) -> None:
    required, days = sheet["required_vehicles"].draws[0], Quantity.of(len(past.available))
    met = Quantity.of(np.sum(past.available >= required), past.doubt)
    share = sheet.add("days_met", met / days, met=met, days=days)
    chance = sheet["p_enough"]
    if chance.known and not (chance.doubt or share.doubt) and sheet.is_estimated("vehicles"):
        # The fleet may have been smaller, so each day's share of available vehicles is applied to today's number.
        at_this_size = np.mean(np.round(past.available / past.in_use * sheet["vehicles"].draws[0]) >= required)
        if chance.draws[0] - at_this_size > PAST_SHORTFALL:
            sheet.warn(
                Text(
                    "The past was worse than this model: the required vehicles were available on {share} of days.",
                    share=percent(share.draws[0]),
                )
            )


def _qualify_verdict(sheet: Sheet, entry: Task) -> None:
    """Say what speaks against `suitable`. Nothing is said of a doubted verdict."""
    suitable, required = sheet.results["suitable"], entry.required_probability or 0
    if not suitable.is_sound:
        return

    def falls_short(metric: str) -> bool:
        estimate = sheet.results[metric]
        return suitable.value == 1 and estimate.is_sound and (estimate.value or 0) < required

    if suitable.lower != suitable.upper:
        sheet.note("suitable", Text("The limits straddle the requirement, so the data do not settle this verdict."))
    if falls_short("p_enough"):
        sheet.note("suitable", Text("The mean suffices, but the chance of enough vehicles is below the requirement."))
    if falls_short("p_task"):
        sheet.note(
            "suitable",
            Text("With the other systems, the chance that the task is supported falls below the requirement."),
        )
    sheet.warn(sheet.results["suitable"].note)


def _advise(sheet: Sheet, entry: Task) -> None:
    needed, assured = sheet["vehicles_needed"], sheet["vehicles_assured"]
    chance = rounded(100 * (entry.required_probability or 0), 8)
    if needed.value is not None:
        advice = Text(
            "Assign {needed} vehicles to have {required} running with {chance}% probability.",
            needed=int(needed.value),
            required=entry.required_vehicles,
            chance=chance,
        )
        sheet.advise(advice, needed)
    elif needed.cause == NO_NUMBER_SUFFICES:
        sheet.advise(NO_NUMBER_SUFFICES, sheet["p_planned"])
    elif assured.value is not None:
        advice = Text(
            "Plan on {assured} of {vehicles} vehicles running at the end of the task, with {chance}% probability.",
            assured=int(assured.value),
            vehicles=int(sheet["vehicles"].draws[0]),
            chance=chance,
        )
        sheet.advise(advice, assured)


def _over_task(sheet: Sheet) -> TaskCurve | None:
    if not sheet["p_technical"].known:
        return None
    hours = np.linspace(0, sheet["hours"].draws[0], CURVE_POINTS)
    chances = (apply(p_technical, sheet["mtbf_hours"], sheet["mttr"], hour) for hour in hours)
    return TaskCurve(hours, tuple(map(sheet.summarize, chances)))


def _days_available(past: PastDays | None) -> DaysAvailable | None:
    if past is None:
        return None
    vehicles, days = np.unique(past.available, return_counts=True)
    return DaysAvailable(vehicles.astype(float), np.cumsum(days[::-1])[::-1] / days.sum())
