"""How many repairs of each class will the coming days bring, and how much labor?"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from estimators.estimate import Floats
from estimators.families import FAMILIES
from estimators.models.entries import Demand, Entry
from estimators.models.labor import Labor
from estimators.models.sheet import CONFIGURED, DEFAULT, ESTIMATED, Evidence, Sheet
from estimators.text import Text, rounded

REFERENCE_LABOR = {"current": (25.0, 70.0), "medium": (85.0, 150.0)}


def evaluate_demand(entry: Demand, evidence: Evidence, assumed: frozenset[str] = frozenset()) -> Sheet:
    sheet = Sheet("demand", entry, evidence, assumed)
    _take_inputs(sheet, entry)
    sheet.add("usage", lambda vehicles, daily_usage, days: vehicles * daily_usage * days)
    sheet.add("current", lambda usage, usage_per_current_repair: usage / usage_per_current_repair)
    sheet.add(
        "medium",
        lambda usage, harshness, medium_share, usage_to_overhaul: (
            usage * harshness / (medium_share * usage_to_overhaul)
        ),
    )
    sheet.add("overhaul", lambda usage, harshness, usage_to_overhaul: usage * harshness / usage_to_overhaul)
    sheet.add("write_off", lambda usage, harshness, usage_to_write_off: usage * harshness / usage_to_write_off)
    sheet.add("total", lambda current, medium, overhaul, write_off: current + medium + overhaul + write_off)
    _add_bands(sheet, "current", entry.labor_bands)
    _add_bands(sheet, "medium", entry.medium_labor_bands)
    _add_finished(sheet, entry.duration_hours)
    sheet.add("current_labor_hours", lambda current, current_each: current * current_each)
    sheet.add(
        "labor_hours", lambda current_labor_hours, medium, medium_each: current_labor_hours + medium * medium_each
    )
    if evidence.facts:
        for metric, share in (("medium_due", sheet.values["medium_share"][0]), ("overhaul_due", 1.0)):
            sheet.add(
                metric,
                lambda seen_ages, days, usage_to_overhaul, harshness, share=share: _due(
                    seen_ages, days, usage_to_overhaul / harshness, share
                ),
            )
    _advise(sheet)
    return sheet


def _due(vehicles: tuple[Floats, Floats], days: Floats, cycle: Floats, share: float) -> int:
    """The vehicles that will pass this share of their overhaul cycle, in whichever cycle they are."""
    age, daily_usage = vehicles
    return int(np.sum(np.floor((age + daily_usage * days) / cycle - share) > np.floor(age / cycle - share)))


def _take_inputs(sheet: Sheet, entry: Demand) -> None:
    for name in ("days", "usage_to_overhaul", "usage_to_write_off", "road", "climate", "duty"):
        sheet.take(name)
    sheet.take("vehicles", lambda seen_vehicles: seen_vehicles)
    if entry.route_length is None:
        sheet.take("daily_usage", lambda seen_daily_usage: seen_daily_usage)
    else:
        sheet.set_input("daily_usage", entry.route_length * entry.maneuver_factor, CONFIGURED)
    sheet.take("usage_per_current_repair", lambda seen_usage_per_current_repair: seen_usage_per_current_repair)
    sheet.take("medium_duration_scale", lambda seen_medium_duration_scale: seen_medium_duration_scale)
    conditions = entry.road * entry.climate * entry.duty
    sheet.values["harshness"] = np.array([conditions if entry.correction == "as_published" else 1 / conditions])
    sheet.values["medium_share"] = np.array([0.5 if entry.overhauled else 0.6])
    _take_labor(sheet, "current", entry.current_labor_mean, entry.current_labor_max)
    _take_labor(sheet, "medium", entry.medium_labor_mean, entry.medium_labor_max)
    sheet.check("constant_flow", "usage_per_current_repair")
    sheet.check("current_labor_family", "current_labor_mean")
    sheet.check("medium_labor_family", "medium_labor_mean")
    sheet.check("medium_duration_family", "medium_duration_scale")


def _take_labor(sheet: Sheet, kind: str, mean: float | None, most: float | None) -> None:
    """Settle the class's labor: as configured, else as fitted, else, in a run, the reference values for trucks."""
    name, fitted = f"{kind}_labor_mean", sheet.evidence.facts.get(f"{kind}_labor")
    own_spread = kind == "medium" and getattr(sheet.entry, "medium_labor_sd", None) is not None
    if mean is None and isinstance(fitted, Labor):
        note = Text("Fitted distribution: {family}.", family=FAMILIES[fitted.family].title)
        sheet.set_input(name, fitted.mean(), ESTIMATED, note)
        if not own_spread:
            sheet.values |= {f"{kind}_labor": fitted, f"{kind}_each": fitted.mean()}
            return
    elif mean is None and sheet.evidence.facts:
        reference, reference_most = REFERENCE_LABOR[kind]
        sheet.set_input(name, reference, DEFAULT, Text("A reference value for trucks, not this fleet's."))
        most = most or reference_most
    else:
        sheet.take(name)
    if most:
        sheet.set_input(f"{kind}_labor_max", most, CONFIGURED if getattr(sheet.entry, f"{kind}_labor_max") else DEFAULT)
    cut = most or np.inf
    if kind == "current":
        labor = sheet.compute(lambda current_labor_mean: Labor("exponential", (current_labor_mean,), cut))
    else:
        sheet.take("medium_labor_sd", lambda seen_medium_labor_sd: seen_medium_labor_sd)
        labor = sheet.compute(
            lambda medium_labor_mean, medium_labor_sd: Labor("normal", (medium_labor_mean, medium_labor_sd), cut)
        )
    sheet.values[f"{kind}_labor"] = labor
    sheet.values[f"{kind}_each"] = labor.mean() if isinstance(labor, Labor) else sheet.values[name]


def _add_bands(sheet: Sheet, kind: str, edges: Sequence[float]) -> None:
    sheet.values |= {"repairs": sheet.values[kind], "labor": sheet.values[f"{kind}_labor"]}
    for low, high in pairwise([0, *edges, np.inf]):
        sheet.values["band_share"] = sheet.compute(lambda labor, low=low, high=high: labor.share(low, high))
        band = f"{low:g}_{high:g}".replace("inf", "up")
        sheet.add(f"{kind}_band.{band}", lambda repairs, band_share: repairs * band_share)


def _add_finished(sheet: Sheet, durations: Sequence[float]) -> None:
    """By Rayleigh's distribution, unless its scale was estimated and the data chose another."""
    rayleigh = sheet.compute(lambda medium_duration_scale: Labor("rayleigh", (medium_duration_scale,)))
    sheet.values["duration"] = (
        sheet.values["seen_medium_duration"] if sheet.is_estimated("medium_duration_scale") else rayleigh
    )
    for hours in durations:
        sheet.values["finished_share"] = sheet.compute(lambda duration, hours=hours: duration.share(0, hours))
        sheet.add(f"medium_within.{hours:g}", lambda medium, finished_share: medium * finished_share)


def sum_demand(sheets: Sequence[Sheet]) -> Sheet:
    """The entry `all`: each result that every entry has, added up draw by draw."""
    cautious = max((sheet.evidence for sheet in sheets), key=lambda evidence: (bool(evidence.caveat), -evidence.tail))
    total = Sheet("demand", Entry(name="all"), Evidence({}, cautious.tail, cautious.caveat))
    for metric in sheets[0].results:
        if all(metric in sheet.results for sheet in sheets):
            parts: list[Any] = [sheet.values[metric] for sheet in sheets]
            missing = [part for part in parts if not isinstance(part, np.ndarray)]
            total.values["sum_of_entries"] = missing[0] if missing else sum(parts)
            total.add(metric, lambda sum_of_entries: sum_of_entries)
    return total


def _advise(sheet: Sheet) -> None:
    days, current, medium = sheet.number("days"), sheet.number("current"), sheet.number("medium")
    labor, current_labor = sheet.number("labor_hours"), sheet.number("current_labor_hours")
    if current is None:
        return
    if medium is not None and labor is not None:
        sheet.advice = Text(
            "For {days} days, plan {current} current and {medium} medium repairs, and {labor} labor hours.",
            days=days,
            current=rounded(current, 3 if current >= 100 else 2),
            medium=rounded(medium, 2),
            labor=rounded(labor, 3),
        )
    elif current_labor is not None:
        sheet.advice = Text(
            "For {days} days, plan {current} current repairs and {labor} labor hours.",
            days=days,
            current=rounded(current, 3 if current >= 100 else 2),
            labor=rounded(current_labor, 3),
        )
