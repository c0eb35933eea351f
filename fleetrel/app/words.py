"""The page's plain names for logs, columns, categories, settings and stages."""

from zoneinfo import available_timezones

from estimators.text import Text
from fleetrel.app import guards

LANGUAGES = {"en": "English", "uk": "Українська", "ru": "Русский"}
BUSY = Text(
    "The workspace is busy: a run is going on, or another program has it open. Nothing was lost. Try again in a minute."
)
LOGS = {
    "failures": Text("Failures or work orders"),
    "odometer": Text("Odometer readings"),
    "usage": Text("Distance or hours of each trip, day or month"),
    "downtime": Text("Times out of service"),
    "status": Text("Status of each vehicle, day by day"),
    "vehicles": Text("List of vehicles"),
    "assignments": Text("Moves between depots"),
    "events": Text("Failures by age, with no dates"),
}
COLUMNS = {
    "vehicle_id": Text("Vehicle"),
    "failed_at": Text("Date of the failure"),
    "failure_id": Text("Order number"),
    "odometer": Text("Odometer or hour meter"),
    "subsystem": Text("Subsystem"),
    "cause": Text("Cause"),
    "repair_class": Text("Size of the repair"),
    "repair_started_at": Text("Work began"),
    "restored_at": Text("Back in service"),
    "repair_hours": Text("Length of the repair"),
    "labor_hours": Text("Hours of labor"),
    "cost": Text("Cost"),
    "description": Text("Description"),
    "component": Text("Part replaced"),
    "position": Text("Position of the part"),
    "road_call": Text("Failed on the road"),
    "entered_at": Text("Order entered"),
    "currency": Text("Currency"),
    "started_at": Text("Start"),
    "ended_at": Text("End"),
    "kind": Text("Reason"),
    "hours": Text("Duration"),
    "downtime_id": Text("Record number"),
    "service": Text("Name of the service"),
    "read_at": Text("Date of the reading"),
    "meter_replaced": Text("New meter"),
    "unit": Text("Unit"),
    "usage": Text("Distance or hours"),
    "changed_at": Text("Date"),
    "status": Text("Status"),
    "since": Text("Start"),
    "model": Text("Model"),
    "depot": Text("Depot"),
    "in_service": Text("Entered service"),
    "retired": Text("Left the fleet"),
    "diagnostics_from": Text("Diagnostics fitted"),
    "age": Text("Usage at the event"),
    "event": Text("Event"),
    "count": Text("Number of failures"),
}
MEANINGS = {
    "technical": Text("Failure"),
    "operational": Text("Accident or misuse"),
    "planned": Text("Planned work"),
    "credit": Text("Credit"),
    "current": Text("Current repair"),
    "medium": Text("Medium repair"),
    "overhaul": Text("Overhaul"),
    "up": Text("In service"),
    "repair": Text("In repair"),
    "maintenance": Text("In maintenance"),
    "diagnostic": Text("Being diagnosed"),
    "waiting": Text("Waiting for repair"),
    "storage": Text("In storage"),
    "start": Text("Start"),
    "failure": Text("Failure"),
    "end": Text("End"),
}
UNITS = {"km": Text("km"), "mi": Text("mi"), "m": Text("metres"), "h": Text("h"), "days": Text("days")}
USAGE_UNITS = {"km": Text("Kilometres"), "mi": Text("Miles"), "h": Text("Hours"), "days": Text("Days")}
# The plain keys of a source that the page can set: each one's label, and its choices.
SOURCE_KEYS: dict[str, tuple[str, dict[str, str]]] = {
    "date_order": (
        Text("Order within dates"),
        {
            "dmy": Text("Day first: 31/12/2024"),
            "mdy": Text("Month first: 12/31/2024"),
            "ymd": Text("Year first: 2024/12/31"),
        },
    ),
    "decimal": (Text("Decimal mark"), {".": Text("Point: 1234.5"), ",": Text("Comma: 1234,5")}),
    "unit": (Text("Unit of usage in this file"), {**USAGE_UNITS, "m": Text("Metres")}),
    "duration_unit": (
        Text("Unit of durations"),
        {
            "ms": Text("Milliseconds"),
            "s": Text("Seconds"),
            "min": Text("Minutes"),
            "h": Text("Hours"),
            "d": Text("Days"),
        },
    ),
    "lines": (Text("Rows with one order number"), {"last": Text("The last one holds"), "sum": Text("Add them up")}),
    "keep_duplicates": (
        Text("Rows that are exactly alike"),
        {"false": Text("Count them once"), "true": Text("Count each of them")},
    ),
    "withdraw": (
        Text("Rows that a later export no longer has"),
        {"false": Text("Keep them"), "always": Text("Always withdraw them")},
    ),
    "encoding": (
        Text("Encoding of the text"),
        {"utf-8": "UTF-8", "cp1251": "Windows-1251", "cp1252": "Windows-1252", "utf-16": "UTF-16"},
    ),
}
# The keys outside the sources that the page can set: each one's table, its label, and its choices if it has a list.
SETTINGS: dict[str, tuple[str, str, dict[str, str] | None]] = {
    "name": ("fleet", Text("Name of the fleet"), None),
    "usage_unit": ("fleet", Text("The fleet’s usage is counted in"), {"": Text("Let fleetrel tell"), **USAGE_UNITS}),
    "currency": ("fleet", Text("Currency"), None),
    "timezone": ("fleet", Text("Time zone of the records"), {zone: zone for zone in sorted(available_timezones())}),
    "ids": (
        "fleet",
        Text("“AB 012” and “ab-12” are"),
        {"exact": Text("Two vehicles"), "loose": Text("The same vehicle")},
    ),
    "merge_within_hours": ("estimate", Text("Failures within so many hours are one visit"), None),
    "max_usage_per_day": ("estimate", Text("The most that a vehicle can run in a day"), None),
}
STAGES = {
    "load": Text("Loading files"),
    "timeline": Text("Cleaning odometers and placing failures"),
    "estimate": Text("Estimating"),
    "models": Text("Evaluating the models"),
    "report": Text("Writing the report"),
    "periods": Text("Writing periodic reports"),
}


def upload_limit() -> Text:
    """The most that one drop may hold."""
    return Text("{number} MB", number=guards.UPLOAD_BYTES // guards.MEGABYTE)


def too_large() -> Text:
    """The refusal of a drop that is over the limit."""
    return Text(
        "One drop may hold up to {limit}, so nothing was stored. Drop fewer files at a time, or copy a larger one into "
        "the workspace’s inbox folder.",
        limit=upload_limit(),
    )
