"""What `run` and `model` print."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from estimators.results import Results
    from pipelines.orchestration.stages import Outcome
from fleetrel._printing.terminal import complain, say, show_table

DOUBTS_SHOWN = 12


def show_outcome(outcome: Outcome, out: Path | None) -> None:
    """Doubts first, then the figures, what became of the files, and what to do."""
    from reports.summary import SUMMARY_COLUMNS, doubt_lines, finding_lines, leading_actions, run_title, summary_rows

    results, facts, loaded = outcome.results, outcome.published.facts, outcome.loaded
    if doubts := doubt_lines(results):
        shown = (f"  - {doubt}\n    Fix: {fix}" for doubt, fix in doubts[:DOUBTS_SHOWN])
        more = [f"  ... and {len(doubts) - DOUBTS_SHOWN:,} more in doubts.csv."] if len(doubts) > DOUBTS_SHOWN else []
        say(
            "",
            "Doubts. A figure that they reach is marked, and may be wrong by more than its limits show:",
            *shown,
            *more,
        )
    show_table(run_title(results, facts), SUMMARY_COLUMNS, summary_rows(results))
    findings = finding_lines(results)
    actions = leading_actions(results)
    say(
        "",
        f"Files: {len(loaded.stored)} loaded, {len(loaded.unchanged)} already known, {len(loaded.refused)} refused.",
        "Findings, each row of which is in findings.csv:" if findings else "Findings: none.",
        *(f"  {line}" for line in findings),
        *(f"Note: {note}" for note in (*loaded.notices, *results.cautions)),
        *(f"Alert: {alert.message}" for alert in facts.alerts if alert.kind != "refused_file"),
        *([f"What to do, of {len(results.actions):,} in actions.csv:"] if actions else []),
        *(f"  {action.reason}" for action in actions),
        *(
            f"Report for {p.facts.label}, revision {p.facts.revision}: {p.folder / 'report.html'}"
            for p in outcome.periodic
        ),
        f"Report: {(out or outcome.published.folder) / 'report.html'}",
    )
    for message in loaded.refused:
        complain(f"Refused {message}")


def show_models(results: Results, out: Path | None) -> None:
    from reports.summary import SUMMARY_COLUMNS, figure_row

    for sheet in results.shown_sheets:
        figures = (results.figures[f"{sheet.table}.{name}", (sheet.table, sheet.name)] for name in sheet.results)
        rows = [(figure.metric, *figure_row(figure, results)[1:]) for figure in figures]
        show_table(f"[[{sheet.table}]] {sheet.name}", SUMMARY_COLUMNS, rows)
        if sheet.advice or sheet.warnings:
            say(*filter(None, (sheet.advice, *sheet.warnings)))
    say("", f"Report: {out / 'report.html'}" if out else "Add --out DIR for a report and estimates.csv.")
