"""Doubts: reasons, found in a run's data, why a figure may be wrong by more than its limits show."""

from collections.abc import Container, Iterable
from dataclasses import dataclass
from datetime import date
from enum import StrEnum

Group = tuple[str, str]


class Basis(StrEnum):
    """A kind of recorded fact. A metric declares those that it rests on, and a doubt those that it questions."""

    USAGE = "usage"
    FAILURES = "failures"
    STATES = "states"
    DURATIONS = "durations"
    LABOR = "labor"
    COST = "cost"
    SERVICES = "services"
    # Which vehicle is in which group. Every figure of a vehicle attribute's group rests on it.
    GROUPS = "groups"


@dataclass(frozen=True)
class Doubt:
    """One row of doubts.csv, and how far it reaches.

    `detail` names the files, vehicles or dates, and `fix` is something that the user can do.

    It reaches each figure that rests on one of the facts that it `questions`, and each whose name matches one of
    `metrics` (`*` stands for any ending). `groups`, `vehicles` (ids) and `days` (the first and the last) each narrow
    that where they are given: to the figures of those groups, of the groups that hold one of those vehicles, and of
    the months that hold one of those days. A figure that is not a month's holds every day.

    A doubt is `mendable` if its fix lies in the records or the configuration, and is not merely to wait, or to go by
    another figure. Only those become actions.
    """

    code: str
    detail: str
    fix: str
    questions: tuple[Basis, ...] = ()
    metrics: tuple[str, ...] = ()
    groups: tuple[Group, ...] = ()
    vehicles: tuple[str, ...] = ()
    days: tuple[date, date] | None = None
    mendable: bool = True


def logs_behind(facts: Iterable[Basis], present: Container[str]) -> set[str]:
    """The logs that hold these kinds of fact, in a workspace that has the logs `present`."""
    down = {"downtime", "status"}
    logs = {
        Basis.USAGE: {"odometer", "usage", "events"},
        Basis.FAILURES: {"failures", "events"},
        Basis.STATES: down if any(log in present for log in down) else {"failures"},
        Basis.DURATIONS: {"failures", *down},
        Basis.LABOR: {"failures", "events"},
        Basis.COST: {"failures", "events"},
        Basis.SERVICES: {"downtime"},
        Basis.GROUPS: {"assignments"},
    }
    return {"vehicles"}.union(*(logs[fact] for fact in facts))
