"""Can the fleet do this job? The chance that vehicles are serviceable through a task."""

from typing import Any

import numpy as np
from scipy import special

from estimators.estimate import Floats
from estimators.models.entries import Task
from estimators.models.sheet import CONFIGURED, DEFAULT, Evidence, Sheet
from estimators.text import Text, rounded

MOST_VEHICLES = 2**30


def p_technical(mtbf_hours: Floats, mttr: Floats, hours: Floats, start: Any = 1.0) -> Floats:
    """The chance that a two-state vehicle is in order after `hours`, if it was so at first with chance `start`."""
    steady = 1 / (1 + mttr / mtbf_hours)
    return steady + (start - steady) * np.exp(-np.where(hours > 0, hours * (1 / mtbf_hours + 1 / mttr), 0))


def p_enough(vehicles: Any, required_vehicles: Any, p_vehicle: Any) -> Floats:
    """The binomial chance that at least the required vehicles are serviceable."""
    tail = special.betainc(np.maximum(required_vehicles, 1), np.maximum(vehicles - required_vehicles + 1, 1), p_vehicle)
    return np.where(required_vehicles <= 0, 1.0, np.where(vehicles < required_vehicles, 0.0, tail))


def _least(holds: Any, shape: tuple[int, ...]) -> Floats:
    """The least whole number for which a rising condition holds; infinite if there is none."""
    low, high = np.full(shape, -1.0), np.full(shape, float(MOST_VEHICLES))
    while (high - low).max() > 1:
        middle = np.ceil((low + high) / 2)
        good = holds(middle)
        low, high = np.where(good, low, middle), np.where(good, middle, high)
    return np.where(high < MOST_VEHICLES, high, np.inf)


def vehicles_needed(required_vehicles: Floats, p_vehicle: Floats, required_probability: Floats) -> Floats:
    needed = _least(lambda n: p_enough(n, required_vehicles, p_vehicle) >= required_probability, p_vehicle.shape)
    return np.where((required_probability == 1) & (p_vehicle < 1) & (required_vehicles > 0), np.inf, needed)


def vehicles_assured(vehicles: Floats, p_vehicle: Floats, required_probability: Floats) -> Floats:
    return _least(lambda k: p_enough(vehicles, k, p_vehicle) < required_probability, p_vehicle.shape) - 1


def evaluate_task(entry: Task, evidence: Evidence, assumed: frozenset[str] = frozenset()) -> Sheet:
    sheet = Sheet("task", entry, evidence, assumed)
    _take_inputs(sheet, entry)
    sheet.add("p_technical", p_technical)
    sheet.add(
        "p_operational",
        lambda operational_loss_share, restored_share: 1 - operational_loss_share * (1 - restored_share),
    )
    sheet.add("p_vehicle", lambda p_technical, p_operational: p_technical * p_operational)
    sheet.add("p_task", lambda p_vehicle, other_systems: p_vehicle * other_systems)
    sheet.add("expected_vehicles", lambda vehicles, p_vehicle: vehicles * p_vehicle)
    sheet.add(
        "suitable",
        lambda p_vehicle, required_probability, expected_vehicles, required_vehicles: (
            (p_vehicle >= required_probability) & (expected_vehicles >= required_vehicles)
        ),
    )
    sheet.add("p_enough", p_enough)
    sheet.add("vehicles_needed", vehicles_needed, Text("No number of vehicles reaches the required probability."))
    sheet.add("vehicles_assured", vehicles_assured)
    if evidence.facts:
        sheet.values["availability"] = sheet.values["seen_availability"]
        sheet.add(
            "p_vehicle_from_availability",
            lambda mtbf_hours, mttr, hours, availability, p_operational: (
                p_technical(mtbf_hours, mttr, hours, availability) * p_operational
            ),
        )
    _draw(sheet)
    _advise(sheet, entry)
    return sheet


def _take_inputs(sheet: Sheet, entry: Task) -> None:
    on_calendar = not sheet.evidence.facts.get("engine_hours")
    running = entry.operating_hours_per_day / 24 if on_calendar else 1.0
    for name in ("hours", "required_probability", "required_vehicles"):
        sheet.take(name)
    sheet.take("vehicles", lambda seen_vehicles: seen_vehicles)
    sheet.take("mtbf_hours", lambda seen_mtbf_hours: seen_mtbf_hours * running)
    sheet.take("mttr", lambda seen_outage: seen_outage)
    sheet.take(
        "operational_loss_share",
        lambda hours, seen_operational_rate: -np.expm1(-hours * seen_operational_rate / running),
        default=0,
    )
    sheet.take("restored_share", lambda hours, seen_restored_share: seen_restored_share(hours[0]), default=0)
    sheet.set_input("other_systems", np.prod(entry.other_systems), CONFIGURED if entry.other_systems else DEFAULT)
    sheet.check("constant_flow", "mtbf_hours")
    sheet.check("exponential_repair", "mttr")
    if sheet.is_estimated("mtbf_hours") and on_calendar:
        sheet.take("operating_hours_per_day")
        if running == 1:
            sheet.warnings.append(
                Text(
                    "Running 24 hours a day is optimistic: a parked vehicle does not fail. Set operating_hours_per_day."
                )
            )


def _draw(sheet: Sheet) -> None:
    if sheet.number("p_technical") is not None:
        mtbf, mttr, hours = (sheet.values[name] for name in ("mtbf_hours", "mttr", "hours"))
        times = np.linspace(0, hours[0], 33)
        with np.errstate(all="ignore"):
            points = [sheet.summarize(p_technical(mtbf, mttr, np.array([time]))) for time in times]
        sheet.series["over_task"] = {"x": times, "points": points}


def _advise(sheet: Sheet, entry: Task) -> None:
    suitable, enough = sheet.results["suitable"], sheet.number("p_enough")
    required = entry.required_probability or 0
    if suitable.lower != suitable.upper:
        sheet.note("suitable", Text("The limits straddle the requirement, so the data do not settle this verdict."))
    if suitable.value == 1 and enough is not None and enough < required:
        sheet.note("suitable", Text("The mean suffices, but the chance of enough vehicles is below the requirement."))
    if suitable.value is not None and suitable.note:
        sheet.warnings.append(sheet.results["suitable"].note)
    needed, assured, chance = (
        sheet.number("vehicles_needed"),
        sheet.number("vehicles_assured"),
        rounded(100 * required, 8),
    )
    if needed is not None:
        sheet.advice = Text(
            "Assign {needed} vehicles to have {required} running with {chance}% probability.",
            needed=int(needed),
            required=entry.required_vehicles,
            chance=chance,
        )
    elif entry.required_vehicles is not None and enough is not None:
        sheet.advice = sheet.results["vehicles_needed"].note
    elif assured is not None:
        sheet.advice = Text(
            "Plan on {assured} of {vehicles} vehicles running at the end of the task, with {chance}% probability.",
            assured=int(assured),
            vehicles=int(sheet.values["vehicles"][0]),
            chance=chance,
        )
