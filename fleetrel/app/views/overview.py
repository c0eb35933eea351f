"""The first view: a run's doubts, headline figures and actions; and starting a run and watching it."""

import json
from datetime import date
from typing import Annotated

from fastapi import APIRouter, Form, Response

from estimators.metrics import METRICS
from estimators.results import FLEET, HEADLINES
from estimators.text import Text
from fleetrel.app import words
from fleetrel.app.visit import Visit, Visiting, message_of, without_addresses
from pipelines.definitions.errors import InputError
from reports.sections.context import Context
from reports.summary import doubt_lines, leading_actions

TOTALS = ("vehicles", "usage", "failures")

router = APIRouter()


@router.get("/")
def overview(visit: Visiting) -> Response:
    """The chosen run at a glance, or a welcome if there is none."""
    if visit.site.is_running and visit.asked_run is None:
        return visit.go("progress")
    context, tray = visit.context, visit.site.tray
    try:
        has_inbox, is_outdated = bool(tray.in_inbox()), _is_outdated(visit)
    except InputError as error:
        visit.tell(message_of(error), "bad")
        has_inbox = is_outdated = False
    doubts = doubt_lines(context.results) if context else []
    return visit.show(
        "overview",
        waiting=list(tray.waiting()),
        has_inbox=has_inbox,
        is_outdated=is_outdated,
        tiles=_tiles(context) if context else [],
        totals=[
            (METRICS[name].title, context.cell(name).text, context.unit(name)) for name in TOTALS if context.has(name)
        ]
        if context
        else [],
        doubts=doubts,
        # The settings that a doubt's fix names can be changed beside it.
        asked=[key for key in words.SETTINGS if any((key if "_" in key else f"{key} =") in fix for _, fix in doubts)],
        actions=leading_actions(context.results) if context else [],
    )


def _is_outdated(visit: Visit) -> bool:
    """Whether the files or the settings have changed since the latest run."""
    if visit.run is None or visit.asked_run is not None:
        return False
    ledger, tray = visit.site.archive.ledger(), visit.site.tray
    refusals = visit.context.facts.refused if visit.context else []
    has_new = any(not any(why.startswith(name) for why in refusals) for name in visit.site.unloaded())
    has_other_settings = tray.config_file.exists() and tray.config().stated() != json.loads(visit.run.config)
    return has_new or has_other_settings or ledger.step > visit.run.last_step


def _tiles(context: Context) -> list[dict[str, object]]:
    tiles: list[dict[str, object]] = []
    for name in HEADLINES:
        metric, estimate = METRICS[name], context.results.figures[name, FLEET].estimate
        cell = context.cell(name)
        is_known = estimate.value is not None
        unit, reason = (context.unit(name), "") if is_known else ("", estimate.note)
        tiles.append(
            {
                "name": name,
                "title": metric.title,
                "value": cell.text,
                "unit": unit,
                "limits": cell.limits,
                "reason": reason,
            }
        )
    return tiles


@router.post("/run")
def start(
    visit: Visiting, first: Annotated[date | None, Form()] = None, last: Annotated[date | None, Form()] = None
) -> Response:
    """Start a run, on all the records or on a period."""
    if first and last and first > last:
        visit.tell(Text("The first day is after the last. Swap them."), "bad")
        return visit.go()
    with visit.changing():
        visit.site.start_run(first, last)
        return visit.go("progress", run=None)
    return visit.go()


@router.get("/progress")
def progress(visit: Visiting) -> Response:
    """The stages of the run that was last started here, or why it failed. Once it is recorded, its overview."""
    job = visit.site.job
    if job is None or (job.ending and job.ending.number):
        return visit.go()
    ending, seconds = job.ending, job.seconds
    problem = ending and (words.BUSY if ending.was_busy else without_addresses(ending.problem))
    stages = {name: title for name, title in words.STAGES.items() if name != "periods" or name in seconds}
    return visit.show("progress", stages=stages, seconds=seconds, problem=problem, options=job.options)
