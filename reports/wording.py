"""The report's names for groups, classes and findings."""

from collections.abc import Iterable
from datetime import date

from estimators.families import FAMILIES
from estimators.text import Text
from reports.results import FLEET, Figure, Group

GROUPINGS = {
    "model": Text("Model"),
    "depot": Text("Depot"),
    "subsystem": Text("Subsystem"),
    "month": Text("Month"),
}
NAMED_GROUPS = {
    FLEET: Text("Whole fleet"),
    ("repair_class", "current"): Text("Current repairs"),
    ("repair_class", "medium"): Text("Medium repairs"),
    ("repair_class", "overhaul"): Text("Overhauls"),
    ("diagnostics", "baseline"): Text("Without the system"),
    ("diagnostics", "improved"): Text("With the system"),
}
FINDINGS = {
    "missing_value": Text("A required cell is empty"),
    "bad_value": Text("A cell cannot be read"),
    "not_data": Text("A totals row, or a repeated header"),
    "future_date": Text("A date in the future"),
    "date_outlier": Text("A date far from all the others"),
    "duplicate": Text("An equal row in the same file"),
    "replaced": Text("A row that a later one changed"),
    "negative_duration": Text("It ends before it starts"),
    "odometer_outlier": Text("A reading that does not fit its series"),
    "meter_change": Text("A new meter"),
    "meter_rollover": Text("A meter that rolled over"),
    "failure_odometer_conflict": Text("A failure whose odometer does not fit its date"),
    "failure_unplaced": Text("A failure outside the window of usage"),
    "downtime_overlap": Text("Overlapping intervals"),
    "still_open": Text("An interval or repair with no end"),
    "unknown_vehicle": Text("A vehicle that is not in the vehicles log"),
    "no_register": Text("Vehicles that never failed cannot be seen"),
    "log_coverage": Text("A log starts late or stops early"),
}
ACTIONS = {"rejected": Text("rejected"), "ignored": Text("ignored"), "adjusted": Text("adjusted"), "kept": Text("kept")}


def grouping_name(name: str) -> str:
    return GROUPINGS.get(name, name)


def group_name(group: Group) -> str:
    return NAMED_GROUPS.get(group) or Text("{name}: {value}", name=grouping_name(group[0]), value=group[1])


def band_name(band: str) -> str:
    return band.replace("_up", "+").replace("_", "–")


def title_of(figure: Figure) -> str:
    metric, parts = figure.declared, figure.metric.split(".")
    if metric.name.endswith("*"):
        member = figure.metric[len(metric.name) - 1 :]
        member = band_name(member) if "_band." in metric.name else member
        return Text("{name}: {value}", name=metric.title, value=member)
    if len(parts) == 3 and parts[1] in FAMILIES:
        return Text("{name}: {value}", name=FAMILIES[parts[1]].title, value=metric.title)
    return metric.title


def days(period: tuple[date, date]) -> Text:
    return Text("{lower} to {upper}", lower=period[0], upper=period[1])


def listed(names: Iterable[str], most: int = 5) -> str:
    first, *rest = names
    if not rest:
        return first
    if most == 1:
        return Text("{first} and {count} more", first=first, count=len(rest))
    return Text("{first}, {rest}", first=first, rest=listed(rest, most - 1))
