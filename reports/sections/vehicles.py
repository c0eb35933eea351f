"""Which vehicles are really bad, rather than unlucky or hard-worked?"""

from collections.abc import Callable
from typing import Any

import polars as pl

from estimators.decisions.vehicles import FlaggingRule
from estimators.digits import DOUBT_MARK, fixed, percent, plain
from estimators.estimate import Estimate
from estimators.flow_details import ForecastDetail
from estimators.text import Text, listed, sentences
from reports.blocks import Block, Cell, Heading, Paragraph, Section, Switch, Table
from reports.cards import flagged_cards
from reports.charts.rows import RowChart
from reports.sections.context import Context, estimate_cell, top_rows_note, without_empty_columns
from reports.wording import grouping_name

ROWS, DRAWN = 200, 15
# A row of vehicles.csv, by column.
Row = dict[str, Any]


def section(context: Context) -> Section:
    """The flagged vehicles with their cards, and the first rows of vehicles.csv."""
    title, results = Text("Vehicles"), context.results
    ranked = results.vehicles.sort(
        "flagged", "rate_ratio", "failures", "usage", descending=True, nulls_last=True, maintain_order=True
    )
    if not len(ranked):
        return Section("vehicles", title, lacks=Text("No vehicle was observed in this period."))
    rule, compared = results.detail(FlaggingRule), ranked.head(DRAWN).drop_nulls("rate_ratio")
    blocks = _flags(context, rule, ranked, compared) if rule and len(compared) else _usage(context, ranked)
    return Section("vehicles", title, [*blocks, _table(context, ranked)])


def _flags(context: Context, rule: FlaggingRule, ranked: pl.DataFrame, compared: pl.DataFrame) -> list[Block]:
    flagged = ranked.filter("flagged")["vehicle_id"].to_list() if context.is_sound("omega") else []
    ratio = float(rule.bad_ratio)
    note: str = Text("A short or unlucky record is drawn toward 1, so only steady evidence stands out.")
    if flagged:
        said = Text(
            "Flagged, as shown to fail over {ratio} times as often as their model at the same age: {names}.",
            ratio=ratio,
            names=listed(flagged),
        )
        note = sentences(
            Text("An orange dot is a flagged vehicle. At most 5% of flags are expected to be false."), note
        )
    elif context.is_sound("omega"):
        said = Text(
            "No vehicle is shown to fail over {ratio} times as often as its model at the same age.", ratio=ratio
        )
    else:
        said = Text("No vehicle is named as bad, since the failure flow is doubted.")
    rows = [(row["vehicle_id"], _ratio(context, row)) for row in compared.to_dicts()]
    axis = Text("Times the failures expected at its age")
    chart = RowChart(Text("The vehicles that fail most"), axis, rows, True, note=note, standing_out=set(flagged))
    blocks: list[Block] = [Paragraph(said, "lead"), chart]
    if cards := flagged_cards(context):
        blocks += [Heading(Text("The cards of the flagged vehicles")), Switch(Text("Vehicle"), cards, "vehicles")]
        if len(cards) < len(flagged):
            others = Text(
                "These are {shown} of {count} cards. The page of “fleetrel app” has every vehicle's.",
                shown=len(cards),
                count=len(flagged),
            )
            blocks.append(Paragraph(others, "quiet"))
    return blocks


def _usage(context: Context, ranked: pl.DataFrame) -> list[Block]:
    """Where vehicles cannot be compared by their failures, their usage is all that there is to show."""
    said: str = Text("Comparing vehicles needs their usage, five vehicles and five failures.")
    used = ranked.filter(pl.col("usage") > 0).sort("usage", descending=True, maintain_order=True)
    if len(used) < 2:
        return [Paragraph(said, "lead")]
    median = context.marked(_whole(used["usage"][(len(used) - 1) // 2]), "usage")
    half = Text("Half of the vehicles ran at least {usage} {unit}.", usage=median, unit=context.usage_unit)
    rows = [
        (row["vehicle_id"], Estimate(row["usage"], doubt=_doubt(context, row, "usage")))
        for row in used.head(DRAWN).to_dicts()
    ]
    chart = RowChart(Text("The vehicles that ran most"), context.heading("usage"), rows)
    by_month = context.monthly_plot(Text("{name}, by month", name=Text("Usage")), "usage")
    return [Paragraph(sentences(half, said), "lead"), chart, *by_month]


def _doubt(context: Context, row: Row, metric: str) -> str:
    """The codes of the row's doubts that the fleet's figure of the same facts carries too."""
    fleet = context.results.estimate(metric)
    codes = set((row.get("doubt") or "").split()) & set(fleet.doubt.split() if fleet else ())
    context.doubts_met |= codes
    return " ".join(sorted(codes))


def _ratio(context: Context, row: Row) -> Estimate:
    """What is expected of a vehicle comes from all the others, so any doubt on the flow reaches each ratio."""
    flow = context.results.estimate("omega")
    return Estimate(row["rate_ratio"], row["lower"], row["upper"], doubt=flow.doubt if flow else "")


def _whole(value: float) -> str:
    return fixed(value, 0) if value >= 100 else plain(round(value, 1))


def _chance(share: float) -> str:
    """A forecast is never certain."""
    return Text("over {share}", share=percent(0.99)) if share > 0.99 else percent(round(share, 2) or share)


def _table(context: Context, ranked: pl.DataFrame) -> Table:
    attributes = [name for name in context.results.group_by if name in ranked.columns and name != "vehicle_id"]
    may_flag = context.is_sound("omega")
    columns = [Text("Vehicle"), *map(grouping_name, attributes), context.heading("usage"), Text("Failures")]
    columns += [Text("Expected"), Text("Times the expected"), Text("Flagged"), context.heading("k_ti")]
    columns += [Text("Downtime, h"), context.heading("cost_per_usage"), Text("Risk")]

    def cells(row: Row) -> list[Cell | str]:
        def cell(column: str, metric: str, written: Callable[[float], str] = _whole) -> Cell | str:
            if (value := row.get(column)) is None:
                return ""
            text = written(value)
            marked = Text("{first} {rest}", first=text, rest=DOUBT_MARK) if _doubt(context, row, metric) else text
            return Cell(marked, order=value)

        return [
            row["vehicle_id"],
            *(str(row.get(f"attribute_{name}", row[name]) or "") for name in attributes),
            cell("usage", "usage"),
            cell("failures", "omega"),
            cell("expected", "omega"),
            "" if row["rate_ratio"] is None else estimate_cell(_ratio(context, row)),
            Text("yes") if row["flagged"] and may_flag else "",
            cell("k_ti", "k_ti", percent),
            cell("downtime_hours", "hours_repair"),
            cell("cost_per_usage", "cost_per_usage"),
            cell("risk", "forecast.failures", _chance),
        ]

    rows = [cells(row) for row in ranked.head(ROWS).fill_nan(None).to_dicts()]
    note = top_rows_note(len(rows), len(ranked), "vehicles.csv")
    return without_empty_columns(Table(Text("Vehicle by vehicle"), columns, rows, note, footnotes=[_risk(context)]))


def _risk(context: Context) -> str:
    """What the last column means, and how well it has ranked the vehicles."""
    forecast, share = context.results.detail(ForecastDetail), context.results.sound_value("forecast.top_tenth_share")
    if forecast is None:
        return ""
    if share is None:
        return Text("Risk is the chance of a failure in the next {days} days.", days=forecast.days)
    return Text(
        "Risk is the chance of a failure in the next {days} days. In past months, the tenth of the vehicles with the "
        "highest risk had {share} of the next month's failures.",
        days=forecast.days,
        share=percent(share),
    )
