"""Which models, depots or other groups fail more than the rest?"""

from dataclasses import replace

from estimators.doubts import Group
from estimators.flow_details import Verdict, WorseGroups
from estimators.text import Text, listed
from estimators.trend import STEADY
from reports.blocks import Block, Heading, Paragraph, Section
from reports.charts.rows import RowChart
from reports.sections.context import TABLE_ROWS, Context, without_empty_columns
from reports.wording import group_in_a_sentence, grouping_name

FOREST_ROWS = 30
OF_GROUPS = ("vehicles", "failures", "omega", "mtbf", "mttr", "k_ti", "rate_ratio")
TESTS = ("rate_ratio", "rate_ratio_p", "rate_ratio_plain", "mcf_difference.p", "ageing.beta")


def section(context: Context) -> Section:
    """Which groups are worse, then each attribute's forest plot and tables."""
    title = Text("Groups of vehicles")
    blocks = [block for name in context.results.group_by if context.groups(name) for block in _attribute(context, name)]
    if not blocks:
        return Section("groups", title, lacks=Text("A vehicles log with model or depot would fill this section."))
    return Section("groups", title, [Paragraph(_answer(context), "lead"), *blocks])


def _answer(context: Context) -> str:
    results = context.results
    compared = [
        group for name in results.group_by for group in context.groups(name) if context.has("rate_ratio", group)
    ]
    if worse := (results.detail(WorseGroups) or WorseGroups(())).groups:
        names = listed(map(group_in_a_sentence, worse))
        said = Text("Shown to fail more than the rest, other things being equal: {names}.", names=names)
    elif any(not context.is_sound("rate_ratio", group) for group in compared):
        said = Text("No group can be named as worse, since comparisons between them are doubted.")
    else:
        said = Text("No group is shown to fail more than the rest, other things being equal.")
    return said if compared else Text("The records are too few to compare these groups by their failures.")


def _attribute(context: Context, name: str) -> list[Block]:
    results, groups = context.results, context.largest_first(name)
    blocks: list[Block] = [Heading(grouping_name(name))]
    if compared := [group for group in groups if context.has("rate_ratio", group)]:
        rows = [(group[1], results.figures["rate_ratio", group].estimate) for group in compared[:FOREST_ROWS]]
        rows.sort(key=lambda row: -(row[1].value or 0))
        note = Text("A dot is orange where its limits rule out 1. Among many groups, some do so by chance.")
        axis = Text("Times the flow of the rest, other things being equal")
        blocks.append(RowChart(Text("How often each fails, against the rest"), axis, rows, ratios=True, note=note))
    if misleading := [group[1] for group in compared if _plain_misleads(context, group)]:
        said = Text(
            "A plain comparison would mislead for {names}, whose vehicles also differ from the rest in other ways.",
            names=listed(misleading),
        )
        blocks.append(Paragraph(said))
    table = context.by_group(Text("By group"), grouping_name(name), groups, OF_GROUPS)
    verdicts = [(results.detail(Verdict, group) or Verdict("")).word for group in groups[:TABLE_ROWS]]
    with_trend = [[*row, verdict] for row, verdict in zip(table.rows, verdicts, strict=False)]
    notes = [Text("“Steady” means that no trend was shown.")] if STEADY in verdicts else []
    counted = sum(results.value("vehicles", group) or 0 for group in groups)
    if counted > (results.value("vehicles") or 0):
        notes.append(Text("A vehicle that moved from one group to another counts in both."))
    table = replace(table, columns=[*table.columns, Text("Trend")], rows=with_trend, footnotes=notes)
    blocks.append(without_empty_columns(table))
    if compared:
        blocks.append(context.by_group(Text("Tests and plain ratios"), grouping_name(name), groups, TESTS, folded=True))
    return blocks


def _plain_misleads(context: Context, group: Group) -> bool:
    """Each of the two ratios lies outside the other's limits."""
    adjusted, plain = (context.results.figures[name, group].estimate for name in ("rate_ratio", "rate_ratio_plain"))
    return adjusted.is_sound and adjusted.excludes(plain.value or 0) and plain.excludes(adjusted.value or 0)
