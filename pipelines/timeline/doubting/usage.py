"""Doubts usage that is not what its log says: no odometer, no distance, or in mixed units."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from estimators.digits import percent
from estimators.doubts import Basis, Doubt
from estimators.text import Text, listed
from pipelines.timeline.doubting.records import MATERIAL, Records
from pipelines.timeline.plan import MOST_PER_DAY, USAGE_LOGS
from pipelines.timeline.rows import Cause

# Vehicles that never exceed 24 a day count hours, if they fail this many times oftener per unit than the others.
HOURS_FACTOR = 8
# Readings pass for distances if this many rows rise and hardly any falls, and they imply this share of the most a day.
RISING_ROWS, FALLING_SHARE, BUSY_SHARE = 20, 0.02, 0.2
# Monthly totals since January fall once for eleven rises, and it takes this many rows of a year to show them.
YEARLY_FALLS, ROWS_OF_A_TOTAL = 0.12, 6
FEWEST_IDLE_FAILURES = 3


def no_odometer(records: Records) -> Iterator[Doubt]:
    """Readings that are not those of one odometer."""
    if "odometer" not in records.plan.logs or not records.plan.measures_usage:
        return
    is_read = records.column("has_usage") & ~records.column("age_is_relative")
    second_meter, files = records.column("second_meter"), records.files_of("odometer")
    stands_still = (
        is_read & (records.column("daily_usage") == 0) & (records.column("known_until") > records.column("known_from"))
    )
    unsound = (records.column("erratic") | (stands_still & (records.failures > 0))) & ~second_meter
    n_unsound = int(np.sum(unsound | (stands_still & records.failures.any())))
    if 2 * n_unsound > is_read.sum():
        detail = Text(
            "The readings in {files} do not rise as an odometer's do, for {count} of {total} vehicles.",
            files=files, count=n_unsound, total=int(is_read.sum()),
        )  # fmt: skip
        fix = Text(
            'If they are the distances of trips, days or months, give their source log = "usage". '
            'If they are in metres, set unit = "m". Otherwise check which column is the odometer.'
        )
        yield Doubt("not_an_odometer", detail, fix, (Basis.USAGE,))
    elif records.share(unsound) >= MATERIAL:
        names = records.named(unsound)
        detail = Text(
            "Most readings of {names} do not fit one odometer, and they hold {share} of the usage or failures.",
            names=listed(names), share=percent(records.share(unsound)),
        )  # fmt: skip
        fix = Text(
            "Correct their readings, which findings.csv lists, or leave out ids that are no vehicles with unless."
        )
        yield Doubt("unsure_usage", detail, fix, (Basis.USAGE,), vehicles=names)
    if records.share(second_meter) >= MATERIAL or 2 * second_meter.sum() > is_read.sum():
        names = records.named(second_meter)
        detail = Text(
            "In {files}, {names} each have two series of readings, such as kilometres and engine hours.",
            files=files, names=listed(names),
        )  # fmt: skip
        fix = Text("Map the column that tells the meters apart to unit, or keep one meter's rows with where.")
        yield Doubt("mixed_units", detail, fix, (Basis.USAGE,), vehicles=names)


def readings_as_usage(records: Records) -> Iterator[Doubt]:
    """An odometer that was mapped as a usage log."""
    rises, falls = records.column("usage_rises"), records.column("usage_falls")
    if not records.plan.measures_usage or rises.sum() < RISING_ROWS or falls.sum() > FALLING_SHARE * rises.sum():
        return
    daily = records.column("daily_usage")[rises > 0]
    # Rows too large to be true were set aside, and leave a vehicle with no usage.
    if np.mean((daily == 0) | (daily > BUSY_SHARE * records.plan.per_day)) >= 0.5:
        detail = Text("The values in {files} only ever rise, as an odometer's do.", files=records.files_of("usage"))
        fix = Text('If they are readings, give their source log = "odometer".')
        yield Doubt("not_a_distance", detail, fix, (Basis.USAGE,))


def running_totals(records: Records) -> Iterator[Doubt]:
    """Usage since the start of each year, mapped as that of each row's own month."""
    rises, falls = records.column("usage_rises").sum(), records.column("usage_falls").sum()
    if rises < RISING_ROWS or falls > YEARLY_FALLS * rises or any(readings_as_usage(records)):
        return
    growth = records.query(
        f"""SELECT median(growth) FROM (
                SELECT arg_max(usage, started_at) / arg_min(usage, started_at) / count(*) AS growth
                FROM {records.state.rows("usage")} WHERE usage > 0
                GROUP BY vehicle_key, year(started_at + INTERVAL 1 DAY) HAVING count(*) >= {ROWS_OF_A_TOTAL})"""
    ).item()
    # The last of n running totals is about n times the first.
    if growth is not None and growth >= 0.5:
        detail = Text("The values in {files} rise as running totals do.", files=records.files_of("usage"))
        yield Doubt("not_a_distance", detail, Text("Map the column with each period's own usage."), (Basis.USAGE,))


def failing_while_parked(records: Records) -> Iterator[Doubt]:
    """A usage log may have zeros where the usage is unknown. The failures then count, and their usage does not."""
    if "usage" not in records.plan.logs or not records.plan.measures_usage or not records.usage.any():
        return
    idle = records.column("age_is_relative") & (records.column("daily_usage") == 0)
    placed = records.frames["failures"].filter(pl.col("age").is_not_nan(), cause=Cause.TECHNICAL.value)
    failures = np.bincount(placed["vehicle"].to_numpy(), minlength=len(records.ids))
    if failures[idle].sum() >= max(MATERIAL * failures.sum(), FEWEST_IDLE_FAILURES):
        names = records.named(idle & (failures > 0))
        detail = Text(
            "By {files}, {names} never ran, yet they have {count} failures.",
            files=records.files_of("usage"), names=listed(names), count=int(failures[idle].sum()),
        )  # fmt: skip
        fix = Text("Enter their usage. If 0 means unknown, list it under `missing`.")
        yield Doubt("unsure_usage", detail, fix, (Basis.USAGE,), vehicles=names)


def hour_meters(records: Records) -> Iterator[Doubt]:
    """Machines with an hour meter among vehicles with an odometer, in a log that names no unit."""
    daily, usage, failures = records.column("daily_usage"), records.usage, records.failures
    slow = (daily > 0) & (daily <= MOST_PER_DAY["h"]) & ~records.column("unit_is_stated")
    slow &= ~records.column("erratic") & ~records.column("second_meter")
    fast = daily > MOST_PER_DAY["h"]
    if not (slow.any() and failures[fast].any()) or failures[slow].sum() < max(2 * MATERIAL * failures.sum(), 5):
        return
    if failures[slow].sum() * usage[fast].sum() >= HOURS_FACTOR * failures[fast].sum() * usage[slow].sum():
        names = records.named(slow)
        detail = Text(
            "The meters of {names} never average over 24 a day, and may count hours where the others count distance.",
            names=listed(names),
        )
        fix = Text("Give the rows a unit column. If all are distances, say so with unit in their source.")
        yield Doubt("mixed_units", detail, fix, (Basis.USAGE,), vehicles=names)


def no_usable_unit(records: Records) -> Iterator[Doubt]:
    """Every row of usage was set aside for its unit, so the fleet's own is the wrong one."""
    if records.column("has_other_unit").any() and not records.column("daily_usage").any():
        detail = Text(
            "No row of {files} is in a unit that converts to {unit}.",
            files=records.files_of(*USAGE_LOGS), unit=records.plan.unit,
        )  # fmt: skip
        fix = Text("Set [fleet] usage_unit to the unit of those rows.")
        yield Doubt("mixed_units", detail, fix, (Basis.USAGE,))
