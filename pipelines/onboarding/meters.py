"""Tells an odometer, which rises within a vehicle, from a distance, which does not, and both from other numbers."""

from dataclasses import dataclass
from itertools import permutations

import polars as pl

from pipelines.definitions import header_words
from pipelines.definitions.logs import KILOMETRES
from pipelines.ingest.units import unit_of
from pipelines.onboarding.columns import MOST, Column, median, share
from pipelines.onboarding.guess import Records
from pipelines.onboarding.moments import Moment
from pipelines.onboarding.vocabulary import NEVER, SURE, UNKNOWN, mentions

# The share of a vehicle's steps that must not fall. Readings typed at a pump have many slips.
RISING = 0.75
# With fewer steps than this, monthly distances may all rise by chance.
ENOUGH_STEPS = 8
# No vehicle usually covers more kilometres in a day, so such a meter counts metres.
MOST_KM_A_DAY = 3000
NEARLY_ALWAYS = 0.97


@dataclass(frozen=True)
class Meter:
    """A column that rises within each vehicle, by `daily` in a usual day.

    Of the `n_steps` pairs of successive readings that differ, it rises in the share `rising`.
    """

    column: Column
    daily: float
    n_steps: int
    rising: float

    @property
    def title_score(self) -> int:
        """How strongly the title points to an odometer."""
        return self.column.named(header_words.ODOMETER, "odometer")

    @property
    def is_previous(self) -> bool:
        """Whether the title calls it the reading before this one."""
        return mentions(self.column.title, header_words.PREVIOUS)


def unit_column(records: Records) -> Column | None:
    """The column that gives each row's unit of usage."""
    for column in records.others:
        units = [unit_of(value) for value in column.counts] if column.is_category and column.is_text else []
        if any(unit in KILOMETRES for unit in units) and (all(units) or column.named(header_words.UNIT) == SURE):
            return column
    return None


def find_meters(records: Records, moment: Moment) -> list[Meter]:
    """The columns that behave as odometers, the likeliest first: by title, in distance rather than hours, and full."""
    units, meters = unit_column(records), []
    for column in records.others:
        title = column.named(header_words.ODOMETER, "odometer")
        is_other = title == NEVER or (title == UNKNOWN and has_other_role(column))
        if not column.is_number or column.is_clock or is_other:
            continue
        rows = pl.DataFrame({"vehicle": records.vehicle.cells, "time": moment.times, "value": column.numbers})
        rows = rows.with_columns(unit=units.cells if units else pl.lit("")).drop_nulls(["vehicle", "time", "value"])
        rows = rows.filter(pl.col("value") > 0).unique(["vehicle", "unit", "time"], keep="first", maintain_order=True)
        if title == UNKNOWN and _follows_the_calendar(rows):
            continue
        steps = rows.sort("vehicle", "unit", "time").select(
            rise=pl.col("value").diff().over("vehicle", "unit"),
            days=pl.col("time").diff().over("vehicle", "unit").dt.total_seconds() / 86400,
        )
        moved = steps.filter(pl.col("rise") != 0)
        rising = share(moved["rise"] > 0)
        if rising >= RISING and len(moved) >= (1 if title else ENOUGH_STEPS):
            meters.append(Meter(column, median(moved["rise"] / moved["days"].clip(1)), len(moved), rising))
        elif title >= SURE and not len(moved):
            # One reading for each vehicle, as in the first of weekly exports: only the title speaks.
            meters.append(Meter(column, 0, 0, 0))

    def rank(meter: Meter) -> tuple[bool, bool, bool, int, float]:
        is_full, is_distance = meter.column.fullness > 0.5, meter.column.usage_unit != "h"
        return is_full, not meter.is_previous, is_distance, meter.title_score, round(meter.daily, -1)

    return sorted(meters, key=rank, reverse=True)


def has_other_role(column: Column) -> bool:
    """Whether a column of numbers is a count of rows, a cost, a code or the like."""
    roles = (
        header_words.BESIDE_THE_POINT,
        header_words.FAULT_CODE,
        header_words.ORDER_ID,
        header_words.COST,
        header_words.LABOR_HOURS,
    )
    return column.is_counter or any(column.named(known) > UNKNOWN for known in (*roles, header_words.HOURS))


def _follows_the_calendar(rows: pl.DataFrame) -> bool:
    """A document's number rises over the whole fleet, with time or down the file. Odometers differ between vehicles."""
    in_time, in_file = rows.sort("time", "value")["value"].diff(), rows["value"].diff()
    runs_down_the_file = share(in_file.is_between(0, 10 * median(in_file))) == 1
    return rows["vehicle"].n_unique() > 1 and (share(in_time >= 0) > NEARLY_ALWAYS or runs_down_the_file)


def reading_pair(meters: list[Meter]) -> tuple[Meter, Meter] | None:
    """The readings at the start and at the end of a row's trip."""
    for first, last in permutations(meters, 2):
        covered = last.column.numbers - first.column.numbers
        is_near = median(covered) < 40 * max(first.daily, 1) and 0.5 < (first.daily + 1) / (last.daily + 1) < 2
        if share(covered >= 0) > RISING and median(covered) > 0 and is_near:
            return first, last
    return None


def distance_column(
    records: Records, meters: list[Meter], pair: tuple[Meter, Meter] | None
) -> tuple[Column | None, bool]:
    """The column of each row's distance, and whether that is sure."""
    rising = [meter.column for meter in meters]
    amounts = [column for column in records.others if column.is_number and column not in rising]
    if pair:
        covered = pair[1].column.numbers - pair[0].column.numbers
        equal = (column for column in amounts if share((column.numbers - covered).abs() <= 1 + 0.01 * covered) > MOST)
        return next(equal, None), True

    def title(column: Column) -> int:
        score = column.named(header_words.DISTANCE, "usage")
        is_reading = column.named(header_words.ODOMETER) == SURE and score < SURE
        return NEVER if is_reading else score

    def rank(column: Column) -> tuple[bool, bool, int, float]:
        # Of "Loaded km", "Empty km" and "Total km", the largest is the whole.
        return column.fullness > 0.5, column.usage_unit != "h", title(column), float(column.numbers.sum())

    if titled := [column for column in amounts if title(column) > UNKNOWN or column.usage_unit in KILOMETRES]:
        return max((column for column in titled if title(column) != NEVER), key=rank, default=None), True
    unnamed = [column for column in amounts if title(column) == UNKNOWN and not has_other_role(column)]
    return max(
        (column for column in unnamed if not column.is_clock and not column.is_flag), key=rank, default=None
    ), False
