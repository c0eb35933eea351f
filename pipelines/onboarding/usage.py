"""The sources of readings and of distances that a table gives, with their units."""

import polars as pl

from estimators.text import Text
from pipelines.definitions import header_words
from pipelines.definitions.logs import KILOMETRES
from pipelines.ingest.units import unit_of
from pipelines.onboarding.columns import Column, median, share
from pipelines.onboarding.guess import Guess, Records
from pipelines.onboarding.meters import (
    ENOUGH_STEPS,
    MOST_KM_A_DAY,
    NEARLY_ALWAYS,
    Meter,
    distance_column,
    find_meters,
    reading_pair,
    unit_column,
)
from pipelines.onboarding.moments import Moment, choose_start, possible_ends
from pipelines.onboarding.vocabulary import LIKELY, SURE, TOPICS, UNKNOWN, mentions

# A long day's work for a truck.
LONG_DAY_KM = 700
MONTH_HOURS = (28 * 24, 31 * 24)
# A list of trips has unlike ones on at least this share of a vehicle's days. A daily sheet has none.
SEVERAL_TRIPS = 0.1
# So many repeats one after another are a block that was pasted again.
PASTED_ROWS = 8


def usage_guesses(records: Records) -> list[Guess]:
    """The sources of readings or distances that a table gives, if any."""
    start = choose_start(records.moments)
    if start is None or _is_about_something_else(records):
        return []
    meters = [meter for meter in find_meters(records, start) if not _rises_by_chance(meter, records, start)]
    pair, end = reading_pair(meters), next(iter(possible_ends(records.moments, start)), None)
    distance, is_sure = distance_column(records, meters, pair)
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
    if _has_equal_trips(records, start, distance):
        guess.keys["keep_duplicates"] = True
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


def _has_equal_trips(records: Records, start: Moment, distance: Column) -> bool:
    """Whether equal rows are a route driven twice in a day, and no part of the export that was pasted twice."""
    if start.has_hours or records.table.has_dates_across or start.columns[0].names_months:
        return False
    rows = pl.DataFrame(
        {
            "vehicle": records.vehicle.cells,
            "day": start.times,
            "km": distance.numbers,
            "cells": pl.DataFrame([column.cells for column in records.table.columns]).hash_rows(),
        }
    )
    several = rows.group_by("vehicle", "day").agg(pl.col("km").n_unique() > 1)["km"]
    is_repeat = ~rows["cells"].is_first_distinct()
    is_pasted = (is_repeat.cast(pl.Int32).rolling_sum(PASTED_ROWS) == PASTED_ROWS).any()
    # Where each trip has a number, as a waybill does, equal rows are the same trip.
    is_numbered = any(
        not (column.is_number and not column.is_whole)
        and column is not distance
        and len(column.counts) == (~is_repeat).sum()
        for column in records.others
    )
    return is_repeat.any() and share(several) > SEVERAL_TRIPS and not (is_pasted or is_numbered)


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
