"""Writes the guessed sources as commented TOML."""

import glob
import json
import re
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pipelines.definitions.config import Config
from pipelines.definitions.errors import InputError
from pipelines.definitions.logs import KILOMETRES
from pipelines.definitions.sources import Source
from pipelines.loading.inbox import find_exports
from pipelines.onboarding.guess import Guess
from pipelines.onboarding.survey import Found, survey

OPENING = """\
# Proposed by `fleetrel init`. Read every line marked CHECK, then delete the mark.
# A line that starts with # is not in force. The manual's page on configuration has every key.
"""
FLEET = """\
# name = "North depot"
# timezone = "Europe/Kyiv"       # of times without an offset. Default: UTC
# group_by = ["model", "depot"]  # columns of the vehicles log
"""


@dataclass
class Proposal:
    summary: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    refused: list[str] = field(default_factory=list)


def write_proposal(paths: Sequence[Path], target: Path) -> Proposal:
    if target.exists() or target.is_symlink():
        raise InputError(f"{target}: exists already, and init never overwrites. Name a new file with --config.")
    if missing := [path for path in paths if not path.exists()]:
        raise InputError(f"{missing[0]}: there is no such file or folder. Check the path.")
    files = find_exports(paths, Config())[0]
    found, refused = survey(files)
    proposal = Proposal(refused=refused)
    if not found:
        raise InputError(
            "\n".join(proposal.refused) or f"{paths[0]}: holds no export. Give a CSV, Excel or Parquet file."
        )
    text = _compose(found, [path.name for path in files], proposal)
    target.parent.mkdir(parents=True, exist_ok=True)
    with target.open("x", encoding="utf-8") as file:
        file.write(text)
    return proposal


def _pattern(entry: Found, others: list[str]) -> str:
    """A date in a file's name becomes `*`, so that next month's export is read too."""
    name = entry.files[0]
    numbers = r"\d+([-_. ]\d+)*" if len(entry.files) > 1 else r"(\d+[-_. ])*\d{4,}([-_. ]\d+)*"
    pattern = re.sub(numbers, "*", glob.escape(name))
    source = Source(log="vehicles", files=pattern)
    too_wide = pattern.startswith("*.") or any(source.matches(other) for other in others if other not in entry.files)
    return "" if too_wide else pattern


def _fleet_unit(found: list[Found]) -> tuple[str | None, str]:
    """The unit, and the doubt about it."""
    measured = [entry for entry in found if entry.guess.unit is not None]
    stated = [
        entry.guess.unit
        for entry in sorted(measured, key=lambda e: e.guess.keys["log"] == "failures")
        if entry.guess.unit
    ]
    if not any(entry.guess.keys["log"] in ("odometer", "events") for entry in measured):
        return None, ""
    if stated:
        return stated[0], ""
    if any(entry.month_first for entry in measured):
        return "mi", "No header names the unit. Miles were assumed, since the dates are month-first. Is it km, or h?"
    return "km", "No header names the unit, so km was assumed. Is it mi, or h?"


def _compose(found: list[Found], names: list[str], proposal: Proposal) -> str:
    unit, doubt = _fleet_unit(found)
    lines = [OPENING, "[fleet]", *_comment(doubt and f"CHECK: {doubt}")]
    lines += [f'usage_unit = "{unit}"' if unit else "# With no odometer log, usage is counted in days.", FLEET]
    proposal.doubts += [f"usage_unit: {doubt}"] if doubt else []
    for entry in found:
        guess, more = entry.guess, f" and {len(entry.files) - 1} more like it" if len(entry.files) > 1 else ""
        sheet = f', sheet "{guess.keys["sheet"]}"' if "sheet" in guess.keys else ""
        outcome = entry.outcome + " in the first" * bool(more)
        said = f"{entry.files[0]}{sheet}{more}: the {guess.keys['log']} log; {outcome}."
        proposal.summary.append(said if entry.needed else f"{said} It needs no [[source]].")
        if guess.unit and unit and guess.unit != unit:
            if {guess.unit, unit} <= KILOMETRES.keys():
                guess.keys["unit"] = guess.unit
            else:
                guess.doubts["log"] = f"Its usage is in {guess.unit}, but the fleet's is in {unit}. Run it apart."
        proposal.doubts += [f"{entry.files[0]}, {key}: {doubt}" for key, doubt in guess.doubts.items()]
        for pattern in (
            ([p] if (p := _pattern(entry, names)) else map(glob.escape, entry.files)) if entry.needed else ()
        ):
            lines += [*_comment(said), "[[source]]", *_source_lines(guess, pattern), ""]
    return "\n".join(lines)


def _source_lines(guess: Guess, pattern: str) -> Iterator[str]:
    keys = {"log": guess.keys["log"], "files": pattern} | guess.keys
    flat: dict[str, tuple[Any, bool]] = {}
    for key, value in keys.items():
        flat |= (
            {f"{key}.{name}": (v, True) for name, v in value.items()}
            if isinstance(value, dict)
            else {key: (value, True)}
        )
    flat |= {key: (value, False) for key, value in guess.offered.items() if key not in flat}
    for key, (value, in_force) in flat.items():
        yield from _comment(f"CHECK: {guess.doubts[key]}" if key in guess.doubts else "")
        table, dot, name = key.partition(".")
        name = name if re.fullmatch(r"[A-Za-z0-9_-]*", name) else _toml(name)
        detected = "  # as detected" if not in_force and key not in guess.doubts else ""
        yield f"{'' if in_force else '# '}{table}{dot}{name} = {_toml(value)}{detected}"
    for key in guess.doubts.keys() - flat.keys():
        yield from _comment(f"CHECK: {guess.doubts[key]}")


def _toml(value: Any) -> str:
    """JSON's strings and lists are valid TOML."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_toml(key)} = {_toml(item)}" for key, item in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")


def _comment(text: str) -> list[str]:
    return [f"# {line}" for line in textwrap.wrap(re.sub(r"[\x00-\x1f\x7f]", " ", text), 110)]
