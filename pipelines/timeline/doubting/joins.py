"""Doubts files that each make sense alone, but do not fit together."""

from collections.abc import Iterator

import numpy as np
import polars as pl
from scipy import special

from estimators.digits import percent
from estimators.doubts import Basis, Doubt
from estimators.estimate import Bools, divide, sum_by
from estimators.text import Text, listed
from pipelines.definitions.logs import STATES
from pipelines.timeline.clock import DAY, day_numbers, moment, seconds
from pipelines.timeline.doubting.records import MATERIAL, Records
from pipelines.timeline.habits import SIGNIFICANCE
from pipelines.timeline.origins import among
from pipelines.timeline.plan import STATE_LOGS, USAGE_LOGS
from pipelines.timeline.rows import Cause

# Failures bunch on working days and after each other, which makes two on one day this much likelier by chance.
BUNCHING = 3
# A vehicle is missed on a month's sheets only if it is observed for this many hours of that month.
FEWEST_HOURS = 14 * 24
SHARE_OF_MONTH = 0.1
# Two logs are compared over at least this long. Their ratio is that of miles and kilometres if it lies in this range.
SHORTEST_COMPARISON, MILES_RATIO, GROSS_RATIO = 56 * DAY, (1.5, 1.72), 10


def counted_twice(records: Records) -> Iterator[Doubt]:
    """Two files may hold the same failures under different keys, as a breakdown book and the work orders do."""
    plan = records.plan
    files = {
        load: origin.file
        for load, origin in plan.origins.items()
        if origin.log == "failures" and not origin.keeps_duplicates
    }
    if len(files) < 2:
        return
    rows = records.frames["failures"].select("vehicle", "time", "load_id", "line", "cause", "component")
    rows = rows.drop_nulls("time").filter(pl.col("load_id").is_in(list(files)), cause=Cause.TECHNICAL.value)
    rows = rows.with_columns(day=day_numbers(rows["time"].to_numpy(), plan.zone), twin=pl.col("load_id").shift())
    same_day = (pl.col("vehicle").diff() == 0) & (pl.col("day").diff() == 0)
    other_part = (pl.col("component") != pl.col("component").shift()).fill_null(False)
    twins = rows.filter(same_day, pl.col("load_id") != pl.col("twin"), ~other_part)

    # By chance, any two of a vehicle's failures in different files share a day once in the days that it is seen.
    in_file = rows.group_by("vehicle", "load_id").agg(
        n=pl.len().cast(pl.Int64), first=pl.min("day"), last=pl.max("day")
    )
    pairs = (pl.sum("n") ** 2 - (pl.col("n") ** 2).sum()) // 2
    of_vehicle = in_file.group_by("vehicle").agg(pairs=pairs, days=pl.max("last") - pl.min("first") + 1).sort("vehicle")
    days = np.maximum(of_vehicle["days"].to_numpy(), np.ptp(rows["day"].to_numpy()) / 2 if len(rows) else 1)
    by_chance = BUNCHING * float(np.sum(of_vehicle["pairs"].to_numpy() / days))
    if len(twins) - by_chance < max(MATERIAL * len(rows), 2) or special.gammainc(len(twins), by_chance) >= SIGNIFICANCE:
        return
    example = twins.row(0, named=True)
    detail = Text(
        "{count} of {total} failures have the same vehicle and day as one in another file, as line {line} of {file} "
        "has in {other}. They may be counted twice.",
        count=len(twins), total=len(rows),
        line=str(example["line"]), file=files[example["load_id"]], other=files[example["twin"]],
    )  # fmt: skip
    fix = Text(
        "Retract one of the files, or set [estimate] merge_within_hours = 24. "
        "If each row is a failure of its own, set keep_duplicates = true for its source."
    )
    vehicles = tuple(records.ids.gather(twins["vehicle"].unique().sort()))
    yield Doubt("counted_twice", detail, fix, (Basis.FAILURES,), vehicles=vehicles)


def moves_of_unknown_ids(records: Records) -> Iterator[Doubt]:
    """Assignments whose ids no other log knows move nothing."""
    if "assignments" not in records.plan.logs or not len(records.ids):
        return
    moved = _with_ids(records, f"SELECT DISTINCT vehicle_key FROM {records.state.rows('assignments')}")
    unknown = moved.filter(pl.col("vehicle").is_null())["vehicle_id"].sort()
    if len(unknown) and 2 * len(unknown) >= len(moved):
        detail = Text(
            "No other log knows these ids of {files}, so their rows change no group: {names}.",
            files=records.files_of("assignments"), names=listed(unknown),
        )  # fmt: skip
        fix = Text(
            "If they are other names of your vehicles, join them with [fleet] aliases. "
            "If they are other vehicles, load their usage, or list them in the vehicles log."
        )
        yield Doubt("unknown_moves", detail, fix, (Basis.GROUPS,))


def absent_from_sheet(records: Records) -> Iterator[Doubt]:
    """A daily sheet of all vehicles says nothing of those that it never lists, yet their hours count as up."""
    plan, cells = records.plan, records.frames["cells"]
    loads = [load for load, origin in plan.origins.items() if origin.log in STATE_LOGS]
    if not plan.period or not loads or any(load not in plan.daily_sheets for load in loads):
        return
    days = _with_ids(
        records,
        f"""SELECT vehicle_key, min(changed_at) AS time, count(*) FILTER (status = 'up') AS ups, count(*) AS n
            FROM {records.rows_in_period("status")} GROUP BY vehicle_key, changed_at::DATE""",
    ).drop_nulls("vehicle")
    # A sheet that lists a vehicle as up only on the day of its return is one of the vehicles that are down.
    if not len(days) or 2 * days["ups"].sum() < days["n"].sum():
        return
    vehicle, month = cells["vehicle"].to_numpy(), cells["month"].to_numpy()
    listed_months = moment(days["vehicle"].to_numpy(), np.searchsorted(plan.edges, seconds(days["time"]), "right") - 1)
    hours = sum(cells[f"hours_{state}"].to_numpy() for state in ("up", *STATES)) * (month >= 0)
    _, own_month = np.unique(moment(vehicle, month), return_inverse=True)
    absent = ~np.isin(moment(vehicle, month), listed_months) & (
        sum_by(own_month, hours, len(cells))[own_month] >= FEWEST_HOURS
    )
    absent &= (cells["usage"].to_numpy() > 0) & ~_declared(records, loads)
    n_months, month = len(plan.period.months), np.maximum(month, 0)
    by_month = divide(sum_by(month, hours * absent, n_months), sum_by(month, hours, n_months))
    share = float(divide((hours * absent).sum(), hours.sum()))
    if not (share >= MATERIAL or (by_month > SHARE_OF_MONTH).any()):
        return
    months = [f"{first:%Y-%m}" for first, part in zip(plan.period.months, by_month, strict=True) if part > 0]
    names = records.named(np.isin(np.arange(len(records.ids)), vehicle[absent]))
    detail = Text(
        "In {months}, {names} ran but are on no sheet of {files}. That time counts as up, and is {share} of all hours.",
        months=listed(months), names=listed(names), files=records.files_of("status"), share=percent(share),
    )  # fmt: skip
    fix = Text("Load the missing sheets, or correct the ids. If they were never down then, set covers for the source.")
    groups = () if share >= MATERIAL else tuple(("month", name) for name in months)
    yield Doubt("absent_from_sheet", detail, fix, (Basis.STATES,), groups=groups, vehicles=names)


def _declared(records: Records, loads: list[int]) -> Bools:
    """The cells for which the `covers` of one of these loads speaks."""
    cells = records.frames["cells"]
    start, end = cells["start"].to_numpy(), cells["end"].to_numpy()
    spell, declared = records.spells.at(cells["vehicle"].to_numpy(), start), np.zeros(len(cells), bool)
    for origin in {records.plan.origins[load].source: records.plan.origins[load] for load in loads}.values():
        if origin.covers:
            applies = records.spells.matching(origin.applies_to, records.ids)[spell]
            declared |= applies & (start < origin.covers[1]) & (end > origin.covers[0])
    return declared


def unlike_distances(records: Records) -> Iterator[Doubt]:
    """Readings and rows of usage that are in different units, and both count."""
    if not (records.plan.logs >= USAGE_LOGS and records.plan.measures_usage):
        return
    state, unit = records.state, records.plan.unit
    loads = [
        load
        for load, origin in records.plan.origins.items()
        if origin.log in USAGE_LOGS and origin.unit in (None, unit)
    ]
    unconverted = f"{among(loads)} AND coalesce(unit, '{unit}') = '{unit}'"
    rates = (
        _with_ids(
            records,
            f"""WITH read AS (
                SELECT vehicle_key, min(read_at) AS first, max(read_at) AS last,
                       (arg_max(odometer, read_at) - arg_min(odometer, read_at)) AS distance
                FROM {state.rows("odometer")} WHERE {unconverted} GROUP BY vehicle_key
                HAVING epoch(max(read_at) - min(read_at)) >= {SHORTEST_COMPARISON})
            SELECT vehicle_key, any_value(distance) AS distance, sum(usage) AS logged,
                   sum(usage) FILTER (started_at >= first AND started_at < last) AS between_readings
            FROM {state.rows("usage")} JOIN read USING (vehicle_key) WHERE {unconverted} GROUP BY vehicle_key""",
        )
        .drop_nulls()
        .filter(pl.col("distance") > 0, pl.col("between_readings") > 0)
    )
    # Where the readings span all the rows, the rows add nothing. Rows that overlap cannot be summed.
    beyond = float((rates["logged"] - rates["between_readings"]).sum())
    if not beyond > MATERIAL * float(rates["logged"].sum()) or (records.findings["code"] == "usage_overlap").any():
        return
    ratio = (rates["between_readings"] / rates["distance"]).to_numpy()
    factor = np.maximum(ratio, 1 / ratio)
    if np.mean(((MILES_RATIO[0] <= factor) & (factor <= MILES_RATIO[1])) | (factor >= GROSS_RATIO)) > 0.5:
        detail = Text(
            "Over the same days, {files} gives {share} of the usage that the readings in {other} show.",
            files=records.files_of("usage"), share=percent(float(np.median(ratio))), other=records.files_of("odometer"),
        )  # fmt: skip
        fix = Text("Set unit in the source that is not in the fleet's unit, or load the rows that are missing.")
        yield Doubt("unlike_distances", detail, fix, (Basis.USAGE,))


def _with_ids(records: Records, sql: str) -> pl.DataFrame:
    """The rows of some SQL by vehicle key, with each one's id, and its `vehicle` where it is one of the fleet's."""
    rows = records.query(f"FROM ({sql}) JOIN {records.state.vehicle_keys} USING (vehicle_key) ORDER BY ALL")
    fleet = records.ids.alias("vehicle_id").to_frame().with_row_index("vehicle")
    return rows.join(fleet, on="vehicle_id", how="left", maintain_order="left")
