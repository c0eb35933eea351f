"""The headline figures as a short table, for the terminal and for Prefect."""

import re
from pathlib import Path

from estimators.digits import write
from estimators.results import FLEET, HEADLINES, Figure, Results, RunFacts
from reports.tables import unit_of

SUMMARY_COLUMNS = ("Figure", "Value", "Limits", "Unit", "Note")
Row = tuple[str, str, str, str, str]


def figure_row(figure: Figure, results: Results) -> Row:
    metric, estimate = figure.declared, figure.estimate
    value, limits = write(estimate, metric.unit)
    unit = unit_of(figure.metric, results.unit) if estimate.value is not None or limits else ""
    return f"{metric.title} {metric.symbol}".strip(), value, limits, unit, estimate.note


def run_title(results: Results, facts: RunFacts) -> str:
    period = ", {} to {}".format(*results.period) if results.period else ""
    return f"Run {facts.number or '(not recorded)'}{period}"


def summary_rows(results: Results) -> list[Row]:
    names = ("vehicles", "usage", "failures", *HEADLINES)
    return [figure_row(results.figures[name, FLEET], results) for name in names]


def markdown_summary(results: Results, facts: RunFacts, report: Path) -> str:
    def text(cell: object) -> str:
        return re.sub(r"([\\`*_\[\]<>|&!#~:@])", r"\\\1", " ".join(str(cell).split()))

    rows = [SUMMARY_COLUMNS, ("---",) * len(SUMMARY_COLUMNS), *summary_rows(results)]
    return "\n".join(
        [
            f"# {run_title(results, facts)}\n",
            *("| " + " | ".join(map(text, row)) + " |" for row in rows),
            "",
            *(f"- **Alert:** {text(alert.message)}" for alert in facts.alerts),
            f"\nReport: {text(report)}",
        ]
    )
