"""Which views a report has, and in what order."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial

from estimators.text import Text
from reports.blocks import Section
from reports.sections import (
    actions,
    availability,
    decisions_costs,
    decisions_parts,
    decisions_renewal,
    decisions_services,
    diagnostics,
    doubts,
    factors,
    flow,
    forecast,
    groups,
    models,
    provenance,
    quality,
    repairs,
    subsystems,
    vehicles,
)
from reports.sections.context import Context

MakeSection = Callable[[Context], Section]
FAILURES = (flow.section, factors.section, groups.section, subsystems.section, vehicles.section, forecast.section)
REPAIRS = (availability.section, repairs.section, diagnostics.section, decisions_renewal.section)
PLANNING = (decisions_parts.section, decisions_services.section, decisions_costs.section)
EVIDENCE = (quality.section, provenance.section)
NO_MODEL = Text("No model has the inputs that it needs.")


@dataclass(frozen=True)
class Chapter:
    """Views that stand together in the menu. A link to its `id`, if it has one, leads to the first of them."""

    title: str
    sections: list[Section]
    id: str = ""


def contents(context: Context) -> tuple[list[Chapter], list[Section]]:
    """The chapters that have a view, and the sections that lack their data."""
    chapters = _of_a_run(context) if context.results.logs else _of_a_scenario(context)
    lacking = [section for chapter in chapters for section in chapter.sections if section.lacks]
    filled = [replace(chapter, sections=[s for s in chapter.sections if s.blocks]) for chapter in chapters]
    # A link to a chapter must lead somewhere even if none of its views is filled.
    emptied = [Section(c.id, c.title, lacks=NO_MODEL) for c in filled if c.id and not c.sections]
    return [chapter for chapter in filled if chapter.sections], lacking + emptied


def _of_a_run(context: Context) -> list[Chapter]:
    # Doubts that leave the headline figures alone are for the auditor, and must not alarm a manager.
    is_grave = any(doubt.grave for doubt in doubts.shown_doubts(context.results, context.results.doubts))
    first, evidence = ((doubts.section,), EVIDENCE) if is_grave else ((), (doubts.section, *EVIDENCE))
    return [
        Chapter("", _made(context, (*first, actions.section))),
        Chapter(Text("Vehicles and failures"), _made(context, FAILURES)),
        Chapter(Text("Repairs"), _made(context, REPAIRS)),
        Chapter(Text("Planning"), _made(context, PLANNING)),
        _models(context),
        Chapter(Text("Evidence"), [make(context) for make in evidence]),
    ]


def _of_a_scenario(context: Context) -> list[Chapter]:
    priced = any(metric == "replacement.usage" for metric, _ in context.results.figures)
    return [
        *([_models(context)] if context.results.sheets else []),
        Chapter(Text("Planning"), _made(context, [decisions_costs.section] if priced else [])),
        Chapter(Text("Evidence"), [provenance.section(context)]),
    ]


def _models(context: Context) -> Chapter:
    makers = [partial(models.section, table=table) for table in models.QUESTIONS]
    return Chapter(Text("Reliability models"), _made(context, makers), "models")


def _made(context: Context, makers: Iterable[MakeSection]) -> list[Section]:
    """The sections, each with the doubts on the figures that it shows."""
    sections = []
    for make in makers:
        context.doubts_met.clear()
        section = make(context)
        sections.append(
            replace(section, blocks=doubts.with_its_doubts(context, section)) if section.blocks else section
        )
    return sections
