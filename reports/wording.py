"""The report's names for groups, logs, periods and units."""

from datetime import date, timedelta

from estimators.doubts import Group
from estimators.families import FAMILIES
from estimators.metrics import find_metric, unit_label
from estimators.metrics.models import member_title
from estimators.results import FLEET, Figure, Results
from estimators.text import Text

GROUPINGS = {
    "model": Text("Model"),
    "depot": Text("Depot"),
    "subsystem": Text("Subsystem"),
    "component": Text("Part"),
    "service": Text("Service"),
    "repair_class": Text("Class of repair"),
    "month": Text("Month"),
    "month_of_year": Text("Month of the year"),
}
UNMATCHED: Group = ("subsystem", "unmatched")
UNSTATED: Group = ("subsystem", "unknown")
NAMED_GROUPS = {
    UNSTATED: Text("Not stated"),
    FLEET: Text("Whole fleet"),
    UNMATCHED: Text("No subsystem found"),
    ("repair_class", "current"): Text("Current repairs"),
    ("repair_class", "medium"): Text("Medium repairs"),
    ("repair_class", "overhaul"): Text("Overhauls"),
    ("diagnostics", "baseline"): Text("Without the system"),
    ("diagnostics", "improved"): Text("With the system"),
}
ACTIONS = {"rejected": Text("rejected"), "ignored": Text("ignored"), "adjusted": Text("adjusted"), "kept": Text("kept")}
WITHHELD = Text("No advice is given, since the figures behind it are doubted. The doubts say why, and what to do.")
LOG_NAMES = {
    "vehicles": Text("Vehicles"),
    "odometer": Text("Odometer readings"),
    "usage": Text("Usage"),
    "failures": Text("Failures"),
    "downtime": Text("Downtime"),
    "status": Text("Vehicle states"),
    "assignments": Text("Assignments"),
    "events": Text("Events by age"),
}
MONTHS = (
    *(Text("Jan"), Text("Feb"), Text("Mar"), Text("Apr"), Text("May"), Text("Jun")),
    *(Text("Jul"), Text("Aug"), Text("Sep"), Text("Oct"), Text("Nov"), Text("Dec")),
)


def grouping_name(name: str) -> str:
    """The name of a way to group. An attribute of the user's own keeps its name."""
    return GROUPINGS.get(name, name)


def group_name(group: Group) -> str:
    """A group in words, such as "Model: B"."""
    return NAMED_GROUPS.get(group) or Text("{name}: {value}", name=grouping_name(group[0]), value=group[1])


def group_in_a_sentence(group: Group) -> str:
    """Without the colon, such as "Model B"."""
    return NAMED_GROUPS.get(group) or Text("{first} {rest}", first=grouping_name(group[0]), rest=group[1])


def title_of(figure: Figure) -> str:
    """A figure's title, with the band, stage or distribution that it is of."""
    metric, parts = figure.declared, figure.metric.split(".")
    if title := member_title(figure.metric):
        return title
    if len(parts) == 3 and parts[1] in FAMILIES:
        return Text("{name}: {value}", name=FAMILIES[parts[1]].title, value=metric.title)
    return metric.title


def days(period: tuple[date, date]) -> Text:
    """A period by its first and last day."""
    return Text("{lower} to {upper}", lower=period[0], upper=period[1])


def period_name(period: tuple[date, date]) -> str:
    """The shortest exact name: "2024", "Mar 2024", "Jan 2024 to Mar 2024", or else the two days."""
    first, last = period
    if first.day != 1 or (last + timedelta(1)).day != 1:
        return days(period)
    if (first.year, first.month, last.month) == (last.year, 1, 12):
        return str(first.year)
    start, end = (Text("{first} {rest}", first=MONTHS[day.month - 1], rest=str(day.year)) for day in period)
    return start if start == end else Text("{lower} to {upper}", lower=start, upper=end)


def shown_unit(name: str, results: Results) -> str:
    """The unit of the metric of this name. Money has none where the configuration names no currency."""
    metric = find_metric(name)
    if metric is None or (metric.unit == "money" and not results.currency):
        return ""
    if metric.unit == "money_per_1000" and not results.currency:
        return shown_unit("omega", results)
    return unit_label(metric, results.unit, results.currency)
