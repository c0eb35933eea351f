"""Searching for a vehicle, and its card with each of its source rows."""

import json
from datetime import datetime
from functools import partial
from typing import Annotated, Any

import polars as pl
from fastapi import APIRouter, Query, Response

from estimators.digits import NO_VALUE, fixed, plain
from estimators.text import Text
from fleetrel.app import words
from fleetrel.app.paging import PageNumber, one_page
from fleetrel.app.visit import Visiting
from reports.cards import shown_card, vehicle_figures, written_risk
from reports.wording import grouping_name

SET_ASIDE = "set_aside"
# What one row of a log is called, unless it has a cause or a state to go by.
RECORDS = {
    "odometer": Text("Reading"),
    "usage": Text("Usage"),
    "assignments": Text("Move"),
    "vehicles": Text("Entered service"),
}

router = APIRouter()


@router.get("/vehicles")
def search(visit: Visiting, q: str = "", page: PageNumber = 1) -> Response:
    """The vehicles whose id, model or depot holds the text, the worst first. An exact id opens its card."""
    if not (context := visit.context):
        return visit.show("no_run", tab="vehicles")
    vehicles, wanted = context.results.vehicles.fill_nan(None), q.strip().lower()
    if len(exact := vehicles.filter(pl.col("vehicle_id").str.to_lowercase() == wanted)) == 1:
        return visit.go("vehicle", id=exact["vehicle_id"][0])
    attributes = {
        f"attribute_{name}" if f"attribute_{name}" in vehicles.columns else name: grouping_name(name)
        for name in context.results.group_by
        if name in vehicles.columns and name != "vehicle_id"
    }
    searched = pl.col("vehicle_id", *attributes).cast(pl.String).str.to_lowercase()
    found = vehicles.filter(pl.any_horizontal(searched.str.contains(wanted, literal=True)))
    may_flag = context.is_sound("omega")
    order = ["flagged", "rate_ratio", "failures"] if may_flag else ["failures"]
    found = found.sort(order, descending=True, nulls_last=True, maintain_order=True)
    figures = {
        figure.column: Text("{first}, {rest}", first=figure.title, rest=figure.unit) if figure.unit else figure.title
        for figure in vehicle_figures(context)
        if vehicles[figure.column].count()
    }
    return visit.show(
        "vehicles",
        q=q,
        attributes=attributes,
        figures=figures,
        written=_written,
        may_flag=may_flag,
        page=one_page(found, page),
    )


def _written(column: str, value: float | None) -> str:
    return NO_VALUE if value is None else written_risk(value) if column == "risk" else fixed(value, 0)


@router.get("/vehicle")
def card(
    visit: Visiting, vehicle_id: Annotated[str, Query(alias="id")], only: str = "", page: PageNumber = 1
) -> Response:
    """A vehicle's card. `only` narrows its source rows to one log, or to those that were set aside."""
    if not (visit.run and (context := visit.context)):
        return visit.show("no_run", tab="vehicles")
    if vehicle_id not in context.results.vehicles["vehicle_id"]:
        visit.tell(Text("This run has no vehicle “{name}”.", name=vehicle_id), "bad")
        return visit.go("vehicles")
    drawn, rows = visit.site.archive.card(visit.run, context.results, vehicle_id)
    narrowed = {
        "": rows,
        **{log: rows.filter(log=log) for log in words.LOGS},
        SET_ASIDE: rows.filter(~pl.col("is_kept")),
    }
    names = {"": Text("All"), **words.LOGS, SET_ASIDE: Text("Set aside")}
    return visit.show(
        "vehicle",
        card=shown_card(context, drawn),
        only=only,
        narrowings=[(key, names[key], len(own)) for key, own in narrowed.items() if len(own)],
        page=one_page(narrowed.get(only, rows).reverse(), page),
        when=_when,
        record_name=_record_name,
        details_of=partial(_details, context.results.currency),
    )


def _when(time: datetime | None) -> str:
    return f"{time:%Y-%m-%d %H:%M}".removesuffix(" 00:00") if time else NO_VALUE


def _record_name(row: dict[str, Any]) -> str:
    return words.MEANINGS.get(row["kind"]) or (row["time"] and RECORDS.get(row["log"])) or words.LOGS[row["log"]]


def _details(currency: str, row: dict[str, Any]) -> list[str]:
    details = [row["words"]]
    if row["log"] == "assignments":
        details = [
            Text("{name}: {value}", name=grouping_name(name), value=value)
            for name, value in json.loads(row["words"] or "{}").items()
        ]
    if row["value"] is not None:
        value = fixed(row["value"], int(row["value"] != round(row["value"])))
        details.append(Text("{first} {rest}", first=value, rest=words.UNITS.get(row["unit"], "")))
    if row["until"]:
        details.append(Text("until {time}", time=_when(row["until"])))
    if row["cost"] is not None:
        details.append(Text("cost {cost} {currency}", cost=plain(row["cost"]), currency=currency))
    return [detail for detail in details if detail]
