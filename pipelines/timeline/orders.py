"""Rows of the failure log that are no failures of their own: credits, and further rows of one visit."""

import numpy as np
import polars as pl

from estimators.estimate import Ints
from estimators.histories import run_starts
from estimators.text import Text
from pipelines.definitions.findings.collector import Findings, worded
from pipelines.timeline.clock import HOUR


def net_of_credits(rows: pl.DataFrame, findings: Findings) -> pl.DataFrame:
    """The rows that are no credits, with each credit taken off the cost of its order.

    That is the vehicle's order of the same id. Failing that, it is its latest order of the same cause that has a
    cost, in the same subsystem if there is one. Failing that too, it is the nearest order of that cause.
    """
    if not rows["is_credit"].any():
        return rows
    rows = rows.with_columns(pl.col("is_credit").fill_null(False), kind=pl.col("cause").fill_null("technical"))
    credits, orders = rows.filter("is_credit"), rows.filter(~pl.col("is_credit")).with_row_index("order")
    priced = orders.filter(pl.col("cost") > 0)

    def matched(candidates: pl.DataFrame, *same: str, earlier: bool = False) -> pl.Series:
        return credits.join_asof(
            candidates.select("vehicle", *same, "failed_at", "order").drop_nulls(),
            on="failed_at",
            by=["vehicle", *same],
            strategy="backward" if earlier else "nearest",
            check_sortedness=False,
        )["order"]

    order = matched(orders, "id_hash")
    for fallback in (
        matched(priced, "kind", "subsystem", earlier=True),
        matched(priced, "kind", earlier=True),
        matched(orders, "kind"),
    ):
        order = order.fill_null(fallback)
    credits = credits.with_columns(order=order, order_line=orders["line"].extend_constant(None, 1).gather(order))
    detail = worded(
        Text("It is no failure. It lowers the cost of the order on line {line}."), line=pl.col("order_line")
    )
    findings.add(credits.filter(order.is_not_null()), "credit", "kept", detail)
    no_order = Text("The vehicle has no order whose cost this credit could lower. Check its vehicle and cause.")
    findings.add(credits.filter(order.is_null()), "credit_without_order", "ignored", no_order)

    credits = credits.drop_nulls("order")
    credited = np.bincount(credits["order"].to_numpy(), credits["cost"].to_numpy(), len(orders))
    net = pl.when(pl.Series(credited != 0)).then(pl.col("cost").fill_null(0) + pl.Series(credited)).otherwise("cost")
    return orders.with_columns(cost=net).drop("order", "kind")


def merged_visits(failures: pl.DataFrame, within_seconds: float, findings: Findings) -> pl.DataFrame:
    """One row for each visit: a vehicle's rows of one cause that each follow the one before within the time given.

    The visit keeps its first row's time and age. Labor and cost add up, and the repair lasts from the first start of
    work to the last end.
    """
    rows = failures.sort("vehicle", "cause", "time", maintain_order=True)
    opens = run_starts(rows["vehicle"].to_numpy(), rows["cause"].to_numpy())
    opens[1:] |= np.diff(rows["time"].to_numpy()) > within_seconds
    if opens.all():
        return failures
    visit: Ints = np.cumsum(opens)
    rows = rows.with_columns(visit=visit, finished=pl.col("started") + pl.col("duration").fill_nan(None) * HOUR)
    detail = Text("It is part of the visit on line {line}, by merge_within_hours. Its labor and cost count there.")
    further = rows.with_columns(first_line=pl.col("line").first().over("visit")).filter(~opens)
    findings.add(further, "same_visit", "adjusted", worded(detail, line=pl.col("first_line")))

    def total(name: str) -> pl.Expr:
        return pl.when(pl.col(name).count() > 0).then(pl.col(name).sum())

    lasted = ((pl.col("finished").max() - pl.col("started").min()) / HOUR).round(9)
    joined = {
        "labor_hours": total("labor_hours"),
        "cost": total("cost"),
        "repair_class": pl.col("repair_class").max(),
        "road_call": pl.col("road_call").max(),
        "open": pl.col("open").any(),
        "started": pl.col("started").min(),
        "duration": pl.when(~pl.col("open").any()).then(lasted).fill_null(np.nan),
        **{name: pl.col(name).drop_nulls().first() for name in ("subsystem", "description")},
    }
    visits = rows.group_by("visit", maintain_order=True).agg(pl.exclude(*joined).first(), **joined)
    return visits.select(failures.columns).sort("vehicle", "time", maintain_order=True)
