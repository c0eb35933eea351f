"""One figure of a run: its formula with the numbers filled in, and the source rows behind it."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl
from packaging.version import Version

from estimators.doubts import Group
from estimators.metrics import Metric, find_metric
from estimators.models.entries import Scenario
from estimators.results import FLEET, Results
from pipelines.analysis.advice import advise
from pipelines.analysis.estimates import estimate
from pipelines.analysis.fleet import Fleet
from pipelines.audit.selection import Selection
from pipelines.audit.sources import source_rows
from pipelines.definitions.errors import InputError, suggest
from pipelines.publishing.stored import stored_results
from pipelines.timeline.build import build_timeline
from pipelines.warehouse.results import load_results
from pipelines.warehouse.runs import estimates_of, find_run
from pipelines.warehouse.state import State
from pipelines.warehouse.workspace import Workspace
from reports.formulas import as_text
from reports.tables import as_csv


@dataclass(frozen=True)
class Explanation:
    """`rows` has `role, file, line, vehicle_id, detail` for every source row, those set aside included."""

    lines: list[str]
    rows: pl.DataFrame


def _find_figure(estimates: pl.DataFrame, name: str, group: str | None) -> dict[str, Any]:
    rows = estimates.filter(metric=name)
    if not len(rows):
        raise InputError(
            f'This run has no metric "{name}". {suggest(name, estimates["metric"].unique(maintain_order=True))}'
        )
    groups = [f"{group_by}={label}" for group_by, label in rows.select("group_by", "group").rows()]
    wanted = group or (groups[0] if len(groups) == 1 else "=".join(FLEET))
    wanted = "=".join(part.strip() for part in wanted.split("=", 1))
    for candidates in (groups, [known.lower() for known in groups]):
        for form in (wanted, wanted.lower()):
            if form in candidates:
                return rows.row(candidates.index(form), named=True)
    raise InputError(
        f'{name} has no group "{wanted}". Give one with --group. {suggest(wanted if group else "", groups)}'
    )


def explain(workspace: Workspace, name: str, group: str | None, number: int | None) -> Explanation:
    """The figure, its inputs and its doubts are as the run stored them. Its source rows are looked up anew."""
    with workspace.connect() as connection:
        run = find_run(connection, number)
        figure = _find_figure(estimates_of(connection, run.run), name, group)
        metric, key = find_metric(name), (figure["group_by"], figure["group"])
        if metric is None:
            raise InputError(f'"{name}" is a metric of another release of fleetrel. Use that release to explain it.')
        config = run.configuration()
        state = State(connection, run.step, config.fleet)
        fleet = Fleet(build_timeline(state, config, run.asked_from, run.asked_to), config)
        rows = source_rows(state, Selection(fleet, metric, key))
    stored = stored_results(workspace, run)
    results = load_results(stored)[0] if stored else None
    period = f", {run.period_from} to {run.period_to}" if run.period_from else ""
    lines = [
        f"{name}: {metric.title}, for {key[0]} = {key[1]} (run {run.run}{period})",
        metric.meaning,
        *_doubts(results, name, key),
        *_later_corrections(metric, run.version),
        "",
        *_working(metric, figure),
    ]
    if key[0] in Scenario.model_fields:
        lines += _model_inputs(results, fleet, key)
    return Explanation(lines, rows)


def _doubts(results: Results | None, name: str, key: Group) -> list[str]:
    estimate = results.estimate(name, key) if results else None
    doubts = results.doubts_on(estimate) if results and estimate else []
    return [f"Doubt ({doubt.code}): {doubt.detail} Fix: {doubt.fix}" for doubt in doubts]


def _later_corrections(metric: Metric, made_by: str) -> list[str]:
    return [
        f"Release {made_by} made this run. Release {release} corrected the figure, and the formula is today's: {reason}"
        for release, reason in metric.corrected.items()
        if Version(release) > Version(made_by)
    ]


def _working(metric: Metric, figure: dict[str, Any]) -> list[str]:
    operands, name = json.loads(figure["operands"]), figure["metric"]
    formula = metric.formula_for(operands)
    lines, indent = [f"  {name} = {as_text(formula)}"], " " * (len(name) + 3)
    if figure["value"] is None:
        lines.append(f"Unavailable: {figure['note']}")
    else:
        if as_text(formula, operands) != as_text(formula):
            lines.append(f"{indent}= {as_text(formula, operands)}")
        lines.append(f"{indent}= {figure['value']:.10g} {figure['unit'] or ''}".rstrip())
    lines += [f"  {operand} = {value:.10g}" for operand, value in operands.items()]
    if figure["lower"] is not None or figure["upper"] is not None:
        lower, upper = ("none" if figure[side] is None else f"{figure[side]:.6g}" for side in ("lower", "upper"))
        lines.append(f"Limits: {lower} to {upper} ({figure['method']})")
    if figure["value"] is not None and figure["note"]:
        lines.append(f"Note: {figure['note']}")
    return [*lines, f"Assumes: {metric.assumes}"]


def _model_inputs(results: Results | None, fleet: Fleet, key: Group) -> list[str]:
    caveat = []
    if results is None:
        advise(fleet, results := estimate(fleet))
        caveat = ["This run stored no inputs, so those below are as this release computes them from the same rows."]
    adds_up = key == ("demand", "all") or key[0] == "workshop"
    sheets = [s for s in results.sheets if (s.table, s.name) == key or (adds_up and s.table == "demand")]
    return caveat + [
        line
        for sheet in sheets
        if sheet.inputs
        for line in (
            f'Inputs of [[{sheet.table}]] "{sheet.name}":',
            *(f"  {name} = {known.estimate.value:.10g} ({known.origin})" for name, known in sheet.inputs.items()),
        )
    ]


def export_rows(explanation: Explanation, path: Path) -> None:
    """Write all the source rows to a new CSV file."""
    try:
        with path.open("x", encoding="utf-8", newline="") as file:
            file.write(as_csv(explanation.rows))
    except OSError as error:
        raise InputError(f"--export {path}: {error.strerror}. Name a new file in a folder that exists.") from None
