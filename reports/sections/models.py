"""The reliability models. Each opens with its answer and its charts, and folds its results and inputs."""

from collections.abc import Sequence
from dataclasses import replace

from estimators.models.labels import input_label, input_unit_metric
from estimators.models.result import ModelResult
from estimators.text import Text, sentences
from reports.blocks import Block, Cell, Fold, Paragraph, Section, Table
from reports.sections.context import Context, estimate_cell, together, without_empty_columns
from reports.sections.model_charts import across_entries, of_entry
from reports.wording import WITHHELD

QUESTIONS = {
    "task": Text("Task: can the fleet do this job?"),
    "program": Text("Program: is it worth its cost?"),
    "demand": Text("Demand: how many repairs, and how much labor?"),
    "workshop": Text("Workshop: where will they be done?"),
    "life_cycle": Text("Life cycle: where is reliability won and lost?"),
    "service_interval": Text("Service interval: how often to service?"),
}
LABELS = {
    "task": Text("A task"),
    "program": Text("Programs"),
    "demand": Text("Repair demand"),
    "workshop": Text("Workshops"),
    "life_cycle": Text("Life cycle"),
    "service_interval": Text("Service interval"),
}
# The entries of these models are compared, so their answer and charts come once, before all the entries.
COMPARED = ("program", "workshop", "life_cycle")


def section(context: Context, table: str) -> Section:
    """The view of one model. A model without an entry gets none."""
    sheets = [sheet for sheet in context.results.shown_sheets if sheet.table == table]
    if sheets and _is_blank(sheets):
        return Section(table, QUESTIONS[table], lacks=_what_is_missing(sheets[0]))
    return Section(table, QUESTIONS[table], model_blocks(context, table, sheets) if sheets else (), label=LABELS[table])


def _is_blank(sheets: Sequence[ModelResult]) -> bool:
    # With nothing known p_operational is still 1, from defaults alone, and the usage to come needs no failure log.
    known = {name for sheet in sheets for name, estimate in sheet.results.items() if estimate.value is not None}
    idle = {"task": {"p_operational"}, "demand": {"usage"}}.get(sheets[0].table, set())
    return known <= idle and not any(sheet.advice for sheet in sheets)


def model_blocks(context: Context, table: str, sheets: Sequence[ModelResult]) -> list[Block]:
    """All that is shown of one model's entries."""
    if _is_blank(sheets):
        return [Paragraph(_what_is_missing(sheets[0]), "quiet")]
    # The sum of the demand entries answers for the whole fleet, so it leads.
    sheets = sorted(sheets, key=lambda sheet: not _is_sum(sheet))
    # A warning that holds for every entry is said once, under the first answer.
    entries = [sheet for sheet in sheets if not _is_sum(sheet)]
    shared = [warning for warning in entries[0].warnings if all(warning in entry.warnings for entry in entries)]
    cautions: list[Block] = [Paragraph(sentences(*shared), "caution")]
    blocks: list[Block] = []
    answer = next((sheet.advice for sheet in sheets if sheet.advice), "")
    if table in COMPARED:
        blocks += [_answer(answer, sheets[-1]), *across_entries(table, sheets), *cautions]
    for place, sheet in enumerate(sheets):
        name = (
            Text("All entries") if _is_sum(sheet) else "" if sheet.name == "default" and not sheets[1:] else sheet.name
        )
        own = Paragraph(sentences(*(warning for warning in sheet.warnings if warning not in shared)), "caution")
        metrics = [f"{table}.{result}" for result in sheet.results]
        tables = [
            context.figures(Text("Results"), metrics, (table, sheet.name), sheet.warnings),
            inputs_table(context, sheet),
        ]
        title = _of(name, Text("Results and inputs"))
        if table in COMPARED:
            advice = Paragraph(sheet.advice if sheet.advice != answer else "")
            blocks += [
                replace(own, text=_of(name, own.text)),
                Fold(title, [advice, *of_entry(context, sheet), *tables]),
            ]
        else:
            said = _answer(sheet.advice, sheet)
            blocks += [replace(said, text=_of(name, said.text)), *of_entry(context, sheet)]
            blocks += [*(() if place else cautions), own, Fold(title, tables)]
    return blocks


def _of(name: str, text: str) -> str:
    """The text, after the name of the entry that it is about."""
    return Text("{name}: {value}", name=name, value=text) if name and text else text


def _is_sum(sheet: ModelResult) -> bool:
    return (sheet.table, sheet.name) == ("demand", "all")


def _answer(advice: str, sheet: ModelResult) -> Paragraph:
    """The advice, or else what it would take to give some."""
    if advice:
        return Paragraph(advice, "advice")
    if any(estimate.doubt for estimate in sheet.results.values()):
        return Paragraph(WITHHELD, "lead")
    if sheet.table == "program" and "rank" not in sheet.results:
        return Paragraph(Text("Add a second [[program]] entry to compare with this baseline."), "lead")
    lacking = any(estimate.value is None for estimate in sheet.results.values())
    return Paragraph(_what_is_missing(sheet) if lacking else Text("The results are below."), "lead")


def _what_is_missing(sheet: ModelResult) -> str:
    reason = next(estimate.note for estimate in sheet.results.values() if estimate.value is None)
    return sentences(reason, Text("The table to add or complete is [[{table}]].", table=sheet.table))


def inputs_table(context: Context, sheet: ModelResult) -> Table:
    """Each input with its value, unit and origin. Notes stand once each below."""
    rows: list[list[Cell | str]] = []
    noted: dict[str, list[str]] = {}
    for name, known in sheet.inputs.items():
        label = input_label(sheet.table, name)
        rows.append([context.with_unit(label, input_unit_metric(name)), estimate_cell(known.estimate), known.origin])
        if known.estimate.note:
            noted.setdefault(known.estimate.note, []).append(label)
    notes = [Text("{name}: {value}", name=together(labels), value=note) for note, labels in noted.items()]
    columns = [Text("Input"), Text("Value"), Text("Origin")]
    return without_empty_columns(Table(Text("Inputs"), columns, rows, footnotes=notes))
