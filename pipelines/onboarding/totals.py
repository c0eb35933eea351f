"""Sums that a person can compare with what they know of their fleet. They come before any cleaning."""

import re
from collections import Counter
from dataclasses import dataclass, field
from datetime import date

import polars as pl

from pipelines.definitions.config import Config
from pipelines.definitions.logs import KILOMETRES, LOGS
from pipelines.definitions.sources import converts
from pipelines.onboarding.meters import MOST_KM_A_DAY
from pipelines.timeline.subsystems import UNMATCHED, classify

WORDS_LISTED = 12
_SMALL_WORDS = (
    "the and for not with from has was will out off all are its when after due won't doesn't "
    "для при під над без через або что или под від"
)


@dataclass(frozen=True)
class Totals:
    """What a source's rows add up to. A total that its log does not have is None.

    `usage` is in the fleet's `unit`. From odometers it is rough: each plausible rise counts, and no reading is
    judged against the others as in a run. `hours` are by kind of downtime.
    """

    vehicles: int
    first: date | None = None
    last: date | None = None
    usage: float | None = None
    unit: str = "km"
    failures: int | None = None
    hours: dict[str, float] = field(default_factory=dict)
    labor_hours: float | None = None
    cost: float | None = None


def add_up(rows: pl.DataFrame, log: str, own_unit: str | None, unit: str) -> Totals:
    """`rows` are a log's typed rows with `vehicle_id`. `own_unit` is the source's, and `unit` the fleet's."""
    days = rows[time].dt.date() if (time := LOGS[log].time) else pl.Series(dtype=pl.Date)
    first, last = days.to_frame("day").select(first=pl.min("day"), last=pl.max("day")).row(0)
    if log == "usage" and last and not rows["ended_at"].count() and (days.dt.day() == 1).all():
        last = days.dt.month_end().max()
    if log == "failures":
        cost = _sum(rows["cost"])
        rows = rows.filter(pl.col("cause").fill_null("technical") == "technical", ~pl.col("is_credit").fill_null(False))
        started = pl.coalesce("repair_started_at", "failed_at")
        hours = _sum(rows.select(pl.coalesce(_hours(started, "restored_at"), "repair_hours")).to_series())
        return Totals(
            rows["vehicle_id"].n_unique(),
            first,
            last,
            failures=len(rows),
            hours={} if hours is None else {"repair": hours},
            labor_hours=_sum(rows["labor_hours"]),
            cost=cost,
        )
    failures = int(rows.filter(event="failure")["count"].fill_null(1).sum()) if log == "events" else None
    usage = _usage(rows, log, own_unit or unit, unit) if log in ("odometer", "usage") else None
    return Totals(rows["vehicle_id"].n_unique(), first, last, usage, unit, failures, _hours_down(rows, log))


def _sum(values: pl.Series) -> float | None:
    return float(values.sum()) if values.count() else None


def _hours(start: pl.Expr, end: str) -> pl.Expr:
    return (pl.col(end) - start).dt.total_seconds() / 3600


def _usage(rows: pl.DataFrame, log: str, own_unit: str, unit: str) -> float | None:
    factors = {name: km / KILOMETRES[unit] for name, km in KILOMETRES.items() if converts(name, unit)} | {unit: 1.0}
    factor = pl.col("unit").fill_null(own_unit).replace_strict(factors, default=None, return_dtype=pl.Float64)
    rows = rows.with_columns(value=pl.col(str(LOGS[log].cell)) * factor).drop_nulls("value")
    if log == "usage":
        # A row that spans the next two is their summary.
        rows = rows.sort("vehicle_id", "started_at", "ended_at", descending=[False, False, True])
        spans_others = pl.col("ended_at") > pl.col("started_at").shift(-2).over("vehicle_id")
        return _sum(rows.filter(~spans_others.fill_null(False))["value"])
    steps = rows.sort("vehicle_id", "read_at").select(
        rise=pl.col("value").diff().over("vehicle_id"),
        days=(pl.col("read_at").diff().over("vehicle_id").dt.total_seconds() / 86400).clip(1),
    )
    daily = pl.col("rise") / pl.col("days")
    most_a_day = pl.min_horizontal(MOST_KM_A_DAY, 10 * daily.filter(daily > 0).median())
    return _sum(steps.filter(daily.is_between(0, most_a_day))["rise"])


def _hours_down(rows: pl.DataFrame, log: str) -> dict[str, float]:
    if log == "downtime":
        spells = rows.select("kind", hours=pl.coalesce(_hours(pl.col("started_at"), "ended_at"), "hours"))
    elif log == "status":
        rows = rows.sort("vehicle_id", "changed_at").with_columns(
            until=pl.col("changed_at").shift(-1).over("vehicle_id")
        )
        hours = _hours(pl.col("changed_at"), "until")
        # On a daily sheet, the last day lasts a day too.
        spells = rows.select(kind="status", hours=hours.fill_null(pl.when(hours.median() == 24).then(24)))
    else:
        return {}
    return dict(spells.filter(pl.col("kind") != "up").group_by("kind").agg(pl.sum("hours")).sort("kind").rows())


def unmatched_words(rows: pl.DataFrame, config: Config) -> dict[str, int]:
    """The commonest words in the failures' descriptions that no subsystem rule matched, with their rows."""
    descriptions = rows.filter(pl.col("subsystem").is_null())["description"].drop_nulls()
    unmatched = descriptions.filter(classify(descriptions, config.subsystems).fill_null(UNMATCHED) == UNMATCHED)
    counts: Counter[str] = Counter()
    for text, n_rows in unmatched.value_counts().rows():
        counts.update(
            dict.fromkeys(
                set(re.findall(r"[^\W\d_][^\W_']{2,}(?:'t)?", text.lower())) - set(_SMALL_WORDS.split()), n_rows
            )
        )
    return dict(sorted(counts.items(), key=lambda item: (-item[1], item[0]))[:WORDS_LISTED])
