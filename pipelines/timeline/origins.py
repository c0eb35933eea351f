"""Which source each load came from, and what that source says about its rows."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from pipelines.definitions.config import Config
from pipelines.definitions.sources import Source, fits_pattern, without_copy_number
from pipelines.timeline.clock import Span, days_span
from pipelines.warehouse.sql import execute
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


def load_origins(state: State, config: Config) -> dict[int, Origin]:
    """The origin of each load in force, by its id."""
    mappings = dict(execute(state.connection, "SELECT step, mapping FROM steps WHERE mapping IS NOT NULL"))
    stored = {text: list(map(Source.model_validate, json.loads(text)["sources"])) for text in set(mappings.values())}
    origins = {}
    for load in state.loads.filter("in_force").iter_rows(named=True):
        days = load["covers_from"], load["covers_to"]
        covers = days_span(*days, config.fleet.timezone) if days[0] else None
        configured = [source for source in config.source if source.matches(load["file"])]
        source = _source_of(load, configured) or _source_of(load, stored.get(mappings.get(load["step"]), []))
        if source and source.label != load["file"]:
            name = source.label + (f" [{source.sheet}]" if source.sheet else "")
        else:
            name = re.sub(r"\d+", "*", without_copy_number(load["file"]))
            name += re.sub(r"\d+", "*", f" [{load['sheet']}]") if load["sheet"] and (not source or source.sheet) else ""
        stated = (source.applies_to, source.keep_duplicates) if source else ({}, False)
        origins[load["load_id"]] = Origin(load["log"], load["file"], name, load["unit"], covers, *stated)
    return origins


def _source_of(load: Mapping[str, Any], sources: Sequence[Source]) -> Source | None:
    """One file may feed a log through several sources. The load's sheet and `covers` tell them apart."""
    fitting = [
        source
        for source in sources
        if source.log == load["log"] and (not source.sheet or fits_pattern(load["sheet"] or "", source.sheet))
    ]
    days = load["covers_from"], load["covers_to"]
    return min(fitting, key=lambda source: (source.covers or (None, None)) != days, default=None)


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
