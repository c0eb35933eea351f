"""Methods and provenance: what an auditor needs to repeat the run."""

import json

from estimators.digits import NO_VALUE, percent
from estimators.metrics import METRICS
from estimators.results import FLEET, HEADLINES, PeriodComparison, SinceLastRun
from estimators.text import Text, listed, rounded
from reports.blocks import Block, Cell, Code, Fold, Formulas, Heading, Paragraph, Section, Table
from reports.recognizing import stored
from reports.sections.context import TABLE_ROWS, Context, number_cell, top_rows_note
from reports.sections.overview import both_sides
from reports.sections.quality import FILES
from reports.wording import days, period_name


def section(context: Context) -> Section:
    """How to prove the run, its alerts and what moved, and then the formulas, files and settings, folded."""
    results, facts = context.results, context.facts
    versions = ", ".join(f"{name} {version}" for name, version in facts.versions.items())
    configuration = "\n".join(
        f"{key}: {json.dumps(value, ensure_ascii=False)}" for key, value in facts.configuration.items()
    )
    settings = [Code(Text("Versions:"), versions), Code(Text("Configuration:"), configuration or "{}")]
    said = Text(
        "Limits are at {share} confidence. Select any figure to see its formula, its checks and its sources.",
        share=percent(results.confidence),
    )
    blocks = [Paragraph(said, "lead"), *(_of_a_run(context) if results.logs else ())]
    return Section(
        "provenance", Text("Methods and provenance"), [*blocks, Fold(Text("Versions and configuration"), settings)]
    )


def _of_a_run(context: Context) -> list[Block]:
    results, facts = context.results, context.facts
    files = results.files.select("file", "sha256").unique(maintain_order=True)
    hashes_note = top_rows_note(FILES, len(files), "run.json")
    alerts = [[stored(alert.message)] for alert in facts.alerts[:TABLE_ROWS]]
    known = [context.explain(results.figures[name, FLEET]) for name in HEADLINES if context.has(name)]
    verify = f"fleetrel verify --run {facts.number}" if facts.number else ""
    return [
        Code(Text("To rebuild this run from the archived files, and compare:"), verify),
        Table(Text("Alerts"), [Text("Alert")], alerts, top_rows_note(TABLE_ROWS, len(facts.alerts), "run.json")),
        *(_since(facts.since_last) if facts.since_last else ()),
        *([_periods(context, results.comparison)] if results.comparison else ()),
        Fold(Text("The formulas of the headline figures"), [Formulas(known)] if known else []),
        Table(Text("Source files"), [Text("File"), "SHA-256"], files.tail(FILES).rows(), hashes_note, folded=True),
    ]


def _periods(context: Context, comparison: PeriodComparison) -> Table:
    rows: list[list[Cell | str]] = [
        [context.heading(name), *map(Cell, both_sides(name, change)), Text("yes") if change.significant else Text("no")]
        for name in HEADLINES
        if (change := comparison.changes.get(name)) and context.is_sound(name)
    ]
    columns = [Text("Figure"), *map(period_name, (comparison.before, comparison.after)), Text("More than chance")]
    note = Text("A change sets {after} against {before}.", after=days(comparison.after), before=days(comparison.before))
    return Table(Text("The two periods compared"), columns, rows, note, folded=True)


def _since(since: SinceLastRun) -> list[Block]:
    moved = [
        [
            METRICS[move.metric].title,
            *(NO_VALUE if value is None else rounded(value, 6) for value in (move.before, move.after)),
            listed(move.files) if move.files else "",
        ]
        for move in since.moved
    ]
    arrivals: list[list[Cell | str]] = [
        [name, action, *map(number_cell, counts)] for name, action, *counts in since.arrivals[-TABLE_ROWS:]
    ]
    note = top_rows_note(TABLE_ROWS, len(since.arrivals), "run.json")
    return [
        Heading(Text("Since run {run}", run=str(since.run))),
        *map(Paragraph, since.other_causes),
        Paragraph("" if moved else Text("No headline figure has moved since run {run}.", run=str(since.run))),
        Table(Text("Figures that moved"), [Text("Figure"), Text("Before"), Text("Now"), Text("Files")], moved),
        Table(
            Text("What came in"),
            [Text("File"), Text("Action"), Text("Rows"), Text("Earlier rows corrected")],
            arrivals,
            note,
            folded=True,
        ),
    ]
