"""What a stored run would advise with other inputs. No log is read, and nothing is stored unless it is saved."""

import math
import typing
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomlkit

from estimators.decisions.advice import groups_with, repriced
from estimators.decisions.entries import Decisions, name_key
from estimators.models.entries import Scenario
from estimators.models.scenario import ASSUMED_ENTRIES, rework
from estimators.results import Results
from pipelines.definitions.config import Config
from pipelines.definitions.validation import validated
from pipelines.onboarding.by_hand import edited, ensure_config

# The metric by which a run's parts and its entries for replacement are found.
_FOUND_BY = {"component": "life.weibull.shape", "replacement": "replacement.usage"}
ALTERNATIVE = "alternative"
Entry = dict[str, Any]


@dataclass(frozen=True)
class Number:
    """One numeric key of an entry, and its range. A key of a stage is written "stages.0.a"."""

    key: str
    value: float | None
    default: float | None
    least: float
    most: float | None
    is_whole: bool
    least_is_allowed: bool

    def allows(self, value: float) -> bool:
        """Whether the value is within the range."""
        is_above = value >= self.least if self.least_is_allowed else value > self.least
        return math.isfinite(value) and is_above and (self.most is None or value <= self.most)


def entries_of(config: Config, results: Results, table: str) -> list[Entry]:
    """The entries of a table that can be tried: those of the configuration, and those that the run assumed."""
    given: Any = getattr(config, table) or ASSUMED_ENTRIES.get(table, [])
    entries = [entry.model_dump(exclude_unset=True) for entry in given]
    if table in _FOUND_BY:
        named = {name_key(name_of(entry)) for entry in entries}
        entries += [{"name": name} for _, name in groups_with(results, _FOUND_BY[table]) if name_key(name) not in named]
    if table == "program" and len(entries) == 1 and name_of(entries[0]) != ALTERNATIVE:
        entries.append({"name": ALTERNATIVE})
    return entries or ([] if table == "component" else [{}])


def name_of(entry: Entry) -> str:
    """The name under which an entry's figures stand."""
    return entry.get("name", "default")


def numbers_of(table: str, entry: Entry) -> list[Number]:
    """The keys of an entry that take one number."""
    schema = typing.get_args(Config.model_fields[table].annotation)[0].model_json_schema()
    numbers = _numbers(schema, entry, "")
    for place, stage in enumerate(entry.get("stages", [])):
        numbers += _numbers(schema["$defs"]["Stage"], stage, f"stages.{place}.")
    return numbers


def _numbers(schema: dict[str, Any], entry: Entry, prefix: str) -> list[Number]:
    numbers = []
    for key, about in schema["properties"].items():
        kind = about.get("anyOf", [about])[0]
        # A factor, which may also be a word, states no type.
        is_number = kind.get("type", "number") in ("number", "integer") and not isinstance(entry.get(key), str)
        if is_number:
            least, most = (
                kind.get("minimum", kind.get("exclusiveMinimum", 0)),
                kind.get("maximum", kind.get("exclusiveMaximum")),
            )
            numbers.append(
                Number(
                    prefix + key,
                    entry.get(key),
                    about.get("default"),
                    least,
                    most,
                    kind.get("type") == "integer",
                    "exclusiveMinimum" not in kind,
                )
            )
    return numbers


def changed(entry: Entry, values: Mapping[str, float | None]) -> Entry:
    """A copy of the entry with these values. None leaves a key to the data."""
    entry = entry | ({"stages": [dict(stage) for stage in entry["stages"]]} if "stages" in entry else {})
    _put(entry, values)
    return entry


def _put(entry: Any, values: Mapping[str, float | None]) -> None:
    for path, value in values.items():
        *within, key = path.split(".")
        keys = entry["stages"][int(within[1])] if within else entry
        if value is None:
            keys.pop(key, None)
        elif keys.get(key) != value:
            keys[key] = int(value) if value == int(value) and abs(value) < 2**53 else value


def answer(config: Config, results: Results, table: str, entries: list[Entry]) -> Results:
    """The run's results with these entries in the place of one table's. Raises InputError for a value out of range."""
    if table in Scenario.model_fields:
        stated = config.model_dump(include=set(Scenario.model_fields), exclude_unset=True)
        return rework(results, validated(Scenario, stated | {table: entries}, table))
    stated = config.model_dump(include=set(Decisions.model_fields), exclude_unset=True)
    return repriced(results, validated(Decisions, stated | {table: entries}, table))


def save(config_file: Path, table: str, entries: list[Entry], place: int, values: Mapping[str, float | None]) -> None:
    """Write one entry's values into the configuration, so that each later run uses them. Its comments stay."""
    ensure_config(config_file)
    with edited(config_file) as document:
        written = document.setdefault(table, tomlkit.aot())
        # An alternative program means nothing without the one that it is compared with.
        for entry in entries[: place + 1] if table == "program" else [entries[place]]:
            if not any(name_key(str(name_of(own))) == name_key(name_of(entry)) for own in written):
                written.append(entry)
        _put(next(own for own in written if name_key(str(name_of(own))) == name_key(name_of(entries[place]))), values)
