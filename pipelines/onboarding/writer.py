"""`init`: writes the proposed sources as commented TOML, in a new configuration or at the end of an old one."""

import re
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomlkit

from estimators.text import Text, sentences
from pipelines.definitions.config import Config, read_config
from pipelines.definitions.errors import InputError
from pipelines.definitions.now import utc_now
from pipelines.definitions.sources import FILE, SHEET, Source
from pipelines.ingest.context import Context
from pipelines.ingest.header import nearest_header
from pipelines.ingest.reader import read_export
from pipelines.onboarding.editing import append_to_config
from pipelines.onboarding.guess import Guess
from pipelines.onboarding.patterns import patterns_for
from pipelines.onboarding.preview import exports_in
from pipelines.onboarding.survey import Known, Survey, survey
from pipelines.onboarding.trial import source_of, try_out

WIDTH = 110
OPENING = """\
# Proposed by `fleetrel init`. `fleetrel check` shows what it gives.
# Each line under `check` puts a doubt on the figures: settle it, then delete it.
# A line that starts with # is not in force. The manual's page on configuration has every key.
"""
FLEET_HINTS = """\
# name = "North depot"
# timezone = "Europe/Kyiv"       # of times without an offset. Default: UTC
# group_by = ["model", "depot"]  # columns of the vehicles log
"""


@dataclass
class Proposal:
    """What `init` did. `files` are those that it judged and did not leave out.

    `refused` has a message for each file that it left out, and `notes` what else to know.
    """

    files: list[Path]
    n_sources: int
    n_checks: int
    notes: list[str]
    refused: list[str]


def write_proposal(paths: Sequence[Path], target: Path) -> Proposal:
    """Write a new configuration for the exports. Raises InputError if it exists, or if no file gives anything."""
    if target.exists() or target.is_symlink():
        raise InputError(
            f"{target}: exists already, and init never overwrites. "
            "Give --add to append sources for new files, or name a new file with --config."
        )
    files = exports_in(paths, Config())
    found = survey(files)
    if found.refused and not found.guesses:
        raise InputError("\n".join(found.refused))
    sources = _sources(found, [path.name for path in files])
    target.parent.mkdir(parents=True, exist_ok=True)
    with target.open("x", encoding="utf-8") as file:
        file.write("\n".join([OPENING, *_fleet_lines(found), FLEET_HINTS, *sources]))
    return _proposal(found, files, sources)


def add_proposal(paths: Sequence[Path], target: Path) -> Proposal:
    """Append sources for the exports that no source matches. The rest of the file stays as it is."""
    if not target.exists():
        return write_proposal(paths, target)
    config = read_config(target)
    files = exports_in(paths, config)
    matched = [path for path in files if any(source.matches(path.name) for source in config.source)]
    found = survey([path for path in files if path not in matched], _known(matched, config))
    # Nothing under [fleet] is changed, so what the new files ask of it is left to the user.
    stated = config.fleet.model_dump()
    wanted = {key: value for key, value in found.fleet.items() if key in ("ids", "aliases") and value != stated[key]}
    for guess in found.guesses if wanted else ():
        keys = "; ".join(f"{key} = {_toml(value)}" for key, value in wanted.items())
        if guess.needed:
            guess.checks.append(
                Text("Its ids join those of the other files only with this under [fleet]: {keys}", keys=keys)
            )
    sources = _sources(found, [path.name for path in files])
    if sources:
        append_to_config(target, "\n".join(sources))
    return _proposal(found, files, sources)


def _proposal(found: Survey, files: list[Path], sources: list[str]) -> Proposal:
    used = {sheet.path for guess in found.guesses for sheet in guess.records.table.sheets}
    notes = found.notes + [sentences(found.unit_note, Text("If that is wrong, change usage_unit."))] * bool(
        found.unit_note
    )
    n_checks = sum(len(guess.checks) for guess in found.guesses)
    return Proposal([path for path in files if path in used], len(sources), n_checks, notes, found.refused)


def _known(matched: list[Path], config: Config) -> Known:
    known = Known({source.log for source in config.source}, unit=config.fleet.usage_unit or "km")
    context = Context(config.fleet.timezone, str(known.unit), utc_now())
    for path in matched:
        with suppress(InputError):
            for reading in read_export(
                path, [source for source in config.source if source.matches(path.name)], context
            ):
                known.ids.update(reading.vehicle_ids)
    return known


def _fleet_lines(found: Survey) -> list[str]:
    lines = ["[fleet]", *_comment(found.unit_note)]
    if "usage_unit" not in found.fleet:
        lines.append("# With no odometer or usage log, usage is counted in days.")
    return lines + [line for key, value in found.fleet.items() for line in _key_lines(key, value)]


def _sources(found: Survey, names: list[str]) -> list[str]:
    """The text of each [[source]]. Once a file has one, all its sheets need one, however standard they are."""
    for guess in found.guesses:
        guess.needed |= bool(guess.checks) or bool(guess.keys.keys() - {"log", "columns"})
    with_source = {sheet.path for guess in found.guesses if guess.needed for sheet in guess.records.table.sheets}
    texts = []
    for guess in found.guesses:
        table = guess.records.table
        if not (own := [sheet.path.name for sheet in table.sheets if sheet.path in with_source]):
            continue
        try_out(guess, found.fleet.get("usage_unit", "km"))
        for files in patterns_for(own, names, named_by_vehicle=guess.records.vehicle.title == FILE):
            for sheet in _sheet_patterns(guess, files):
                keys = {"log": guess.log, "files": files} | ({"sheet": sheet} if sheet else {}) | guess.keys
                texts.append("\n".join([*_comment(table.label), "[[source]]", *_source_lines(keys, guess), ""]))
    return texts


def _sheet_patterns(guess: Guess, files: str) -> list[str]:
    """Sheets are named only where another would fit the source too, so that a new month's sheet is read."""
    source, taken = source_of(guess), Source(log="vehicles", files=files)
    own = [sheet for sheet in guess.records.table.sheets if taken.matches(sheet.path.name)]
    grids = [sheet.grid for sheet in own]
    siblings = {id(grid): grid for sheet in own for grid in sheet.siblings if all(grid is not each for each in grids)}
    others = [str(grid.sheet) for grid in siblings.values() if not nearest_header(grid, source)[1]]
    if not others:
        return [""]
    return patterns_for([str(grid.sheet) for grid in grids], others, guess.records.vehicle.title == SHEET)


def _source_lines(keys: dict[str, Any], guess: Guess) -> Iterator[str]:
    # Tables come after plain keys, and the checks last, where they are easy to delete.
    for key, value in sorted(keys.items(), key=lambda item: isinstance(item[1], dict)):
        yield from _key_lines(key, value)
    for key, value in guess.offered.items():
        yield f"# {key} = {_toml(value)}"
    if guess.checks:
        yield from ["check = [", *(f"    {_toml(check)}," for check in dict.fromkeys(guess.checks)), "]"]


def _key_lines(key: str, value: Any) -> list[str]:
    """A table gets a line for each entry, so that each is easy to change."""
    if isinstance(value, dict):
        return [f"{key}.{tomlkit.key(name).as_string()} = {_toml(entry)}" for name, entry in value.items()]
    return [f"{key} = {_toml(value)}"]


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_toml(key)} = {_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, str) and '"' in value and not re.search(r"['\x00-\x1f\x7f]", value):
        return tomlkit.string(str(value), literal=True).as_string()
    if isinstance(value, str):
        # tomlkit writes the escape character as \\e, which Python's own reader does not know yet.
        return re.sub(r"\\(.)", lambda m: r"\u001b" if m[1] == "e" else m[0], tomlkit.string(value).as_string())
    return f"[{', '.join(map(_toml, value))}]" if isinstance(value, list) else str(tomlkit.item(value).as_string())


def _comment(text: str) -> list[str]:
    return [f"# {line}" for line in textwrap.wrap(re.sub(r"[\x00-\x1f\x7f]", " ", text), WIDTH)]
