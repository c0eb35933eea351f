"""Looks at each export, and tries the guessed sources on the whole file."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from pipelines.definitions.errors import InputError
from pipelines.definitions.logs import LOGS, plain_name
from pipelines.definitions.now import utc_now
from pipelines.definitions.sources import Source
from pipelines.ingest import limits
from pipelines.ingest.cells import Context
from pipelines.ingest.formats import open_grids
from pipelines.ingest.grid import Grid
from pipelines.ingest.header import recognize
from pipelines.ingest.reader import Reading, read_export
from pipelines.onboarding.guess import Guess, guess_sources
from pipelines.onboarding.profile import Profile, profile
from pipelines.onboarding.roles import assign_roles


@dataclass
class Found:
    """A source, and the files that share its header."""

    files: list[str]
    guess: Guess
    outcome: str
    month_first: bool
    needed: bool


def survey(files: Sequence[Path]) -> tuple[list[Found], list[str]]:
    """The sources, and a message for each file that gave none. Files alike but for digits in their names share one."""
    found: dict[str, Found] = {}
    refused = []
    for path in files:
        try:
            for header, entry in list(_examine(path)):
                keys = entry.guess.keys
                kind = json.dumps([header, re.sub(r"\d+", "", path.name), keys.get("sheet"), keys["log"]])
                _merge(found.setdefault(kind, entry), entry)
        except InputError as error:
            refused.append(f"{path.name}: {error}")
    return list(found.values()), refused


def _merge(known: Found, entry: Found) -> None:
    """A later month may have values that the first lacks."""
    if known is entry:
        return
    known.files += entry.files
    for name, renames in entry.guess.keys.get("values", {}).items():
        known.guess.add("values", name, renames | known.guess.keys.get("values", {}).get(name, {}))
    for title, kept in entry.guess.keys.get("where", {}).items():
        known.guess.add("where", title, list(dict.fromkeys([*known.guess.keys.get("where", {}).get(title, []), *kept])))
    known.guess.doubts = entry.guess.doubts | known.guess.doubts
    known.guess.offered = entry.guess.offered | known.guess.offered
    known.needed |= entry.needed


def _examine(path: Path) -> Iterator[tuple[list[str], Found]]:
    if path.stat().st_size > limits.FILE_BYTES:
        raise limits.too_large("its size", limits.FILE_BYTES)
    grids = open_grids(path)
    grids, faults, tables = grids if grids[0].sheet else grids[:1], {}, []
    for grid in grids:
        try:
            table = profile(grid)
            standard = _standard_log(grid, table)
            guesses = [Guess({"log": standard})] if standard else guess_sources(assign_roles(table), path.name)
        except InputError as error:
            faults[grid.sheet] = error
        else:
            tables.append((grid, table, standard, guesses))
    if not tables:
        raise next(iter(faults.values()))
    if faults:
        tables[0][3][0].doubts["sheet"] = " ".join(
            f'The sheet "{name}" is left out: {why}' for name, why in faults.items()
        )
    for grid, table, standard, guesses in tables:
        for guess in guesses:
            if len(grids) > 1:
                guess.keys["sheet"] = grid.sheet
            if standard in ("odometer", "events"):
                guess.unit = ""
            outcome, needed = _try(path, guess), not standard or len(grids) > 1
            entry = Found([path.name], guess, outcome, _month_first(table), needed or bool(guess.doubts))
            yield [column.title for column in table.columns], entry


def _standard_log(grid: Grid, table: Profile) -> str | None:
    log, names = recognize(grid), {plain_name(column.title) for column in table.columns}
    if log is None or not names.issuperset(LOGS[log].required):
        return None
    return log if log != "vehicles" or names <= LOGS[log].columns.keys() else None


def _month_first(table: Profile) -> bool:
    return any(column.cells.str.contains(r"^(0?\d|1[0-2])/(1[3-9]|[23]\d)/\d\d").any() for column in table.columns)


def _try(path: Path, guess: Guess) -> str:
    """Read the whole file as a run would. A key that the file cannot settle is offered, never guessed."""
    trial = {"files": "*", **guess.keys}
    while True:
        try:
            reading = read_export(path, [Source.model_validate(trial)], Context("UTC", guess.unit or "km", utc_now()))[
                0
            ]
        except InputError as error:
            asked = re.search(r'Set (date_order|decimal|encoding) = "([^"]+)"', str(error))
            if not asked or asked[1] in trial:
                guess.doubts["log"] = f"As it stands, the file would be refused: {error}"
                return "it cannot be read yet"
            guess.doubts[asked[1]] = f"The file is refused until this is set: {error}"
            trial[asked[1]] = guess.offered[asked[1]] = asked[2]
        else:
            return _outcome(reading, guess)


def _outcome(reading: Reading, guess: Guess) -> str:
    rejected = reading.findings.filter(action="rejected")
    if len(rejected) > 0.05 * reading.read:
        first = rejected.row(0, named=True)
        guess.doubts["log"] = (
            f"{len(rejected):,} rows cannot be read. The first is line {first['line']}: {first['detail']}"
        )
    for key, value in reading.conventions.items():
        guess.offered.setdefault(key, value)
    for note in reading.notes:
        if inferred := re.search(r"set (date_order|decimal|encoding)", note):
            guess.doubts.setdefault(inferred[1], note)
    return f"{len(reading.rows):,} of {reading.read:,} rows would load, for {len(reading.vehicle_ids):,} vehicles"
