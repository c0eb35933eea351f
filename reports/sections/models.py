"""The five reliability models. Each opens with its answer and its charts, and folds its results and inputs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from estimators.models.labels import input_label, input_unit_metric
from estimators.models.result import ModelResult
from estimators.text import Text, sentences
from reports.blocks import Cell, Heading, Paragraph, Section, Table
from reports.sections.context import Context, estimate_cell, without_empty_columns
from reports.sections.model_charts import across_entries, of_entry

QUESTIONS = {
    "task": Text("Task: can the fleet do this job?"),
    "program": Text("Program: is it worth its cost?"),
    "demand": Text("Demand: how many repairs, and how much labor?"),
    "workshop": Text("Workshop: where will they be done?"),
    "life_cycle": Text("Life cycle: where is reliability won and lost?"),
    "service_interval": Text("Service interval: how often to service?"),
}
# The entries of these models are compared, so their answer and charts come once, before all the entries.
COMPARED = ("program", "workshop", "life_cycle")


def section(context: Context) -> Section:
    """The section on all the models that have an entry."""
    blocks: list[Any] = []
    for table, question in QUESTIONS.items():
        sheets = [sheet for sheet in context.results.shown_sheets if sheet.table == table]
        if sheets:
            blocks += [Heading(question), *model_blocks(context, table, sheets)]
    return Section("models", Text("Reliability models"), blocks)


def model_blocks(context: Context, table: str, sheets: Sequence[ModelResult]) -> list[Any]:
    """All that is shown of one model's entries."""
    # With nothing known p_operational is still 1, from defaults alone.
    known = {name for sheet in sheets for name, estimate in sheet.results.items() if estimate.value is not None}
    if known <= {"p_operational"} and not any(sheet.advice for sheet in sheets):
        return [Paragraph(_what_is_missing(sheets[0]), "quiet")]
    # The sum of the demand entries answers for the whole fleet, so it leads.
    sheets = sorted(sheets, key=lambda sheet: not _is_sum(sheet))
    # A warning that holds for every entry is said once, under the first answer.
    entries = [sheet for sheet in sheets if not _is_sum(sheet)]
    shared = [warning for warning in entries[0].warnings if entries[1:] and all(warning in e.warnings for e in entries)]
    cautions = [Paragraph(warning, "caution") for warning in shared]
    blocks: list[Any] = []
    if table in COMPARED:
        answer = next((sheet.advice for sheet in sheets if sheet.advice), "")
        blocks += [_answer(answer, sheets[-1]), *across_entries(table, sheets), *cautions]
    for place, sheet in enumerate(sheets):
        if len(sheets) > 1 or sheet.name != "default":
            blocks.append(Paragraph(Text("All entries") if _is_sum(sheet) else sheet.name, "entry"))
        if table not in COMPARED:
            blocks.append(_answer(sheet.advice, sheet))
        elif place and sheet.advice != answer:
            blocks.append(Paragraph(sheet.advice))
        own = [warning for warning in sheet.warnings if warning not in shared]
        metrics = [f"{table}.{name}" for name in sheet.results]
        results = context.figures(Text("Results"), metrics, (table, sheet.name), sheet.warnings)
        blocks += [*of_entry(context, sheet), *(Paragraph(warning, "caution") for warning in own)]
        blocks += cautions if place == 0 and table not in COMPARED else []
        blocks += [replace(results, folded=True), inputs_table(context, sheet)]
    return blocks


def _is_sum(sheet: ModelResult) -> bool:
    return (sheet.table, sheet.name) == ("demand", "all")


def _answer(advice: str, sheet: ModelResult) -> Paragraph:
    """The advice, or else what it would take to give some."""
    if advice or _is_sum(sheet):
        return Paragraph(advice, "advice")
    if sheet.table == "program" and "rank" not in sheet.results:
        return Paragraph(Text("Add a second [[program]] entry to compare with this baseline."), "quiet")
    lacking = any(estimate.value is None for estimate in sheet.results.values())
    return Paragraph(_what_is_missing(sheet) if lacking else "", "quiet")


def _what_is_missing(sheet: ModelResult) -> str:
    reason = max((estimate.note for estimate in sheet.results.values() if estimate.value is None), key=len)
    return sentences(reason, Text("The table to add or complete is [[{table}]].", table=sheet.table))


def inputs_table(context: Context, sheet: ModelResult) -> Table:
    """Each input with its value, unit and origin. Notes stand once each below."""
    rows: list[list[Cell | str]] = []
    noted: dict[str, list[str]] = {}
    for name, known in sheet.inputs.items():
        label, unit = input_label(sheet.table, name), context.unit(input_unit_metric(name))
        rows.append([label, estimate_cell(known.estimate), unit, known.origin])
        if known.estimate.note:
            noted.setdefault(known.estimate.note, []).append(label)
    notes = [Text("{name}: {value}", name=_joined(labels), value=note) for note, labels in noted.items()]
    columns = [Text("Input"), Text("Value"), Text("Unit"), Text("Origin")]
    return without_empty_columns(Table(Text("Inputs"), columns, rows, folded=True, footnotes=notes))


def _joined(labels: list[str]) -> str:
    return Text("{first}; {rest}", first=labels[0], rest=_joined(labels[1:])) if labels[1:] else labels[0]
