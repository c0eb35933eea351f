"""Checks of typed rows that need no other row: dates in the future, and intervals that end before they start."""

from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

import polars as pl

from estimators.text import Text
from pipelines.definitions.findings.collector import worded
from pipelines.definitions.logs import Log
from pipelines.ingest.cells import DTYPES
from pipelines.ingest.context import Context
from pipelines.ingest.findings import SheetFindings

HOURS_A_YEAR = 8766
LONGEST_HOURS = 100 * HOURS_A_YEAR


def checked(rows: pl.DataFrame, log: Log, context: Context, findings: SheetFindings) -> pl.DataFrame:
    """The rows that stand, with every column of the log but `unit`, which would only take memory."""
    records_ends = bool({"restored_at", "repair_hours"} & set(rows.columns))
    rows = rows.with_columns(
        pl.lit(None, DTYPES[kind]).alias(name)
        for name, kind in log.columns.items()
        if name not in (*rows.columns, "unit")
    )
    rows = _not_in_future(rows, log, context, findings)
    for name in {"hours", "repair_hours"} & set(rows.columns):
        absurd = pl.col(name) > LONGEST_HOURS
        detail = Text("{name} is over a century. The cell was emptied.", name=name)
        findings.add_emptied(rows.filter(absurd), "bad_value", name, detail)
        rows = rows.with_columns(pl.when(~absurd).then(name).alias(name))
    if log.name == "usage":
        return _usage_spans(rows, findings)
    if log.name == "downtime":
        negative = pl.coalesce(pl.col("ended_at") < pl.col("started_at"), pl.col("hours") < 0, False)
        findings.add(
            rows.filter(negative),
            "negative_duration",
            "rejected",
            Text("It ends before it starts. Correct either time."),
        )
        return rows.filter(~negative)
    if log.name == "failures":
        return _failure_durations(rows, records_ends, findings)
    if log.name == "vehicles":
        negative = (pl.col("retired") < pl.col("in_service")).fill_null(False)
        findings.add(
            rows.filter(negative),
            "negative_duration",
            "kept",
            Text("Retired before in_service, so it is never observed."),
        )
    return rows


def _not_in_future(rows: pl.DataFrame, log: Log, context: Context, findings: SheetFindings) -> pl.DataFrame:
    """A day of grace allows for clocks that are a little fast, and for exports from further east."""
    zone = ZoneInfo(context.timezone)
    today = context.now.replace(tzinfo=UTC).astimezone(zone).date()
    limit = datetime.combine(today + timedelta(days=2), time(), zone).astimezone(UTC).replace(tzinfo=None)
    for name in (name for name, kind in log.columns.items() if kind == "time"):
        future = (rows[name] >= limit).fill_null(False)
        if not future.any():
            continue
        values = {"name": pl.lit(name), "day": pl.col(name).dt.date()}
        if log.has_attributes:
            detail = worded(Text("{name} is {day}, after the day of loading. It is taken as planned."), **values)
            findings.add(rows.filter(future), "future_date", "kept", detail)
        elif name == log.time:
            detail = worded(Text("{name} is {day}, after the day of loading. Correct the date."), **values)
            findings.add(rows.filter(future), "future_date", "rejected", detail)
            rows = rows.filter(~future)
        else:
            detail = worded(Text("{name} is {day}, after the day of loading. The cell was emptied."), **values)
            findings.add_emptied(rows.filter(future), "future_date", name, detail)
            rows = rows.with_columns(rows[name].set(future, None))
    return rows


def _usage_spans(rows: pl.DataFrame, findings: SheetFindings) -> pl.DataFrame:
    """A trip whose times are the wrong way round was still driven, so it only loses its end."""
    negative = (rows["ended_at"] < rows["started_at"]).fill_null(False)
    detail = Text("It ends before it starts. It counts, without its end.")
    findings.add_emptied(rows.filter(negative), "negative_duration", "ended_at", detail)
    return rows.with_columns(rows["ended_at"].set(negative, None))


def _failure_durations(rows: pl.DataFrame, records_ends: bool, findings: SheetFindings) -> pl.DataFrame:
    """A repair is open only if its file has a place for the end, and that place is empty."""
    failed, started, restored = pl.col("failed_at"), pl.col("repair_started_at"), pl.col("restored_at")
    negative = pl.any_horizontal(started < failed, restored < pl.coalesce(started, failed), pl.col("repair_hours") < 0)
    negative = negative.fill_null(False)
    detail = Text("The repair ends before it starts, or starts before the failure. It counts, without its duration.")
    findings.add_emptied(rows.filter(negative), "negative_duration", "restored_at", detail)
    unread = pl.any_horizontal(pl.lit(False), *(name for name in rows.columns if name.startswith("unread_")))
    return rows.with_columns(
        *(pl.when(~negative).then(name).alias(name) for name in ("repair_started_at", "restored_at", "repair_hours")),
        is_open=pl.lit(records_ends) & restored.is_null() & pl.col("repair_hours").is_null() & ~unread & ~negative,
    )
