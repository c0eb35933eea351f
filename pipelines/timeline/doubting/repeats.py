"""Doubts usage where equal rows were counted once, although each may be a trip of its own."""

from collections.abc import Iterator

import polars as pl

from estimators.doubts import Basis, Doubt
from estimators.text import Text
from pipelines.timeline.clock import DAY, is_midnight, seconds
from pipelines.timeline.doubting.records import Records
from pipelines.timeline.origins import among
from pipelines.timeline.usage_log import A_DAY

# Up to this share of the rows, either reading gives nearly the same usage.
MOST_REPEATED = 0.01


def equal_trips(records: Records) -> Iterator[Doubt]:
    """With a date and no time of day, a route that is driven twice gives two equal rows."""
    repeated = records.findings.filter(code="duplicate", log="usage")
    loads = [
        load
        for load in repeated["load_id"].unique().sort()
        if records.state.sources[load].keep_duplicates is None and records.plan.usage_shapes[load].step == A_DAY
    ]
    if not loads:
        return
    rows = records.query(
        f"SELECT load_id, started_at, ended_at FROM {records.state.rows('usage')} WHERE {among(loads)}"
    )
    start = seconds(rows["started_at"])
    is_a_day = is_midnight(start, records.plan.zone) & (seconds(rows["ended_at"], missing=0) <= start + DAY)
    by_load = rows.with_columns(is_a_day=is_a_day).group_by("load_id").agg(pl.col("is_a_day").mean())
    repeated = repeated.join(by_load.filter(pl.col("is_a_day") > 0.5), on="load_id", how="semi", maintain_order="left")
    if len(repeated) > MOST_REPEATED * int(records.state.loads_of("usage")["rows_stored"].sum()):
        detail = Text(
            "In {files}, {count} rows are equal to another, and were left out. With no time of day, each may be a "
            "trip of its own.",
            files=records.file_names(repeated["load_id"]),
            count=len(repeated),
        )
        fix = Text("Set keep_duplicates for the source: true if each row is a trip, and false if they are repeats.")
        yield Doubt("equal_trips", detail, fix, (Basis.USAGE,))
