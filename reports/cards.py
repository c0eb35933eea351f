"""A vehicle's card as it is shown: a verdict, its figures, its drawing and what to do about it."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from estimators.actions import Action
from estimators.cards import FlaggedCards, VehicleCard
from estimators.digits import DOUBT_MARK, percent, plain, with_limits
from estimators.doubts import Doubt
from estimators.estimate import Estimate
from estimators.flow_details import ForecastDetail
from estimators.text import Text
from reports.blocks import Cell, Paragraph, Table
from reports.charts.card import CardChart
from reports.sections.context import Context
from reports.wording import grouping_name


@dataclass(frozen=True)
class ShownCard:
    """`attributes` are its model, depot and the like. Each of `figures` is a title, a value and a unit."""

    vehicle_id: str
    attributes: list[str]
    verdict: str
    is_flagged: bool
    figures: list[tuple[str, str, str]]
    doubts: list[Doubt]
    actions: list[Action]
    chart: CardChart | None


@dataclass(frozen=True)
class VehicleFigure:
    """A `column` of vehicles.csv. `metric` is the fleet's figure of the same facts, whose doubts it shares."""

    column: str
    title: str
    unit: str
    metric: str


def shown_card(context: Context, card: VehicleCard) -> ShownCard:
    """The card together with what the run found about its vehicle."""
    results = context.results
    row = results.vehicles.filter(pl.col("vehicle_id") == card.vehicle_id).fill_nan(None).row(0, named=True)
    values = {name: row.get(f"attribute_{name}", row.get(name)) for name in results.group_by if name != "vehicle_id"}
    chart = CardChart(card, results.period, context.usage_unit) if results.period else None
    codes = (row["doubt"] or "").split()
    return ShownCard(
        card.vehicle_id,
        [Text("{name}: {value}", name=grouping_name(name), value=value) for name, value in values.items() if value],
        _verdict(context, row),
        bool(row["flagged"]) and context.is_sound("omega"),
        _figures(context, row),
        list(dict.fromkeys(doubt for doubt in results.doubts if doubt.code in codes)),
        [action for action in results.actions if action.vehicle_id == card.vehicle_id and action.action != "fix_data"],
        None if chart is None or chart.is_empty else chart,
    )


def _verdict(context: Context, row: dict[str, Any]) -> str:
    if row["rate_ratio"] is None:
        return Text("There is too little on record to compare this vehicle with others.")
    if not context.is_sound("omega"):
        return Text("This vehicle is not compared with others, since the failure flow is doubted.")
    ratio = with_limits(Estimate(row["rate_ratio"], row["lower"], row["upper"]))
    if row["flagged"]:
        return Text("It is flagged: it fails {ratio} times as often as its model does at the same age.", ratio=ratio)
    return Text("It is not flagged. It fails {ratio} times as often as its model does at the same age.", ratio=ratio)


def vehicle_figures(context: Context) -> list[VehicleFigure]:
    """The columns of vehicles.csv that a card shows."""
    forecast = context.results.detail(ForecastDetail)
    risk = Text("Chance of a failure in the next {days} days", days=forecast.days if forecast else 0)
    return [
        VehicleFigure("usage", Text("Usage"), context.usage_unit, "usage"),
        VehicleFigure("failures", Text("Failures"), "", "omega"),
        VehicleFigure("downtime_hours", Text("Out of service"), context.unit("mttr"), "availability"),
        VehicleFigure("cost", Text("Cost of failures"), context.results.currency, "cost_per_usage"),
        VehicleFigure("risk", risk, "", "forecast.failures"),
    ]


def written_risk(chance: float) -> str:
    """In whole percents, since it is a forecast, and never as a certainty."""
    if 0.005 < chance < 0.995:
        return percent(round(chance, 2))
    return Text("over {share}", share=percent(0.99)) if chance > 0.5 else Text("under {share}", share=percent(0.01))


def _figures(context: Context, row: dict[str, Any]) -> list[tuple[str, str, str]]:
    """Those that are known, each marked if one of the vehicle's doubts reaches it."""
    figures, doubts = [], set((row["doubt"] or "").split())
    for figure in vehicle_figures(context):
        if (value := row[figure.column]) is not None:
            shown: str = written_risk(value) if figure.column == "risk" else plain(round(value, int(abs(value) < 100)))
            fleet = context.results.estimate(figure.metric)
            if fleet and doubts & set(fleet.doubt.split()):
                shown = Text("{first} {rest}", first=shown, rest=DOUBT_MARK)
            figures.append((figure.title, shown, figure.unit))
    return figures


def flagged_cards(context: Context) -> list[tuple[str, list[Any]]]:
    """The id and the blocks of each card that the run kept. A doubted failure flow names no vehicle, so it has none."""
    kept = context.results.detail(FlaggedCards)
    cards = [shown_card(context, card) for card in kept.cards] if kept and context.is_sound("omega") else []
    return [(card.vehicle_id, _blocks(card)) for card in cards]


def _blocks(card: ShownCard) -> list[Any]:
    titles = [Text("{first}, {rest}", first=title, rest=unit) if unit else title for title, _, unit in card.figures]
    return [
        Paragraph(card.verdict, "lead"),
        *(Paragraph(action.reason, "advice") for action in card.actions),
        *([card.chart] if card.chart else []),
        Table(Text("Figures"), titles, [[Cell(value) for _, value, _ in card.figures]]),
    ]
