"""Reads the files with a proposed source, as a run would, to settle how they write dates and numbers."""

import re
from contextlib import suppress

from estimators.text import Text
from pipelines.definitions.errors import InputError
from pipelines.definitions.now import utc_now
from pipelines.definitions.sources import OUTSIDE_COLUMNS, Source
from pipelines.ingest.context import Context
from pipelines.ingest.reader import Reading, read_grid
from pipelines.onboarding.guess import Guess
from pipelines.onboarding.sheets import Sheet

SHEETS_TRIED = 12
# More rejected rows than this share suggest a wrong mapping, not a few slips.
MOST_REJECTED = 0.05
_ASKS_FOR = r'[Ss]et (date_order|decimal|encoding) = "([^"]+)"'


def source_of(guess: Guess) -> Source:
    """The guess as a source that takes any file."""
    return Source.model_validate({"files": "*", **guess.keys})


def try_out(guess: Guess, usage_unit: str) -> None:
    """Add the keys that the files settle. One that they cannot settle is offered, and never guessed."""

    def read(sheet: Sheet) -> Reading:
        return read_grid(sheet.grid, source_of(guess), Context("UTC", usage_unit, utc_now(), sheet.path.name))

    sheets, readings = guess.records.table.sheets[:SHEETS_TRIED], {}
    for sheet in sheets:
        with suppress(InputError):
            readings[sheet] = read(sheet)
    # What one sheet shows holds for the next, which may be too short to show it.
    for key in ("date_order", "decimal"):
        shown = {reading.conventions[key] for reading in readings.values() if key in reading.conventions}
        if len(shown) == 1:
            guess.keys[key] = shown.pop()
    for sheet in (sheet for sheet in sheets if sheet not in readings):
        try:
            readings[sheet] = read(sheet)
        except InputError as error:
            if asked := re.search(_ASKS_FOR, str(error)):
                guess.offered[asked[1]] = asked[2]
            else:
                guess.checks.append(
                    Text("{file} was refused when init tried this source: {error}", file=sheet.path.name, error=error)
                )
            return
    _doubt_rejected_rows(guess, list(readings.values()))
    if guess.records.vehicle.title in OUTSIDE_COLUMNS:
        read_ids = {text for reading in readings.values() for text in reading.vehicle_ids}
        if strays := sorted(read_ids - guess.records.vehicle.counts.keys()):
            guess.checks.append(
                Text('"{id}" would be read as a vehicle. Say where its id stands, with `extract`.', id=strays[0])
            )


def _doubt_rejected_rows(guess: Guess, readings: list[Reading]) -> None:
    rejected = [row for reading in readings for row in reading.findings.filter(action="rejected").rows(named=True)]
    n_rows = sum(reading.read - reading.skipped for reading in readings)
    if len(rejected) > max(MOST_REJECTED * n_rows, 1):
        first = rejected[0]
        guess.checks.append(
            Text(
                "{count} of {total} rows cannot be read. The first is line {line}: {detail}",
                count=len(rejected),
                total=n_rows,
                line=first["line"],
                detail=first["detail"],
            )
        )
