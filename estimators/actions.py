"""What a depot should do next."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal

from estimators.doubts import Doubt
from estimators.text import sentences

ActionKind = Literal["inspect", "service", "replace_part", "overhaul", "replace_vehicle", "stock", "fix_data"]
# The order of the actions that have no known saving. Doubts lead, since they hold other advice back.
URGENCY = ("fix_data", "inspect", "service", "overhaul", "replace_vehicle", "replace_part", "stock")
# A date further off than this says nothing.
MOST_DAYS = 3660


@dataclass(frozen=True)
class Action:
    """One row of actions.csv. `reason` is one sentence, and `lower` and `upper` are the limits of the `saving`."""

    action: ActionKind
    reason: str
    vehicle_id: str = ""
    subject: str = ""
    due: date | None = None
    saving: float | None = None
    lower: float | None = None
    upper: float | None = None


def ranked(actions: Iterable[Action]) -> list[Action]:
    """Those with a known saving first, by its size. The others follow by kind, and keep their order within it."""
    return sorted(actions, key=lambda a: (a.saving is None, -(a.saving or 0), URGENCY.index(a.action)))


def data_fixes(doubts: Iterable[Doubt]) -> list[Action]:
    """One action for each doubt that the depot can mend: what is wrong, and its fix."""
    actions = (
        Action("fix_data", sentences(d.detail, d.fix), d.vehicles[0] if len(d.vehicles) == 1 else "", d.code)
        for d in doubts
        if d.mendable
    )
    return list(dict.fromkeys(actions))


def day_due(today: date | None, usage_left: float, daily_usage: float) -> date | None:
    """When this much more usage will have been run, or was, if it is negative. None if that cannot be told."""
    days = usage_left / daily_usage if daily_usage > 0 else math.nan
    return today + timedelta(round(days)) if today and abs(days) <= MOST_DAYS else None
