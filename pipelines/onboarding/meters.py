"""Tells an odometer, which rises within a vehicle, from a distance, which does not, and both from other numbers."""

from dataclasses import dataclass
from itertools import permutations

import polars as pl

from estimators.text import Text
from pipelines.definitions import header_words
from pipelines.definitions.logs import KILOMETRES
from pipelines.ingest.units import unit_of
from pipelines.onboarding.columns import MOST, Column, median, share
from pipelines.onboarding.guess import Guess, Records
from pipelines.onboarding.moments import Moment, choose_start, possible_ends
from pipelines.onboarding.vocabulary import LIKELY, NEVER, SURE, TOPICS, UNKNOWN, mentions

# The share of a vehicle's steps that must not fall. Readings typed at a pump have many slips.
RISING = 0.75
# With fewer steps than this, monthly distances may all rise by chance.
ENOUGH_STEPS = 8
# No vehicle usually covers more kilometres in a day, so such a meter counts metres.
MOST_KM_A_DAY = 3000
LONG_DAY_KM = 700
NEARLY_ALWAYS = 0.97
MONTH_HOURS = (28 * 24, 31 * 24)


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
        is_other = title == NEVER or (title == UNKNOWN and _has_other_role(column))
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


def _has_other_role(column: Column) -> bool:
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


def _pair(meters: list[Meter]) -> tuple[Meter, Meter] | None:
    """The readings at the start and at the end of a row's trip."""
    for first, last in permutations(meters, 2):
        covered = last.column.numbers - first.column.numbers
        is_near = median(covered) < 40 * max(first.daily, 1) and 0.5 < (first.daily + 1) / (last.daily + 1) < 2
        if share(covered >= 0) > RISING and median(covered) > 0 and is_near:
            return first, last
    return None


def _distance(records: Records, meters: list[Meter], pair: tuple[Meter, Meter] | None) -> tuple[Column | None, bool]:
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
    unnamed = [column for column in amounts if title(column) == UNKNOWN and not _has_other_role(column)]
    return max(
        (column for column in unnamed if not column.is_clock and not column.is_flag), key=rank, default=None
    ), False


def usage_guesses(records: Records) -> list[Guess]:
    """The sources of readings or distances that a table gives, if any."""
    start = choose_start(records.moments)
    if start is None or _is_about_something_else(records):
        return []
    meters = [meter for meter in find_meters(records, start) if not _rises_by_chance(meter, records, start)]
    pair, end = _pair(meters), next(iter(possible_ends(records.moments, start)), None)
    distance, is_sure = _distance(records, meters, pair)
    if distance and is_sure and not pair:
        meters = [meter for meter in meters if meter.title_score > UNKNOWN]
    step = median(records.gaps(start))
    is_monthly = MONTH_HOURS[0] <= step <= MONTH_HOURS[1]
    is_trips = end is not None or is_monthly or step in (24, 7 * 24)
    if pair and not pair[0].is_previous and (is_trips or pair[0].title_score > UNKNOWN or distance):
        return _waybill_guesses(records, pair, distance, start, end)
    if distance and is_sure and not pair and (not meters or is_monthly):
        return [_distances_guess(records, distance, start, end, is_sure)]
    if meters:
        return [readings_guess(records, pair[1] if pair else meters[0], start)]
    could_be_usage = is_trips and step <= (48 if end else MONTH_HOURS[1])
    return [_distances_guess(records, distance, start, end, is_sure)] if distance and could_be_usage else []


def _waybill_guesses(
    records: Records, pair: tuple[Meter, Meter], distance: Column | None, start: Moment, end: Moment | None
) -> list[Guess]:
    """Each row's distance gives the usage, and its opening reading the vehicle's age."""
    opening, closing = (meter.column for meter in pair)
    covered = Column(closing.title, (closing.numbers - opening.numbers).cast(pl.String))
    usage = _distances_guess(records, distance or covered, start, end, is_sure=True)
    if distance is None:
        usage.keys["minus"] = opening.title
    readings = readings_guess(records, pair[0], start, opens_row=True)
    # The three columns have one unit, whichever of them states it.
    usage.unit = readings.unit = usage.unit or readings.unit or closing.usage_unit or ""
    if distance or min(opening.named(header_words.TIME), closing.named(header_words.END)) > UNKNOWN:
        readings.checks = [check for check in readings.checks if check in usage.checks]
    return [usage, readings]


def _is_about_something_else(records: Records) -> bool:
    """With dates across the top, only the names around the table say what its cells are."""
    # The name of a sheet says more than that of its workbook.
    known = ", ".join(TOPICS.values())
    topic = next((name for name in records.table.names if mentions(name, known)), "")
    is_other = any(mentions(topic, TOPICS[name]) for name in ("fuel", "money", "downtime", "failures"))
    return records.table.has_dates_across and is_other and not mentions(topic, TOPICS["usage"])


def _rises_by_chance(meter: Meter, records: Records, start: Moment) -> bool:
    """Distances may rise for some months too. But each would be a day's work, and beside that they rise by little."""
    as_distance = median(meter.column.numbers) / max(median(records.gaps(start)) / 24, 1)
    is_proven = meter.rising > NEARLY_ALWAYS and meter.n_steps >= ENOUGH_STEPS
    could_be_distance = as_distance < LONG_DAY_KM and meter.daily < as_distance / 4
    return could_be_distance and meter.title_score < SURE and (not is_proven or meter.daily < 1)


def readings_guess(records: Records, meter: Meter, moment: Moment, opens_row: bool = False) -> Guess:
    """A source of the odometer log. `opens_row` says that the meter is known to be read at each row's start."""
    guess = records.guess("odometer")
    guess.date_by("read_at", moment)
    guess.map("odometer", meter.column)
    if replaced := guess.best("meter_replaced", header_words.METER_REPLACED, lambda column: column.is_flag):
        guess.map("meter_replaced", replaced)
    _settle_unit(guess, meter.column, meter.daily)
    if meter.title_score == UNKNOWN and not _topic_is_usage(records) and not meter.column.usage_unit:
        guess.checks.append(
            Text(
                '"{title}" was taken as the odometer by its contents alone: it rises within each vehicle.',
                title=meter.column.title,
            )
        )
    elif meter.title_score == LIKELY and meter.n_steps < ENOUGH_STEPS:
        guess.checks.append(
            Text('"{title}" has too few rows to show that it is an odometer, not a distance.', title=meter.column.title)
        )
    if not opens_row and moment.columns[0].names_months and share(moment.times.dt.day() == 1) == 1:
        guess.checks.append(
            Text(
                "Each reading is dated by its month alone, and was taken as read on the first day. If it was "
                "read at the month's end, usage is placed a month early."
            )
        )
    return guess


def _topic_is_usage(records: Records) -> bool:
    table = records.table
    return bool(table.has_dates_across or table.measure) and mentions(table.topic, TOPICS["usage"])


def _distances_guess(records: Records, distance: Column, start: Moment, end: Moment | None, is_sure: bool) -> Guess:
    guess = records.guess("usage")
    guess.date_by("started_at", start)
    if end:
        guess.map("ended_at", *end.columns)
    guess.map("usage", distance)
    days = max(median(records.gaps(start)) / 24, 1)
    _settle_unit(guess, distance, median(distance.numbers.filter(distance.numbers > 0)) / days)
    if not is_sure and not _topic_is_usage(records):
        guess.checks.append(
            Text('The numbers in "{title}" were taken as distances by their size alone.', title=distance.title)
        )
    if not end and mentions(start.title, "ending, ended, end, to, по"):
        guess.checks.append(
            Text('"{title}" seems to date the end of each row, but was taken as its start.', title=start.title)
        )
    if (
        not end
        and (start.columns[0].names_months or records.table.has_dates_across)
        and (records.gaps(start) == 0).any()
    ):
        guess.checks.append(
            Text("Some vehicles have several rows for one date, which were added up. Are all of them distance?")
        )
    return guess


def _doubt_size(guess: Guess, column: Column, daily: float) -> None:
    """Whatever the titles say, no vehicle covers so much."""
    if daily * KILOMETRES.get(guess.unit or "km", 0) > MOST_KM_A_DAY and not guess.has("unit"):
        guess.checks.append(
            Text(
                'By "{title}", a vehicle covers {daily} in a usual day, which cannot be.',
                title=column.title,
                daily=daily,
            )
        )


def _settle_unit(guess: Guess, column: Column, daily: float) -> None:
    """The unit comes from a column of units, the cells or the title. Metres also show by their size."""
    table = guess.records.table
    guess.unit = column.usage_unit or (table.stated_unit if table.has_dates_across or table.measure else None) or ""
    if units := unit_column(guess.records):
        guess.map("unit", units)
        found = {value: unit_of(value) for value in units.counts}
        guess.unit = next(unit for unit in found.values() if unit in KILOMETRES)
        if unknown := [value for value, unit in found.items() if not unit]:
            guess.add("unless", units.title, unknown)
            guess.checks.append(
                Text(
                    'Rows whose "{title}" is {values} were left out: no unit is so named.',
                    title=units.title,
                    values=units.listed(unknown),
                )
            )
    elif daily > MOST_KM_A_DAY and guess.unit in ("", "mi" * mentions(column.title, "mileage")):
        guess.unit = guess.keys["unit"] = "m"
        if not mentions(column.title, "m, м, meters, metres, метр*"):
            guess.checks.append(
                Text(
                    '"{title}" gains {daily} in a usual day, so it was taken to be in metres.',
                    title=column.title,
                    daily=daily,
                )
            )
    elif not guess.unit and 0 < daily <= 24 and not mentions(column.title, "odo*, mileage, одометр*, пробіг*, пробег*"):
        guess.checks.append(
            Text(
                '"{title}" gains only {daily} in a usual day, and names no unit. If it counts hours, set '
                'usage_unit = "h" under [fleet].',
                title=column.title,
                daily=daily,
            )
        )
    _doubt_size(guess, column, daily)
