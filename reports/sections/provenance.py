"""Methods and provenance: what an auditor needs to repeat the run."""

import json
from typing import Any

from estimators.digits import NO_VALUE, percent
from estimators.metrics import METRICS
from estimators.results import FLEET, HEADLINES, SinceLastRun
from estimators.text import Text, listed, rounded
from reports.blocks import Code, Formulas, Heading, Paragraph, Section, Table
from reports.sections.context import TABLE_ROWS, Context, number_cell, top_rows_note
from reports.sections.quality import FILES, file_name


def section(context: Context) -> Section:
    results, facts = context.results, context.facts
    blocks: list[Any] = []
    if results.logs:
        files = results.files.unique(["file", "sha256"], maintain_order=True)
        hashes = [[file_name(row | {"sheet": None}), row["sha256"]] for row in files.tail(FILES).to_dicts()]
        said = Text(
            "Limits are at {share} confidence. Select any figure to see its formula, its checks and its sources.",
            share=percent(results.confidence),
        )
        blocks = [
            Paragraph(said),
            Formulas([context.explain(results.figures[name, FLEET]) for name in HEADLINES]),
            Table(Text("Alerts"), [Text("Alert")], [[alert.message] for alert in facts.alerts[:TABLE_ROWS]]),
            *(_since(facts.since_last) if facts.since_last else ()),
            Heading(Text("Provenance")),
            Code(
                Text("To rebuild this run from the archived files, and compare:"),
                f"fleetrel verify --run {facts.number}" if facts.number else "",
            ),
            Table(
                Text("Source files"), [Text("File"), "SHA-256"], hashes, top_rows_note(FILES, len(files), "run.json")
            ),
        ]
    versions = ", ".join(f"{name} {version}" for name, version in facts.versions.items())
    configuration = "\n".join(
        f"{key}: {json.dumps(value, ensure_ascii=False)}" for key, value in facts.configuration.items()
    )
    blocks += [Code(Text("Versions:"), versions), Code(Text("Configuration:"), configuration or "{}")]
    return Section("provenance", Text("Methods and provenance"), blocks)


def _since(since: SinceLastRun) -> list[Any]:
    moved = [
        [
            METRICS[move.metric].title,
            *(NO_VALUE if value is None else rounded(value, 6) for value in (move.before, move.after)),
            listed(move.files) if move.files else "",
        ]
        for move in since.moved
    ]
    arrivals: list[list[Any]] = [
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
        ),
    ]
