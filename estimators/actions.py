"""What a depot should do next."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

ActionKind = Literal["inspect", "service", "replace_part", "overhaul", "replace_vehicle", "stock", "fix_data"]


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
