"""Which vehicles are really bad, rather than unlucky or hard-worked?"""

from typing import Any

import polars as pl

from estimators.decisions.vehicles import FlaggingRule
from estimators.digits import DOUBT_MARK, fixed, percent
from estimators.estimate import Estimate
from estimators.flow_details import ForecastDetail
from estimators.results import FLEET
from estimators.text import Text
from reports.blocks import Cell, Paragraph, Section, Table
from reports.charts.rows import RowChart
from reports.sections.context import Context, estimate_cell, number_cell, top_rows_note, without_empty_columns
from reports.wording import grouping_name

ROWS, DRAWN = 200, 15


def section(context: Context) -> Section:
    """The flagged vehicles, the backtest of the ranking by risk, and the first rows of vehicles.csv."""
    title, results = Text("Vehicles"), context.results
    ranked = results.vehicles.sort(
        "flagged", "rate_ratio", "failures", "usage", descending=True, nulls_last=True, maintain_order=True
    )
    if not len(ranked):
        return Section("vehicles", title, lacks=Text("No vehicle was observed in this period."))
    return Section("vehicles", title, [*_flags(context, ranked), *_risk(context), _table(context, ranked)])


def _flags(context: Context, ranked: pl.DataFrame) -> list[Any]:
    rule, compared = context.results.detail(FlaggingRule), ranked.head(DRAWN).drop_nulls("rate_ratio")
    if rule is None or not len(compared):
        return [Paragraph(Text("Comparing vehicles needs their usage, five vehicles and five failures."), "lead")]
    if context.is_sound("omega"):
        said = Text(
            "Vehicles shown to fail over {ratio} times as often as their model at the same age: {count}. "
            "At most 5% of such flags are expected to be false.",
            ratio=float(rule.bad_ratio),
            count=int(ranked["flagged"].sum()),
        )
    else:
        said = Text("No vehicle is named as bad, since the failure flow is doubted.")
    note = Text("A short or unlucky record is drawn toward 1, so only steady evidence stands out.")
    rows = [(row["vehicle_id"], _ratio(context, row)) for row in compared.to_dicts()]
    axis = Text("Times the failures expected at its age")
    return [Paragraph(said, "lead"), RowChart(Text("The highest rate ratios"), axis, rows, True, note=note)]


def _risk(context: Context) -> list[Any]:
    forecast, share = context.results.detail(ForecastDetail), context.results.sound_value("forecast.top_tenth_share")
    if forecast is None or share is None:
        return []
    said = Text(
        "Risk is the chance of a failure in the next {days} days. In past months, the tenth of the vehicles with the "
        "highest risk had {share} of the next month's failures.",
        days=forecast.days,
        share=percent(share),
    )
    return [Paragraph(said)]


def _ratio(context: Context, row: dict[str, Any]) -> Estimate:
    flow = context.results.estimate("omega", FLEET)
    return Estimate(row["rate_ratio"], row["lower"], row["upper"], doubt=flow.doubt if flow else "")


def _table(context: Context, ranked: pl.DataFrame) -> Table:
    attributes, may_flag = (
        [name for name in context.results.group_by if name in ranked.columns],
        context.is_sound("omega"),
    )
    columns = [Text("Vehicle"), *map(grouping_name, attributes), context.heading("usage"), Text("Failures")]
    columns += [Text("Expected"), Text("Rate ratio"), Text("Flagged"), Text("K_ti"), Text("Downtime, h")]
    columns += [context.heading("cost_per_usage"), Text("Risk")]

    def cells(row: dict[str, Any]) -> list[Cell | str]:
        def cell(name: str, decimals: int) -> Cell | str:
            return "" if row.get(name) is None else Cell(fixed(row[name], decimals), order=row[name])

        return [
            f"{row['vehicle_id']} {DOUBT_MARK}" if row.get("doubt") else row["vehicle_id"],
            *(str(row.get(f"attribute_{name}", row[name]) or "") for name in attributes),
            "" if row["usage"] is None else number_cell(row["usage"]),
            cell("failures", 0),
            cell("expected", 1),
            "" if row["rate_ratio"] is None else estimate_cell(_ratio(context, row)),
            Text("yes") if row["flagged"] and may_flag else "",
            cell("k_ti", 3),
            cell("downtime_hours", 0),
            cell("cost_per_usage", 1),
            cell("risk", 2),
        ]

    rows = [cells(row) for row in ranked.head(ROWS).to_dicts()]
    note = top_rows_note(len(rows), len(ranked), "vehicles.csv")
    return without_empty_columns(Table(Text("Vehicle by vehicle"), columns, rows, note))
