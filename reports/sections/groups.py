"""Groups and subsystems: the forest plot, the Pareto charts, and their tables."""

from dataclasses import replace
from itertools import accumulate
from typing import Any

from estimators.digits import NO_VALUE, percent
from estimators.doubts import Group
from estimators.estimate import Estimate
from estimators.flow_details import Verdict, WorseGroups
from estimators.metrics import METRICS
from estimators.text import Text, listed, sentences
from estimators.trend import STEADY
from reports.blocks import Heading, Paragraph, Section
from reports.charts.rows import RowChart
from reports.sections.context import TABLE_ROWS, Context
from reports.wording import group_name, grouping_name

FOREST_ROWS, PARETO_ROWS = 30, 12
OF_GROUPS = ("vehicles", "failures", "omega", "mtbf", "mttr", "k_ti", "rate_ratio")
TESTS = ("rate_ratio", "rate_ratio_p", "rate_ratio_plain", "mcf_difference.p", "ageing.beta")
PARETO = ("failures", "outage_hours", "labor_hours", "cost")
OF_SUBSYSTEMS = ("failures", "omega", "mttr", "outage_hours", "labor_hours", "cost", "repeat_share")


def section(context: Context) -> Section:
    """Which groups are worse, then each attribute's forest plot and tables, then the subsystems."""
    title = Text("Groups and subsystems")
    blocks = [block for name in context.results.group_by for block in _attribute(context, name)]
    blocks = [*_answer(context), *blocks, *_subsystems(context)]
    need = Text("A vehicles log with model or depot, or a failures log with subsystem, would fill this section.")
    return Section("groups", title, blocks, "" if blocks else need)


def _answer(context: Context) -> list[Paragraph]:
    results = context.results
    compared = [
        group for name in results.group_by for group in results.groups(name) if context.has("rate_ratio", group)
    ]
    if worse := (results.detail(WorseGroups) or WorseGroups(())).groups:
        names = listed(group_name(group) for group in worse)
        said = Text("Shown to fail more than the rest, other things being equal: {names}.", names=names)
    elif any(not context.is_sound("rate_ratio", group) for group in compared):
        said = Text("No group can be named as worse, since comparisons between them are doubted.")
    else:
        said = Text("No group is shown to fail more than the rest, other things being equal.")
    return [Paragraph(said, "lead")] if compared else []


def _attribute(context: Context, name: str) -> list[Any]:
    results, groups = context.results, context.largest_first(name)
    blocks: list[Any] = [Heading(grouping_name(name))]
    if compared := [group for group in groups if context.has("rate_ratio", group)]:
        rows = [(group[1], results.figures["rate_ratio", group].estimate) for group in compared[:FOREST_ROWS]]
        rows.sort(key=lambda row: -(row[1].value or 0))
        note = Text("A dot is orange where its limits rule out 1. Among many groups, some do so by chance.")
        axis = Text("Times the flow of the rest, other things being equal")
        blocks.append(RowChart(Text("Rate ratios"), axis, rows, ratios=True, note=note))
    if misleading := [group[1] for group in compared if _plain_misleads(context, group)]:
        said = Text(
            "A plain comparison would mislead for {names}, whose vehicles also differ from the rest in other ways.",
            names=listed(misleading),
        )
        blocks.append(Paragraph(said))
    table = context.by_group(Text("By group"), grouping_name(name), groups, OF_GROUPS)
    verdicts = [(results.detail(Verdict, group) or Verdict(NO_VALUE)).word for group in groups[:TABLE_ROWS]]
    with_trend = [[*row, verdict] for row, verdict in zip(table.rows, verdicts, strict=True)]
    notes = [Text("“Steady” means that no trend was shown.")] if STEADY in verdicts else []
    blocks.append(replace(table, columns=[*table.columns, Text("Trend")], rows=with_trend, footnotes=notes))
    if compared:
        blocks.append(context.by_group(Text("Tests and plain ratios"), grouping_name(name), groups, TESTS, folded=True))
    return blocks


def _plain_misleads(context: Context, group: Group) -> bool:
    """Each of the two ratios lies outside the other's limits."""
    adjusted, plain = (context.results.figures[name, group].estimate for name in ("rate_ratio", "rate_ratio_plain"))
    return adjusted.is_sound and adjusted.excludes(plain.value or 0) and plain.excludes(adjusted.value or 0)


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
