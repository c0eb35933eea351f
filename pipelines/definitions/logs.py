"""The five logs: their columns, what each holds, and the keys by which a later row corrects an earlier one."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

Kind = Literal["id", "text", "time", "usage", "hours", "money", "count", "flag", "choice"]

STATES = ("repair", "maintenance", "diagnostic", "waiting", "storage")
CHOICES = {
    "kind": STATES,
    "cause": ("technical", "operational", "planned"),
    "repair_class": ("current", "medium", "overhaul"),
    "event": ("start", "failure", "end"),
}
KILOMETRES = {"km": 1.0, "mi": 1.609344}


@dataclass(frozen=True)
class Log:
    """`key` identifies a row that has no `id_column` value. `time` is the column that dates a record."""

    name: str
    columns: Mapping[str, Kind]
    required: tuple[str, ...]
    key: tuple[str, ...]
    id_column: str | None = None
    time: str | None = None


LOGS = {
    log.name: log
    for log in (
        Log(
            "events",
            {
                "vehicle_id": "id",
                "age": "usage",
                "event": "choice",
                "count": "count",
                "labor_hours": "hours",
                "cost": "money",
            },
            required=("vehicle_id", "age", "event"),
            key=("vehicle_id", "event"),
        ),
        Log(
            "failures",
            {
                "vehicle_id": "id",
                "failed_at": "time",
                "failure_id": "id",
                "odometer": "usage",
                "subsystem": "text",
                "cause": "choice",
                "repair_class": "choice",
                "repair_started_at": "time",
                "restored_at": "time",
                "repair_hours": "hours",
                "labor_hours": "hours",
                "cost": "money",
                "description": "text",
            },
            required=("vehicle_id", "failed_at"),
            key=("vehicle_id", "failed_at", "subsystem", "description"),
            id_column="failure_id",
            time="failed_at",
        ),
        Log(
            "downtime",
            {
                "vehicle_id": "id",
                "started_at": "time",
                "kind": "choice",
                "ended_at": "time",
                "hours": "hours",
                "downtime_id": "id",
            },
            required=("vehicle_id", "started_at", "kind"),
            key=("vehicle_id", "started_at", "kind"),
            id_column="downtime_id",
            time="started_at",
        ),
        Log(
            "odometer",
            {"vehicle_id": "id", "read_at": "time", "odometer": "usage", "meter_replaced": "flag"},
            required=("vehicle_id", "read_at", "odometer"),
            key=("vehicle_id", "read_at"),
            time="read_at",
        ),
        Log(
            "vehicles",
            {
                "vehicle_id": "id",
                "model": "text",
                "depot": "text",
                "in_service": "time",
                "retired": "time",
                "diagnostics_from": "time",
            },
            required=("vehicle_id",),
            key=("vehicle_id",),
        ),
    )
}


def plain_name(header: str) -> str:
    """A header without its letter case and spacing: "Vehicle ID " is vehicle_id."""
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", header).casefold().strip("\ufeff \t\r\n"))
