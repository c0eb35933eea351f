"""What `run` and `model` print."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from estimators.results import Results
    from pipelines.orchestration.stages import Outcome
from fleetrel._printing.terminal import complain, say, show_table


def show_outcome(outcome: Outcome, out: Path | None) -> None:
    from reports.summary import SUMMARY_COLUMNS, run_title, summary_rows

    results, facts, loaded = outcome.results, outcome.published.facts, outcome.loaded
    show_table(run_title(results, facts), SUMMARY_COLUMNS, summary_rows(results))
    counts = results.findings["code"].value_counts().sort("count", "code", descending=[True, False]).rows()
    say(
        "",
        f"Files: {len(loaded.stored)} loaded, {len(loaded.unchanged)} already known, {len(loaded.refused)} refused.",
        "Findings: " + (", ".join(f"{count:,} {code}" for code, count in counts) or "none") + ".",
        *(f"Note: {note}" for note in (*loaded.notices, *results.cautions)),
        *(f"Alert: {alert.message}" for alert in facts.alerts if alert.kind != "refused_file"),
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
        figures = (results.figures[f"{sheet.table}.{name}", (sheet.table, sheet.entry.name)] for name in sheet.results)
        rows = [(figure.metric, *figure_row(figure, results)[1:]) for figure in figures]
        show_table(f"[[{sheet.table}]] {sheet.entry.name}", SUMMARY_COLUMNS, rows)
        if sheet.advice or sheet.warnings:
            say(*filter(None, (sheet.advice, *sheet.warnings)))
    say("", f"Report: {out / 'report.html'}" if out else "Add --out DIR for a report and estimates.csv.")
