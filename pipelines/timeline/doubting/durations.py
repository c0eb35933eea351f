"""Doubts durations that are no measurements: zeros, differences of bare dates, and repairs too long to be true."""

from collections.abc import Iterator

import polars as pl

from estimators.digits import percent
from estimators.doubts import Basis, Doubt
from estimators.text import Text
from pipelines.ingest.zones import to_local
from pipelines.timeline.doubting.records import Records
from pipelines.timeline.origins import among

MOST_ZEROS = 0.5
MOST_BARE_DATES = 0.1
FEWEST_ROWS = 3
# From this mean length up, the part of a day that a bare date hides is under a tenth of it.
LONG_HOURS = 240
# A vehicle that is under repair cannot fail. A few such rows are faults found during a repair, but not a third of them.
MOST_INTERRUPTED = 1 / 3
FEWEST_INTERRUPTED = 10

# What each of the checks needs at the least. Sound logs fail this, so their millions of rows are never fetched.
WORTH_A_LOOK = f"""avg((hours = 0)::INT) > {MOST_ZEROS} OR avg((hours > 24)::INT) >= {MOST_INTERRUPTED}
                   OR avg((finish IS NOT NULL AND hours % 1 = 0)::INT) > {MOST_BARE_DATES}"""

# The rows of each log that should have lasted some time: when each starts, and its stated end or its hours.
TIMED_ROWS = {
    "failures": """SELECT load_id, vehicle_key, coalesce(repair_started_at, failed_at) AS start, failed_at AS due,
                          restored_at AS finish, repair_hours AS hours
                   FROM {rows} WHERE coalesce(cause, 'technical') = 'technical'""",
    "downtime": """SELECT load_id, vehicle_key, started_at AS start, NULL::TIMESTAMP AS due, ended_at AS finish, hours
                   FROM {rows} WHERE kind <> 'storage'""",
}


def doubtful_durations(records: Records) -> Iterator[Doubt]:
    """At most one doubt for each log, since the first cause explains the others."""
    for log, select in TIMED_ROWS.items():
        facts = tuple(fact for fact in records.facts_of(log) if fact in (Basis.DURATIONS, Basis.STATES))
        if not (facts and records.state.has(log)):
            continue
        timed = f"""SELECT * EXCLUDE (hours), coalesce(epoch(finish - start) / 3600, hours) AS hours
                    FROM ({select.format(rows=records.rows_in_period(log))})
                    WHERE finish IS NOT NULL OR hours IS NOT NULL"""
        if not records.query(f"SELECT {WORTH_A_LOOK} FROM ({timed})").item():
            continue
        rows = records.query(timed)
        for check in (_bare_dates, _zeros, _interrupted):
            if doubt := check(records, rows, facts):
                yield doubt
                break


def statuses_without_length(records: Records) -> Iterator[Doubt]:
    """A log of changes whose downtime ends when it starts, or never ends although the vehicles ran on."""
    plan = records.plan
    changes = [
        load for load, origin in plan.origins.items() if origin.log == "status" and load not in plan.daily_sheets
    ]
    if not changes:
        return
    down = records.query(
        f"""SELECT load_id, is_instant FROM (
                SELECT load_id, status, bool_or(status = 'up') OVER (PARTITION BY vehicle_key, changed_at)
                       AND line < max(line) OVER (PARTITION BY vehicle_key, changed_at) AS is_instant
                FROM {records.rows_in_period("status")} WHERE {among(changes)})
            WHERE status NOT IN ('up', 'storage') ORDER BY ALL"""
    )
    facts = tuple(fact for fact in records.facts_of("status") if fact in (Basis.DURATIONS, Basis.STATES))
    forgotten = records.findings.filter(code="still_open", action="adjusted", log="status")
    if len(instants := down.filter("is_instant")) >= FEWEST_ROWS and _are_many(instants, down, MOST_BARE_DATES):
        detail = Text(
            "In {files}, {share} of the durations are zero.",
            files=records.file_names(instants["load_id"]),
            share=_share(instants, down),
        )
        yield Doubt("zero_durations", detail, Text("Export the time of day of each change of status."), facts)
    elif len(forgotten) >= FEWEST_ROWS and _are_many(forgotten, down, MOST_ZEROS):
        detail = Text(
            "In {files}, {count} statuses never end although the vehicle ran on, so their length is unknown.",
            files=records.file_names(forgotten["load_id"]),
            count=len(forgotten),
        )
        fix = Text("Add the rows on which the vehicles came back up, or read the file as downtime with its hours.")
        yield Doubt("statuses_never_end", detail, fix, facts)


def _are_many(some: pl.DataFrame, rows: pl.DataFrame, share: float) -> bool:
    return len(some) > share * len(rows) and len(some) >= min(FEWEST_ROWS, len(rows))


def _share(some: pl.DataFrame, rows: pl.DataFrame) -> str:
    return percent(round(len(some) / len(rows), 2))


def _bare_dates(records: Records, rows: pl.DataFrame, facts: tuple[Basis, ...]) -> Doubt | None:
    # Between two midnights lies a whole number of hours, also across a change of the clocks.
    whole = rows.filter(pl.col("finish").is_not_null(), pl.col("hours") % 1 == 0)
    start, finish = (to_local(whole[name], records.plan.zone) for name in ("start", "finish"))
    bare = whole.filter((start == start.dt.truncate("1d")) & (finish == finish.dt.truncate("1d")))
    if not _are_many(bare, rows, MOST_BARE_DATES) or bare["hours"].sum() >= LONG_HOURS * len(bare):
        return None
    detail = Text(
        "In {files}, {share} of the durations come from dates without times, so work done within a day counts as none.",
        files=records.file_names(bare["load_id"]),
        share=_share(bare, rows),
    )
    fix = Text("Export the times of day too, or map a column of hours (repair_hours or hours) in place of the end.")
    return Doubt("dates_without_times", detail, fix, facts)


def _zeros(records: Records, rows: pl.DataFrame, facts: tuple[Basis, ...]) -> Doubt | None:
    zeros = rows.filter(pl.col("hours") == 0)
    if not _are_many(zeros, rows, MOST_ZEROS):
        return None
    detail = Text(
        "In {files}, {share} of the durations are zero.",
        files=records.file_names(zeros["load_id"]),
        share=_share(zeros, rows),
    )
    fix = Text("Map the column that holds the true end or duration. If 0 means unknown, list it under `missing`.")
    return Doubt("zero_durations", detail, fix, facts)


def _interrupted(records: Records, rows: pl.DataFrame, facts: tuple[Basis, ...]) -> Doubt | None:
    if rows["due"].null_count():
        return None
    # Failures within a day of each other may be one visit, and say nothing against its length.
    next_failure = pl.col("due").shift(-1)
    hours_later = (next_failure - pl.col("start")).dt.total_seconds() / 3600
    same_vehicle = pl.col("vehicle_key").shift(-1) == pl.col("vehicle_key")
    interrupted = rows.sort("vehicle_key", "due", "start", "hours").filter(
        same_vehicle, hours_later > 24, hours_later < pl.col("hours")
    )
    if len(interrupted) < max(MOST_INTERRUPTED * len(rows), FEWEST_INTERRUPTED):
        return None
    detail = Text(
        "In {files}, {share} of the repairs are still going on when the vehicle next fails, so they look too long.",
        files=records.file_names(interrupted["load_id"]),
        share=_share(interrupted, rows),
    )
    fix = Text(
        "If the durations are in minutes, set duration_unit. If the end is that of the paperwork, map the true one."
    )
    return Doubt("repairs_too_long", detail, fix, facts)
