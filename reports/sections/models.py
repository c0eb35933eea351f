"""The five reliability models: what to do, a chart, the results, and where each input came from."""

from collections.abc import Sequence
from typing import Any

from estimators.models.result import ModelResult
from estimators.text import Text, sentences
from reports.blocks import Cell, Heading, Paragraph, Section, Table
from reports.sections.context import Context, estimate_cell
from reports.sections.model_charts import across_entries, of_entry

QUESTIONS = {
    "task": Text("Task: can the fleet do this job?"),
    "program": Text("Program: is it worth its cost?"),
    "demand": Text("Demand: how many repairs, and how much labor?"),
    "workshop": Text("Workshop: where will they be done?"),
    "life_cycle": Text("Life cycle: where is reliability won and lost?"),
    "service_interval": Text("Service interval: how often to service?"),
}


def section(context: Context) -> Section:
    blocks: list[Any] = []
    for table, question in QUESTIONS.items():
        sheets = [sheet for sheet in context.results.shown_sheets if sheet.table == table]
        if sheets:
            blocks += [Heading(question), *_model(context, table, sheets)]
    return Section("models", Text("Reliability models"), blocks)


def _model(context: Context, table: str, sheets: Sequence[ModelResult]) -> list[Any]:
    # With nothing known p_operational is still 1, from defaults alone.
    known = (name for sheet in sheets for name, estimate in sheet.results.items() if estimate.value is not None)
    if set(known) <= {"p_operational"} and not any(sheet.advice for sheet in sheets):
        reason = max((estimate.note for estimate in sheets[0].results.values()), key=len)
        return [
            Paragraph(sentences(reason, Text("The table to add or complete is [[{table}]].", table=table)), "quiet")
        ]
    compared = across_entries(table, sheets)
    blocks = [*(Paragraph(sheet.advice, "advice") for sheet in sheets), *compared] if compared else []
    warnings = dict.fromkeys(warning for sheet in sheets for warning in sheet.warnings)
    shared = [warning for warning in warnings if all(warning in sheet.warnings for sheet in sheets if sheet.inputs)]
    blocks += [Paragraph(warning, "caution") for warning in shared]
    for sheet in sheets:
        group, metrics = (table, sheet.name), [f"{table}.{name}" for name in sheet.results]
        if len(sheets) > 1 or sheet.name != "default":
            blocks.append(Paragraph(sheet.name if sheet.inputs or table != "demand" else Text("All entries"), "entry"))
        blocks += [] if compared else [Paragraph(sheet.advice, "advice")]
        blocks += [Paragraph(warning, "caution") for warning in sheet.warnings if warning not in shared]
        results = context.figures(Text("Results"), metrics, group, sheet.warnings)
        blocks += [*of_entry(context, sheet), results, _inputs(sheet)]
    return blocks


def _inputs(sheet: ModelResult) -> Table:
    inputs = sheet.inputs.items()
    rows: list[list[Cell | str]] = [[name, estimate_cell(known.estimate), known.origin] for name, known in inputs]
    noted: dict[str, list[str]] = {}
    for name, known in inputs:
        noted.setdefault(known.estimate.note, []).append(name)
    notes = [Text("{name}: {value}", name=", ".join(names), value=note) for note, names in noted.items() if note]
    return Table(Text("Inputs"), [Text("Key"), Text("Value"), Text("Origin")], rows, footnotes=notes)
