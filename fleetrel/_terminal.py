"""What the commands print. Text from the data is never taken for markup, and cannot send the terminal commands."""

from __future__ import annotations

import re
import shlex
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from rich.console import Console
from rich.table import Table

if TYPE_CHECKING:
    import polars as pl

    from pipelines.audit.explain import Explanation
    from pipelines.onboarding.writer import Proposal
    from pipelines.stages import Outcome, Progress
    from reports.results import Results

ROWS_SHOWN = 40
DOING = {
    "prefect": "Starting Prefect (--direct skips this)",
    "load": "Loading files",
    "timeline": "Cleaning odometers and placing failures",
    "estimate": "Estimating",
    "models": "Evaluating the models",
    "report": "Writing the report",
    "periods": "Writing periodic reports",
}


def _console(stderr: bool = False) -> Console:
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False)


def _safe(text: object) -> str:
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", "" if text is None else str(text))


def say(*lines: str) -> None:
    _console().print(_safe("\n".join(lines)), soft_wrap=True)


def complain(message: str) -> None:
    _console(stderr=True).print(_safe(message), style="red", soft_wrap=True)


@contextmanager
def stage_progress() -> Iterator[Progress]:
    console = _console(stderr=True)
    with console.status("") as status:

        def progress(stage: str, seconds: float | None) -> None:
            if seconds is None:
                status.update(DOING[stage])
            else:
                console.print(f"{DOING[stage]:<42}{seconds:6.1f} s", style="dim")

        yield progress


def _table(title: str, columns: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    table, console = Table(box=None, header_style="bold"), _console()
    for column in columns:
        table.add_column(column, overflow="fold")
    for row in rows:
        table.add_row(*map(_safe, row))
    if not console.is_terminal:
        console.width = 400
    console.print(f"\n{_safe(title)}", style="bold")
    console.print(
        "\n".join("".join(part.text for part in line).rstrip() for line in console.render_lines(table, pad=False))
    )


def show_frame(title: str, frame: pl.DataFrame) -> None:
    _table(title, frame.columns, frame.rows())


def show_outcome(outcome: Outcome, out: Path | None) -> None:
    from reports.summary import SUMMARY_COLUMNS, run_title, summary_rows

    results, facts, loaded = outcome.results, outcome.published.facts, outcome.loaded
    _table(run_title(results, facts), SUMMARY_COLUMNS, summary_rows(results))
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
        _table(f"[[{sheet.table}]] {sheet.entry.name}", SUMMARY_COLUMNS, rows)
        if sheet.advice or sheet.warnings:
            say(*filter(None, (sheet.advice, *sheet.warnings)))
    say("", f"Report: {out / 'report.html'}" if out else "Add --out DIR for a report and estimates.csv.")


def show_explanation(explanation: Explanation, export: Path | None) -> None:
    say(*explanation.lines)
    for (role,), rows in explanation.rows.group_by("role", maintain_order=True):
        shown = [
            f"  {file}:{line}  {vehicle or ''}  {detail}"
            for _, file, line, vehicle, detail in rows.head(ROWS_SHOWN).rows()
        ]
        say("", f"{role} ({len(rows):,}):", *shown)
        if len(rows) > ROWS_SHOWN:
            say(f"  ... and {len(rows) - ROWS_SHOWN:,} more. --export FILE writes them all.")
    if export:
        say("", f"All {len(explanation.rows):,} rows are in {export}")


def show_proposal(proposal: Proposal, target: Path, paths: Sequence[Path]) -> None:
    say(*proposal.summary)
    if proposal.doubts:
        say("", "Unsure of these; each is marked CHECK in the file:", *(f"  {doubt}" for doubt in proposal.doubts))
    say("", f"Wrote {target}. Read it, then: fleetrel run {shlex.join([*map(str, paths), '--config', str(target)])}")
    for message in proposal.refused:
        complain(f"Left out {message}")
