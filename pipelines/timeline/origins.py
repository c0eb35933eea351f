"""Which source each load came from, and what that source says about its rows."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from pipelines.definitions.sources import without_copy_number
from pipelines.timeline.clock import Span, days_span
from pipelines.warehouse.state import State


@dataclass(frozen=True)
class Origin:
    """Where one load came from.

    `source` is the same for all loads of one `[[source]]`. Files that have none go together if their names differ
    only in digits, as `trips_2024.csv` and `trips_2025.csv` do.
    """

    log: str
    file: str
    source: str
    unit: str | None = None
    covers: Span | None = None
    applies_to: Mapping[str, Sequence[str]] = field(default_factory=dict)
    keeps_duplicates: bool = False


def load_origins(state: State, zone: str) -> dict[int, Origin]:
    """The origin of each load in force, by its id."""
    origins, sources = {}, state.sources
    for load in state.loads.filter("in_force").iter_rows(named=True):
        source, days = sources[load["load_id"]], (load["covers_from"], load["covers_to"])
        if source.label in ("*", load["file"]):
            sheet = f" [{load['sheet']}]" if load["sheet"] and (source.label == "*" or source.sheet) else ""
            name = re.sub(r"\d+", "*", without_copy_number(load["file"]) + sheet)
        else:
            name = source.label + (f" [{source.sheet}]" if source.sheet else "")
        origins[load["load_id"]] = Origin(
            log=load["log"],
            file=load["file"],
            source=name,
            unit=load["unit"],
            covers=days_span(*days, zone) if days[0] else None,
            applies_to=source.applies_to,
            keeps_duplicates=bool(source.keep_duplicates),
        )
    return origins


def loads_by_source(origins: Mapping[int, Origin], *logs: str) -> dict[str, list[int]]:
    """The ids of the loads of some logs, for each source in order of its name."""
    loads: dict[str, list[int]] = {}
    for load, origin in origins.items():
        if origin.log in logs:
            loads.setdefault(origin.source, []).append(load)
    return dict(sorted(loads.items()))


def among(loads: Sequence[int]) -> str:
    """The SQL condition for rows of these loads."""
    return f"load_id IN ({', '.join(map(str, loads))})" if loads else "false"
