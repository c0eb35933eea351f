"""The report's names for groups, classes and findings."""

from datetime import date

from estimators.doubts import Group
from estimators.families import FAMILIES
from estimators.metrics.models import member_title
from estimators.results import FLEET, Figure
from estimators.text import Text

GROUPINGS = {
    "model": Text("Model"),
    "depot": Text("Depot"),
    "subsystem": Text("Subsystem"),
    "month": Text("Month"),
    "month_of_year": Text("Month of the year"),
}
NAMED_GROUPS = {
    FLEET: Text("Whole fleet"),
    ("repair_class", "current"): Text("Current repairs"),
    ("repair_class", "medium"): Text("Medium repairs"),
    ("repair_class", "overhaul"): Text("Overhauls"),
    ("diagnostics", "baseline"): Text("Without the system"),
    ("diagnostics", "improved"): Text("With the system"),
}
ACTIONS = {"rejected": Text("rejected"), "ignored": Text("ignored"), "adjusted": Text("adjusted"), "kept": Text("kept")}


def grouping_name(name: str) -> str:
    return GROUPINGS.get(name, name)


def group_name(group: Group) -> str:
    return NAMED_GROUPS.get(group) or Text("{name}: {value}", name=grouping_name(group[0]), value=group[1])


def title_of(figure: Figure) -> str:
    metric, parts = figure.declared, figure.metric.split(".")
    if title := member_title(figure.metric):
        return title
    if len(parts) == 3 and parts[1] in FAMILIES:
        return Text("{name}: {value}", name=FAMILIES[parts[1]].title, value=metric.title)
    return metric.title


def days(period: tuple[date, date]) -> Text:
    return Text("{lower} to {upper}", lower=period[0], upper=period[1])
