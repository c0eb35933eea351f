"""The headline figures as a short table, for the terminal and for Prefect."""

import re
from collections import Counter
from pathlib import Path

import polars as pl

from estimators.actions import Action
from estimators.digits import write
from estimators.metrics import METRICS
from estimators.results import FLEET, HEADLINES, Figure, Results, RunFacts
from estimators.text import Text, listed, sentences, split
from reports.wording import shown_unit

SUMMARY_COLUMNS = ("Figure", "Value", "Limits", "Unit", "Note")
LEADING_ACTIONS = 5
Row = tuple[str, str, str, str, str]


def figure_row(figure: Figure, results: Results) -> Row:
    """A figure under SUMMARY_COLUMNS. A model's warnings are left out of its note, since they follow its table."""
    metric, estimate = figure.declared, figure.estimate
    value, limits = write(estimate, metric.unit)
    unit = shown_unit(figure.metric, results) if estimate.value is not None or limits else ""
    doubted = f"Doubted: {estimate.doubt}." if estimate.doubt else ""
    warnings = (w for sheet in results.sheets if (sheet.table, sheet.name) == figure.group for w in sheet.warnings)
    said = {part for warning in warnings for part in split(warning)} if estimate.value is not None else set()
    note = sentences(doubted, *(part for part in split(estimate.note) if part not in said))
    return f"{metric.title} {metric.symbol}".strip(), value, limits, unit, note


def run_title(results: Results, facts: RunFacts) -> str:
    """The run's number and its period."""
    period = ", {} to {}".format(*results.period) if results.period else ""
    return f"Run {facts.number or '(not recorded)'}{period}"


def summary_rows(results: Results) -> list[Row]:
    """The fleet's totals and its headline figures."""
    names = ("vehicles", "usage", "failures", *HEADLINES)
    return [figure_row(results.figures[name, FLEET], results) for name in names]


def doubt_lines(results: Results) -> list[tuple[str, str]]:
    """Each doubt in words, with its fix. Those that reach a headline figure come first, and name those figures."""
    lines = {}
    for doubt in sorted(results.doubts, key=lambda doubt: not results.doubted_headlines(doubt.code)):
        symbols = [METRICS[name].symbol for name in results.doubted_headlines(doubt.code)]
        reach = Text("This puts in doubt: {names}.", names=listed(symbols, len(symbols))) if symbols else ""
        lines[sentences(doubt.detail, reach)] = doubt.fix
    return list(lines.items())


def leading_actions(results: Results) -> list[Action]:
    """The first few, with the best of each kind before a second of any. Data to fix stand among the doubts."""
    seen: Counter[tuple[str, str]] = Counter()
    turns: list[tuple[int, int, Action]] = []
    for action in results.actions:
        if action.action != "fix_data":
            kind = action.action, "" if action.action == "inspect" else action.subject
            turns.append((seen[kind], len(turns), action))
            seen[kind] += 1
    return [action for _, _, action in sorted(sorted(turns)[:LEADING_ACTIONS], key=lambda turn: turn[1])]


def finding_lines(results: Results) -> list[str]:
    """Each kind of finding in words, with how many there are and where the first is."""
    kinds = results.findings.group_by("code", "action").agg(pl.len(), pl.col("file", "line").first())
    lines = []
    for code, action, count, file, line in kinds.sort("len", "code", "action", descending=[True, False, False]).rows():
        place = f"{file}:{line}" if line else file
        first = f", {'the first ' if count > 1 else ''}at {place}" if place else ""
        lines.append(f"{results.finding_titles.get(code, code)}: {count:,} {action}{first} ({code})")
    return lines


def markdown_summary(results: Results, facts: RunFacts, report: Path) -> str:
    """The doubts, figures and alerts as Markdown, in which text from the data stays text."""

    def text(cell: object) -> str:
        return re.sub(r"([\\`*_\[\]<>|&!#~:@])", r"\\\1", " ".join(str(cell).split()))

    rows = [SUMMARY_COLUMNS, ("---",) * len(SUMMARY_COLUMNS), *summary_rows(results)]
    return "\n".join(
        [
            f"# {run_title(results, facts)}\n",
            *(f"- **Doubt:** {text(doubt)} {text(fix)}\n" for doubt, fix in doubt_lines(results)),
            *("| " + " | ".join(map(text, row)) + " |" for row in rows),
            "",
            *(f"- **Alert:** {text(alert.message)}" for alert in facts.alerts),
            f"\nReport: {text(report)}",
        ]
    )
