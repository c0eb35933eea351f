"""Recognizes a file that has a log's standard column names, and so needs no source."""

import re
from collections.abc import Callable, Sequence

from pipelines.definitions.errors import InputError
from pipelines.definitions.logs import CHOICES, FORMAT, LOGS, Log, plain_name
from pipelines.ingest.grid import EMPTY_WORDS, FLAGS, Grid
from pipelines.ingest.units import currency_of, unit_of

UNKNOWN_FILE = (
    "its header is not that of any log{found}. Run `fleetrel init` on it to get a [[source]] for fleetrel.toml, "
    "or take it out of the folder."
)
_LIKE_A_DATE = re.compile(r"\d[-/. ]\w+[-/., ]+\d|^\d{4}[-/]\d\d|\d[-/.]\d{4}|[^\W\d]{3}\W+\d\d|^\d{5,}([.,]\d+)?$")
_COORDINATES = re.compile(r"\d\.\d{3,}\D+\d+\.\d{3,}")

# What most of a column's cells must be for a common word in its header to be taken as the standard name.
_FITS: dict[str, Callable[[str], object]] = {
    "unit": unit_of,
    "currency": lambda cell: currency_of(cell) or re.fullmatch(r"[A-Z]{3}", cell),
    "road_call": lambda cell: cell.lower() in FLAGS,
    "service": lambda cell: cell.lower() not in FLAGS or cell.isdigit(),
    "position": lambda cell: not _COORDINATES.search(cell),
    "entered_at": _LIKE_A_DATE.search,
    "since": _LIKE_A_DATE.search,
    "status": lambda cell: cell.lower() in CHOICES["status"],
    "kind": lambda cell: cell.lower() in CHOICES["kind"],
}


def means_the_same(name: str, cells: Sequence[str]) -> bool:
    """Whether a column with a standard name holds what that name stands for. "Unit" may hold the vehicle's number."""
    filled = [cell for cell in map(str.strip, cells) if cell and cell.lower() not in EMPTY_WORDS]
    fitting = sum(bool(_FITS[name](cell)) for cell in filled) if name in _FITS else len(filled)
    return not filled or fitting > len(filled) / 2


def recognize(grid: Grid, workspace_format: int = FORMAT) -> str | None:
    """The log whose standard columns a row has, or most nearly has."""
    logs = [log for log in LOGS.values() if log.name != "vehicles" and log.since <= workspace_format]
    for position, (_, cells) in enumerate(grid.head):
        names = [plain_name(cell) for cell in cells]
        if complete := [log for log in logs if set(log.required) <= set(names)]:
            below = [row for _, row in grid.head[position + 1 :]]
            columns = {name: [row[place] for row in below if place < len(row)] for place, name in enumerate(names)}
            if log_name := _complete_log(complete, columns):
                return log_name
        if log_name := _nearest_log(set(names), logs):
            return log_name
    return None


def _complete_log(complete: list[Log], columns: dict[str, list[str]]) -> str | None:
    """Of the logs that have all their required columns, the first whose cells bear it out."""
    names = [log.name for log in complete]
    if names[:2] == ["downtime", "usage"] and not means_the_same("kind", columns["kind"]):
        return "usage"
    # A register may have a status, with the day that it last changed, or the year since which a vehicle is kept.
    register = columns.keys() & LOGS["vehicles"].columns.keys() - {"vehicle_id"}
    if names[0] == "status" and register and not means_the_same("status", columns["status"]):
        return None
    if names[0] == "assignments":
        dated_otherwise = any(log.time in columns for log in LOGS.values() if log.name != "assignments")
        is_register = register - {"model", "depot"} or not means_the_same("since", columns["since"])
        return None if is_register or dated_otherwise else "assignments"
    return names[0]


def _nearest_log(names: set[str], logs: list[Log]) -> str | None:
    """The log that a header is meant to be, so that the message can name the column that it lacks."""
    first_logs = [log for log in logs if log.since == 1]
    if (
        LOGS["usage"] in logs
        and "started_at" in names
        and ("usage" in names or "unit" in names)
        and "kind" not in names
    ):
        return "usage"
    for log in first_logs:
        if log.time in names or (log.name == "events" and names >= {"event", "vehicle_id"}):
            return log.name
    if "vehicle_id" not in names:
        return None
    if len(names & LOGS["vehicles"].columns.keys()) > 1:
        return "vehicles"
    if LOGS["status"] in logs and "changed_at" in names:
        return "status"

    def shared(log: Log) -> int:
        return sum(log[name].since == 1 for name in names & log.columns.keys())

    nearest = max(first_logs, key=lambda log: (len(names & set(log.required)), shared(log)))
    return nearest.name if shared(nearest) > 1 else "vehicles"


def unknown_file(grid: Grid) -> InputError:
    """The refusal of a file that no source matches and whose header is not standard."""
    line, cells = max(grid.head[:10], key=lambda row: sum(map(bool, row[1])), default=(1, []))
    shown = ", ".join(cell.strip()[:30] for cell in cells[:8] if cell.strip())
    return InputError(UNKNOWN_FILE.format(found=f" (line {line}: {shown})" if shown else ""))
