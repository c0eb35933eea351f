"""Which column names the vehicle: an id recurs, is no measurement, joins the other files, and has its own odometer."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import polars as pl

from estimators.text import Text
from pipelines.definitions import header_words
from pipelines.definitions.errors import InputError
from pipelines.definitions.sources import HEADING, OUTSIDE_COLUMNS
from pipelines.ingest.periods import period_named
from pipelines.onboarding.columns import MOST, STANDARD, Column, share
from pipelines.onboarding.guess import Records
from pipelines.onboarding.meters import ENOUGH_STEPS, find_meters
from pipelines.onboarding.moments import Moment, choose_start, find_moments
from pipelines.onboarding.spellings import Ids
from pipelines.onboarding.tables import DITTO_SHARE, Table
from pipelines.onboarding.vocabulary import LIKELY, NEVER, NO_VEHICLE, SURE, UNKNOWN, mentions

# The weights of the evidence. A sure title, a join or an odometer is each nearly enough alone.
TITLE_WEIGHTS = {STANDARD: 9, SURE: 3, LIKELY: 1.2, UNKNOWN: 0, NEVER: -3}
JOIN_WEIGHT, METER_WEIGHT, GRID_WEIGHT = 4, 3, 1.5
ENOUGH, ENOUGH_ALONE, CLOSE = 2.5, 2.0, 0.5
JOINS_WELL = 0.6
LONGEST_ID = 60
_OTHER_ROLES = (
    header_words.BESIDE_THE_POINT,
    header_words.COST,
    header_words.HOURS,
    header_words.LABOR_HOURS,
    header_words.ODOMETER,
    header_words.DISTANCE,
    header_words.DESCRIPTION,
    header_words.STATUS,
    header_words.DEPOT,
    header_words.FAULT_CODE,
)
_DEFAULT_SHEET = r"(?i)^(sheet|table|page|month|week|part|лист|аркуш|сторінка|страница|tabelle|hoja|arkusz)\W*\d*$"


@dataclass(eq=False)
class Candidate:
    """A column that may name the vehicle, the keys that it needs, and the evidence for it."""

    table: Table
    column: Column
    start: Moment | None
    keys: dict[str, Any] = field(default_factory=dict)
    is_coarse: bool = False
    join: float = 0

    @cached_property
    def ids(self) -> Ids:
        """Its distinct values."""
        return Ids(self.column.counts)

    @cached_property
    def title(self) -> int:
        """How strongly its title points to a vehicle. A heading or a sheet's name may say "Bus" itself."""
        if self.column.title not in OUTSIDE_COLUMNS:
            return self.column.named(header_words.VEHICLE_ID, "vehicle_id")
        says_so = all(mentions(text, header_words.VEHICLE_ID.sure) for text in self.column.counts)
        above = self.column.title == HEADING and mentions(self.table.titles[0], header_words.VEHICLE_ID.sure)
        return (SURE if len(self.column.counts) > 1 else LIKELY) if says_so or above else UNKNOWN

    @cached_property
    def recurs(self) -> bool:
        """Whether its values come again on other days. An order's number does not, even on many lines."""
        if self.start is None:
            return False
        days = pl.DataFrame({"id": self.column.cells, "day": self.start.times.dt.date()}).drop_nulls().n_unique()
        return len(self.column.counts) > 1 and days >= 1.5 * len(self.column.counts)

    @cached_property
    def has_own_meter(self) -> bool:
        """Whether some column rises within each of its values, as an odometer does."""
        if self.start is None or not (self.recurs or len(self.column.counts) == 1):
            return False
        meters = find_meters(Records(self.table, self.column), self.start)
        return any(meter.n_steps >= ENOUGH_STEPS for meter in meters)

    @cached_property
    def has_one_row_a_date(self) -> bool:
        """Whether it fills a grid with the dates, as the vehicles of a daily or monthly sheet do."""
        if self.start is None or not self.recurs:
            return False
        n_rows, n_dates = len(self.column.cells), self.start.times.n_unique()
        is_unique = pl.DataFrame({"id": self.column.cells, "time": self.start.times}).n_unique() == n_rows
        return is_unique and n_rows > MOST * n_dates * len(self.column.counts)

    @cached_property
    def own_score(self) -> float:
        """The weight of the evidence within its own table."""
        column = self.column
        has_digits = share(column.cells.str.contains(r"\d")) > MOST
        like_a_count = column.is_number and bool((column.numbers <= 1).any()) and self.title < SURE
        has_other_role = _has_other_role(column)
        looks = 0.7 * has_digits + 0.3 * (has_digits and not column.is_number) - like_a_count - 1.5 * has_other_role
        is_single = len(column.counts) == 1 and self.title < SURE
        behaves = (
            self.recurs + METER_WEIGHT * self.has_own_meter / (1 + is_single) + GRID_WEIGHT * self.has_one_row_a_date
        )
        is_listed_once = self.start is None and len(column.counts) == column.filled
        return TITLE_WEIGHTS[self.title] + looks + behaves + is_listed_once - 2 * (1 - column.fullness)

    @property
    def score(self) -> float:
        """The weight of all the evidence."""
        return self.own_score - 2 * self.is_coarse + JOIN_WEIGHT * self.join - _length_penalty(self.column)


def _length_penalty(column: Column) -> float:
    """Of two columns that name the vehicles equally well, the shorter is the one that people use."""
    return min(column.mean_length, 20) / 100


def _has_other_role(column: Column) -> bool:
    is_unit_number = mentions(column.title, "unit")
    return not is_unit_number and any(column.named(known) > UNKNOWN for known in _OTHER_ROLES)


def _candidates(table: Table) -> list[Candidate]:
    start = choose_start(find_moments(table.columns))
    found = []
    for place, column in enumerate(table.columns):
        if table.is_made_by_dates_across(column.title):
            continue
        if place < 3 and _is_named_once(column, table):
            keys = {"fill_down": [*table.shape.get("fill_down", []), column.title]}
            found.append(Candidate(table, Column(column.title, column.cells.forward_fill()), start, keys))
        else:
            found.append(Candidate(table, column, start))
    found += [Candidate(table, column, start) for column in table.outside if _may_name_vehicles(column)]
    found = [candidate for candidate in found if _could_be_ids(candidate)]
    for candidate in found:
        # A depot or a model recurs too, but each of its values stands for several of another column's.
        candidate.is_coarse = candidate.title < SURE and any(
            finer.recurs
            and len(finer.column.counts) > len(candidate.column.counts)
            and finer.column.decides(candidate.column)
            for finer in found
        )
    return found


def _is_named_once(column: Column, table: Table) -> bool:
    """Whether each value stands only on the first of its rows. Blanks among values that repeat are just blanks."""
    named = column.cells.drop_nulls()
    if table.has_dates_across or column.cells[0] is None or column.fullness > 1 - DITTO_SHARE:
        return False
    return len(table.sheets) * len(column.counts) >= column.filled and share(named == named.shift(1)) < 0.1


def _may_name_vehicles(column: Column) -> bool:
    """A sheet or a heading may as well be named after a month, a year or nothing."""
    texts = list(column.counts)

    def is_period(text: str) -> bool:
        period = period_named(text)
        return bool(period.month or (period.year and re.search(r"(^|[\s_])20[0-3]\d$", text) and len(texts) < 4))

    named = [
        text for text in texts if re.search(r"\d", text) and not is_period(text) and not re.match(_DEFAULT_SHEET, text)
    ]
    return len(named) > len(texts) / 2


def _could_be_ids(candidate: Candidate) -> bool:
    column = candidate.column
    if candidate.title == STANDARD:
        return column.filled > 0
    if column.fullness < (0.3 if candidate.title == SURE else MOST) or column.mean_length > LONGEST_ID:
        return False
    is_measurement = column.is_number and share(column.numbers % 1 != 0) > 0.1
    if column.is_date or column.is_clock or (column.is_flag and candidate.title < SURE) or is_measurement:
        return False
    # A title may be misread, so a column of codes such as AB-101 stays in the running whatever it is called.
    is_coded = column.is_text and column.mean_length <= 12 and share(column.cells.str.contains(r"\d\d")) > MOST
    return candidate.title >= SURE or is_coded or not _has_other_role(column)


def choose_vehicles(tables: Sequence[Table], known: Collection[str] = ()) -> dict[Table, Records | InputError]:
    """Each table's records, or why it has none. `known` are the ids of files that have a source already."""
    candidates = {table: _candidates(table) for table in tables}
    # First each column may join any likely column of another table, and then only the one that won there.
    leaders = {table: sorted(found, key=lambda c: -c.own_score)[:4] for table, found in candidates.items()}
    stored = [Ids(dict.fromkeys(known, 1))] if known else []
    for _ in range(2):
        for table, found in candidates.items():
            others = [rival.ids for other, rivals in leaders.items() if other is not table for rival in rivals]
            for candidate in found:
                candidate.join = max((candidate.ids.join(ids) for ids in (*others, *stored)), default=0)
        best = {table: max(found, key=lambda c: c.score) for table, found in candidates.items() if found}
        leaders = {table: [candidate] for table, candidate in best.items() if candidate.score >= ENOUGH}
    chosen: dict[Table, Records | InputError] = {}
    for table, found in candidates.items():
        is_alone = not (stored or leaders.keys() - {table})
        ranked = sorted(found, key=lambda candidate: -candidate.score)
        if ranked and ranked[0].score + _length_penalty(ranked[0].column) >= (ENOUGH_ALONE if is_alone else ENOUGH):
            chosen[table] = _records(ranked[0], ranked[1:])
        else:
            titles = ", ".join(f'"{title}"' for title in table.titles[:12] if title)
            chosen[table] = InputError(
                f"no column names the vehicle. Of {titles}, none has such a title, shares its values with another "
                "file, or has an odometer that rises within it. Export it with the vehicle's number."
            )
    return chosen


def _records(best: Candidate, rivals: list[Candidate]) -> Records:
    column = best.column
    records = Records(best.table, column, dict(best.keys), list(best.table.checks))
    is_sure = best.title >= SURE or best.join >= JOINS_WELL or (best.title == LIKELY and best.recurs)
    is_sure |= best.has_own_meter and len(column.counts) > 1
    counts_things = column.is_whole and bool((column.numbers == 0).any() and (column.numbers < 100).all())
    if not is_sure or (counts_things and best.title < STANDARD and not best.has_own_meter):
        records.checks.append(
            Text(
                '"{title}" was taken to name the vehicle by its contents alone: {values}.',
                title=column.title,
                values=column.listed(),
            )
        )
    for rival in rivals[:1]:
        is_same = column.decides(rival.column) and rival.column.decides(column)
        if rival.score > best.score - CLOSE and not is_same:
            records.checks.append(
                Text(
                    '"{title}" was taken to name the vehicle, but "{other}" fits too.',
                    title=column.title,
                    other=rival.column.title,
                )
            )
    if column.title != HEADING and best.table.has_other_headings:
        # Naming the headings makes the reader pass over them, where it would reject them as rows without a date.
        records.keys["unless"] = {HEADING: []}
    if best.title < STANDARD and (blanks := [value for value in column.counts if value.lower() in NO_VEHICLE]):
        records.keys["missing"] = {"vehicle_id": blanks}
    return records
