"""The loads that stand at a step, with what the rules of correction need to know of each."""

import unicodedata
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple

from pipelines.definitions.logs import Log
from pipelines.definitions.sources import Source, fits_pattern, without_copy_number
from pipelines.warehouse.mapping import Mapping
from pipelines.warehouse.sql import Connection, execute


class Extent(NamedTuple):
    """The times and the vehicle keys between which some rows lie. The times are None in a log without dates."""

    first_at: datetime | None
    last_at: datetime | None
    first_key: int | None
    last_key: int | None

    def shares_dates(self, other: "Extent") -> bool:
        """Whether a row of one could have the time of a row of the other."""
        if not (self.first_at and self.last_at and other.first_at and other.last_at):
            return True
        return self.first_at <= other.last_at and other.first_at <= self.last_at

    def overlaps(self, other: "Extent") -> bool:
        """Whether a row of one could have the vehicle and the time of a row of the other."""
        if self.first_key is None or self.last_key is None or other.first_key is None or other.last_key is None:
            return False
        return self.first_key <= other.last_key and other.first_key <= self.last_key and self.shares_dates(other)


@dataclass(frozen=True)
class Load:
    """The rows that one source took from one sheet of one file. A greater `precedence` corrects a lesser.

    `extent` is that of all its rows. A load of format 1 has none.
    """

    load_id: int
    step: int
    precedence: int
    in_force: bool
    log: str
    file: str
    rows: int
    source: Source
    extent: Extent | None

    @property
    def is_format_1(self) -> bool:
        """Such a load corrects rows by their keys, and withdraws none."""
        return self.extent is None


def standing_loads(connection: Connection, step: int) -> list[Load]:
    """The loads of the files that were not retracted at that step, in order of precedence."""
    sql = f"""SELECT load_id, step, precedence, in_force, log, file, rows_stored, sheet, mapping, source,
                     first_at, last_at, first_key, last_key
              FROM loads_at({int(step)}) JOIN steps USING (step) LEFT JOIN load_details USING (load_id)
              ORDER BY precedence"""
    return [
        Load(load_id, at, precedence, in_force, log, file, rows, _parsed(source), Extent(*extent))
        if source
        else Load(load_id, at, precedence, in_force, log, file, rows, _format_1_source(mapping, log, sheet), None)
        for load_id, at, precedence, in_force, log, file, rows, sheet, mapping, source, *extent in execute(
            connection, sql
        )
    ]


def extents_of(connection: Connection, log: Log, rows: str) -> dict[int, tuple[int, Extent]]:
    """The number and the extent of the rows that each load has in the SQL `rows`."""
    time = log.time or "NULL"
    sql = f"""SELECT load_id, count(*), min({time}), max({time}), min(vehicle_key), max(vehicle_key)
              FROM {rows} GROUP BY load_id"""
    return {load_id: (count, Extent(*extent)) for load_id, count, *extent in execute(connection, sql)}


def family(name: str) -> str:
    """What the names of all versions of a file have in common."""
    return unicodedata.normalize("NFC", without_copy_number(name)).casefold()


@lru_cache
def _parsed(source: str) -> Source:
    return Source.model_validate_json(source)


def _format_1_source(mapping: str, log: str, sheet: str | None) -> Source:
    """Format 1 kept only the list of a file's sources."""
    sources = [source for source in Mapping.from_json(mapping).sources if source.log == log]
    sources.sort(key=lambda source: not fits_pattern(sheet or "", source.sheet or "*"))
    return sources[0] if sources else Source.model_validate({"log": log, "files": "*"})
