"""Groups and subsystems: the forest plot, the Pareto charts, and their tables."""

from dataclasses import replace
from itertools import accumulate
from typing import Any

from estimators.digits import NO_VALUE, percent
from estimators.estimate import Estimate
from estimators.flow_details import Verdict, WorseGroups
from estimators.metrics import METRICS
from estimators.text import Text, listed, sentences
from reports.blocks import Heading, Paragraph, Section
from reports.charts.rows import RowChart
from reports.sections.context import TABLE_ROWS, Context
from reports.wording import grouping_name

FOREST_ROWS, PARETO_ROWS = 30, 12
OF_GROUPS = ("vehicles", "failures", "omega", "mtbf", "mttr", "k_ti", "rate_ratio", "mcf_difference.p")
PARETO = ("failures", "outage_hours", "labor_hours", "cost")
OF_SUBSYSTEMS = ("failures", "omega", "mttr", "outage_hours", "labor_hours", "cost", "repeat_share")
DISAGREEMENT = Text(
    "A ratio's limits are never narrower than Poisson counts allow, so among very alike vehicles they can hold 1 "
    "while p is small. “Steady” means that no trend was shown."
)


def section(context: Context) -> Section:
    title = Text("Groups and subsystems")
    blocks = [block for name in context.results.group_by for block in _attribute(context, name)] + _subsystems(context)
    need = Text("A vehicles log with model or depot, or a failures log with subsystem, would fill this section.")
    return Section("groups", title, blocks, "" if blocks else need)


def _attribute(context: Context, name: str) -> list[Any]:
    results, groups = context.results, context.largest_first(name)
    blocks: list[Any] = [Heading(grouping_name(name))]
    compared = [group for group in groups if context.has("rate_ratio", group)]
    if compared:
        worse = [group for group in (results.detail(WorseGroups) or WorseGroups(())).groups if group[0] == name]
        if worse:
            said = Text("Shown to fail more than the rest at the same age: {names}.", names=listed(g[1] for g in worse))
        else:
            said = Text("No group is shown to fail more than the rest at the same age.")
        rows = [(group[1], results.figures["rate_ratio", group].estimate) for group in compared[:FOREST_ROWS]]
        rows.sort(key=lambda row: -(row[1].value or 0))
        note = Text("A dot is orange where its limits rule out 1. Among many groups, some do so by chance.")
        axis = Text("Times the flow of the rest, at the same age")
        blocks += [Paragraph(said, "lead"), RowChart(Text("Rate ratios"), axis, rows, ratios=True, note=note)]
    table = context.by_group(Text("By group"), grouping_name(name), groups, OF_GROUPS)
    verdicts = [(results.detail(Verdict, group) or Verdict(NO_VALUE)).word for group in groups[:TABLE_ROWS]]
    with_trend = [[*row, verdict] for row, verdict in zip(table.rows, verdicts, strict=True)]
    notes = [DISAGREEMENT] if any(context.has("mcf_difference.p", group) for group in groups) else []
    return [*blocks, replace(table, columns=[*table.columns, Text("Trend")], rows=with_trend, footnotes=notes)]


def _subsystems(context: Context) -> list[Any]:
    groups, results = context.largest_first("subsystem"), context.results
    if not groups:
        return []
    said = []
    if (share := results.value("subsystem_unmatched_share")) is not None:
        said.append(
            Text("Subsystems come from keywords. No rule matched {share} of the descriptions.", share=percent(share))
        )
    repeats, chance = results.value("repeat_share"), results.value("repeat_share_by_chance")
    if repeats is not None and chance is not None:
        shares = {"share": percent(repeats), "chance": percent(chance)}
        said.append(Text("{share} of failures repeat a recent one. Chance alone would give {chance}.", **shares))
    return [
        Heading(Text("Subsystems")),
        Paragraph(sentences(*said), "lead"),
        *(chart for metric in PARETO for chart in _pareto(context, metric)),
        context.by_group(Text("By subsystem"), Text("Subsystem"), groups, OF_SUBSYSTEMS),
        context.figures(
            Text("The whole fleet"), ("repeat_share", "repeat_share_by_chance", "subsystem_unmatched_share")
        ),
    ]


def _pareto(context: Context, metric: str) -> list[RowChart]:
    totals = [
        (group[1], context.results.value(metric, group) or 0) for group in context.largest_first("subsystem", metric)
    ]
    totals = [(name, total) for name, total in totals if total > 0]
    if len(totals) > PARETO_ROWS + 1:
        totals[PARETO_ROWS:] = [(Text("all the others"), sum(total for _, total in totals[PARETO_ROWS:]))]
    running = list(accumulate(total for _, total in totals))
    if not running:
        return []
    rows, shares = (
        [(name, Estimate(total)) for name, total in totals],
        [percent(round(x / running[-1], 2)) for x in running],
    )
    title, note = Text("Pareto: {name}", name=METRICS[metric].title), Text("The shares are running totals.")
    return [RowChart(title, context.heading(metric), rows, remarks=shares, note=note)]
