"""How many repairs of each class will the coming days bring, and how much labor?"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from estimators.estimate import Floats, divide
from estimators.families import FAMILIES
from estimators.models.entries import Demand, Entry
from estimators.models.evidence import UNKNOWN, Evidence, FittedHours, Odometers
from estimators.models.labor import HoursLaw
from estimators.models.quantity import Quantity, apply, missing
from estimators.models.result import CONFIGURED, DEFAULT, ESTIMATED, DueVehicles, ModelResult
from estimators.models.sheet import Sheet
from estimators.text import Text, rounded

# The mean and the most labor of a truck's repair, in hours, for a run whose logs have too little of its own.
REFERENCE_LABOR = {"current": (25.0, 70.0), "medium": (85.0, 150.0)}
# A medium repair comes after this share of the usage to an overhaul.
MEDIUM_SHARE, MEDIUM_SHARE_IF_OVERHAULED = 0.6, 0.5


class DemandSheet(Sheet):
    """A demand entry's sheet, with each class's distribution of labor, which the workshops draw on."""

    entry: Demand

    def __init__(self, entry: Demand, evidence: Evidence, assumed: frozenset[str]) -> None:
        super().__init__("demand", entry, evidence, assumed)
        self.labor: dict[str, HoursLaw] = {}
        self.overhauls_due: DueVehicles | None = None

    def finished(self) -> ModelResult:
        """The sheet as plain data."""
        return replace(super().finished(), overhauls_due=self.overhauls_due)


def evaluate_demand(entry: Demand, evidence: Evidence, assumed: frozenset[str] = frozenset()) -> DemandSheet:
    """Work out one `[[demand]]` entry."""
    sheet = DemandSheet(entry, evidence, assumed)
    _take_inputs(sheet)
    usage = sheet.add("usage", sheet["vehicles"] * sheet["daily_usage"] * sheet["days"])
    wear, cycle = usage * sheet["harshness"], sheet["usage_to_overhaul"]
    current = sheet.add("current", usage / sheet["usage_per_current_repair"])
    medium = sheet.add("medium", wear / (sheet["medium_share"] * cycle))
    overhaul = sheet.add("overhaul", wear / cycle)
    write_off = sheet.add("write_off", wear / sheet["usage_to_write_off"])
    sheet.add("total", current + medium + overhaul + write_off)
    _add_bands(sheet, "current", entry.labor_bands)
    _add_bands(sheet, "medium", entry.medium_labor_bands)
    _add_finished(sheet)
    current_labor = sheet.add("current_labor_hours", current * sheet["current_each"])
    sheet.add("labor_hours", current_labor + medium * sheet["medium_each"])
    if evidence.from_logs:
        _add_due(sheet)
    _advise(sheet, sheet["days"].value)
    return sheet


def _take_inputs(sheet: DemandSheet) -> None:
    entry, seen = sheet.entry, sheet.evidence
    for key in ("days", "usage_to_overhaul", "usage_to_write_off"):
        sheet.take(key)
    conditions = sheet.take("road") * sheet.take("climate") * sheet.take("duty")
    sheet.name("harshness", conditions if entry.correction == "as_published" else 1 / conditions)
    sheet.name("medium_share", Quantity.of(MEDIUM_SHARE_IF_OVERHAULED if entry.overhauled else MEDIUM_SHARE))
    sheet.take("vehicles", seen.vehicles)
    if entry.route_length is None:
        sheet.take("daily_usage", seen.daily_usage)
    else:
        sheet.set_input("daily_usage", Quantity.of(entry.route_length * entry.maneuver_factor), CONFIGURED)
    sheet.take("usage_per_current_repair", seen.usage_per_current_repair)
    sheet.check(seen.trend, "usage_per_current_repair")
    _take_labor(sheet, "current", seen.current_labor, entry.current_labor_mean, entry.current_labor_max)
    _take_labor(sheet, "medium", seen.medium_labor, entry.medium_labor_mean, entry.medium_labor_max)


def _spread_if_assumed(fitted: FittedHours | None) -> Quantity:
    """The last parameter of the family that the model assumes: a normal's deviation, or a Rayleigh's scale."""
    return fitted.assumed.parameters[-1] if fitted and fitted.assumed else UNKNOWN


def _take_labor(
    sheet: DemandSheet, kind: str, fitted: FittedHours | None, stated_mean: float | None, most: float | None
) -> None:
    """Settle a class's labor: as configured, else as recorded, else, in a run, the reference values for trucks."""
    mean_key, most_key = f"{kind}_labor_mean", f"{kind}_labor_max"
    most_origin = CONFIGURED if most else DEFAULT
    if stated_mean is None and fitted:
        note = Text("Fitted distribution: {family}.", family=FAMILIES[fitted.law.family].title)
        recorded = sheet.set_input(mean_key, fitted.mean, ESTIMATED, note)
        mean = recorded + _labor_added_by_age(sheet, kind, fitted)
        sheet.warn(fitted.warning)
        if kind == "current" or sheet.entry.medium_labor_sd is None:
            # The fit divides the repairs among the bands. Totals take the recorded mean, which a fit can miss.
            sheet.labor[kind] = replace(fitted.law, stretch=mean / recorded)
            sheet.name(f"{kind}_each", mean)
            return
    elif stated_mean is None and sheet.evidence.from_logs:
        reference, reference_most = REFERENCE_LABOR[kind]
        note = Text("A reference value for trucks, not this fleet's.")
        mean, most = sheet.set_input(mean_key, Quantity.of(reference), DEFAULT, note), most or reference_most
    else:
        mean = sheet.take(mean_key)

    if most:
        sheet.set_input(most_key, Quantity.of(most), most_origin)
    if kind == "current":
        law = HoursLaw("exponential", (mean,), most or np.inf)
    else:
        law = HoursLaw("normal", (mean, sheet.take("medium_labor_sd", _spread_if_assumed(fitted))), most or np.inf)
    sheet.labor[kind], mean_when_cut = law, law.mean()
    sheet.name(f"{kind}_each", mean_when_cut if mean_when_cut.known else mean)


def _labor_added_by_age(sheet: Sheet, kind: str, fitted: FittedHours) -> Quantity:
    """Where labor rises with age: the hours by which a coming repair outgrows the recorded ones."""
    slope, fleet = sheet.evidence.labor_slope, sheet.evidence.odometers
    if not slope.known or fleet is None or not fleet.daily_usage.any() or np.isnan(fitted.mean_age):
        return Quantity.of(0)
    # Repairs come in proportion to usage, and on average halfway through the days.
    ages = fleet.age + fleet.daily_usage * (sheet["days"].value or 0) / 2
    added = slope * (np.average(ages, weights=fleet.daily_usage) - fitted.mean_age)
    # A straight line must not take more than half the labor away from a fleet that has grown younger.
    return sheet.set_input(f"{kind}_labor_growth", apply(np.maximum, added, -fitted.mean / 2), ESTIMATED)


def _add_bands(sheet: DemandSheet, kind: str, edges: Sequence[float]) -> None:
    repairs = sheet[kind]
    for low, high in pairwise([0, *edges, np.inf]):
        share, band = sheet.labor[kind].share(low, high), f"{low:g}_{high:g}".replace("inf", "up")
        sheet.add(f"{kind}_band.{band}", repairs * share, repairs=repairs, band_share=share)


def _add_finished(sheet: DemandSheet) -> None:
    """By Rayleigh's distribution, unless its scale was estimated and the data chose another."""
    fitted = sheet.evidence.medium_duration
    duration = HoursLaw("rayleigh", (sheet.take("medium_duration_scale", _spread_if_assumed(fitted)),))
    if fitted and sheet.is_estimated("medium_duration_scale"):
        duration = fitted.law
        sheet.warn(fitted.warning)
    for hours in sheet.entry.duration_hours:
        share = duration.share(0, hours)
        sheet.add(f"medium_within.{hours:g}", sheet["medium"] * share, finished_share=share)


def _next_in_cycle(age: Floats, cycle: float, share: float) -> Floats:
    """The next age at which this share of a cycle is reached, if each cycle so far ran its full length."""
    return (np.floor(age / cycle - share) + 1 + share) * cycle


def due_ages(fleet: Odometers, cycle: float, medium_share: float) -> tuple[Floats, Floats]:
    """The ages at which each vehicle's next medium repair and next overhaul fall due. A passed age means overdue.

    Both count from the last recorded one, and an overhaul also stands for a medium repair. A vehicle with no record
    is taken to have had them on time.
    """
    overhaul = np.where(np.isnan(fleet.last_overhaul), _next_in_cycle(fleet.age, cycle, 1), fleet.last_overhaul + cycle)
    if np.isnan(fleet.last_medium).all():
        # A log that shows no medium repair does not show that one was missed.
        start = np.nan_to_num(fleet.last_overhaul)
        return start + _next_in_cycle(fleet.age - start, cycle, medium_share), overhaul
    last = np.fmax(fleet.last_medium, fleet.last_overhaul)
    medium = np.where(np.isnan(last), _next_in_cycle(fleet.age, cycle, medium_share), last + medium_share * cycle)
    return medium, overhaul


def _add_due(sheet: DemandSheet) -> None:
    fleet, days, cycle = sheet.evidence.odometers, sheet["days"], sheet["usage_to_overhaul"] / sheet["harshness"]
    if fleet is None or days.value is None or cycle.value is None:
        lacking = days * cycle if fleet else missing(Text("There is no dated usage in the last 365 days."))
        sheet.add("medium_due", lacking)
        sheet.add("overhaul_due", lacking)
        return
    age_then = fleet.age + fleet.daily_usage * days.value
    medium, overhaul = due_ages(fleet, cycle.value, sheet["medium_share"].draws[0])
    sheet.add("medium_due", Quantity.of(np.sum(medium <= age_then), fleet.doubt))
    sheet.add("overhaul_due", Quantity.of(np.sum(overhaul <= age_then), fleet.doubt))
    due = np.flatnonzero(overhaul <= age_then)
    days_left = divide(np.maximum(overhaul - fleet.age, 0), fleet.daily_usage)[due]
    sheet.overhauls_due = DueVehicles(tuple(fleet.ids[place] for place in due), days_left)


def sum_demand(sheets: Sequence[DemandSheet]) -> ModelResult:
    """The entry `all`: each result that every entry has, added up draw by draw."""
    cautious = max((sheet.evidence for sheet in sheets), key=lambda evidence: (bool(evidence.caveat), -evidence.tail))
    total = Sheet("demand", Entry(name="all"), cautious)
    for metric in sheets[0].results:
        if all(metric in sheet.results for sheet in sheets):
            summed = sum((sheet[metric] for sheet in sheets), Quantity.of(0))
            total.add(metric, summed, sum_of_entries=summed)
    horizons = {sheet["days"].value for sheet in sheets}
    _advise(total, horizons.pop() if len(horizons) == 1 else None)
    return total.finished()


def _advise(sheet: Sheet, days: float | None) -> None:
    current, medium = sheet["current"], sheet["medium"]
    labor, current_labor = sheet["labor_hours"], sheet["current_labor_hours"]
    if days is None or current.value is None:
        return
    repairs = rounded(current.value, 3 if current.value >= 100 else 2)
    if medium.value is not None and labor.value is not None:
        advice = Text(
            "For {days} days, plan {current} current and {medium} medium repairs, and {labor} labor hours.",
            days=days,
            current=repairs,
            medium=rounded(medium.value, 2),
            labor=rounded(labor.value, 3),
        )
        sheet.advise(advice, labor)
    elif current_labor.value is not None:
        advice = Text(
            "For {days} days, plan {current} current repairs and {labor} labor hours.",
            days=days,
            current=repairs,
            labor=rounded(current_labor.value, 3),
        )
        sheet.advise(advice, current_labor)
    # Where only the labor is unknown or doubted, the count of repairs still holds.
    if not current.doubt and (not current_labor.known or labor.doubt or current_labor.doubt):
        sheet.advise(Text("For {days} days, plan {current} current repairs.", days=days, current=repairs))
