"""What do failures cost, how often do they happen in service, and when is a vehicle no longer worth keeping?"""

import numpy as np

from estimators.decisions.advice import groups_with
from estimators.decisions.replacement import CostByAge
from estimators.doubts import Group
from estimators.results import FLEET
from estimators.text import Text, rounded, sentences
from reports.blocks import Block, Heading, Paragraph, Section, Table
from reports.charts.plot import Mark, Plot
from reports.charts.rows import RowChart
from reports.sections.context import TABLE_ROWS, Context, folded, top_rows_note
from reports.wording import WITHHELD, group_name

BY_GROUP = ("cost_per_usage", "road_calls", "mtbf_road_call")
REPLACEMENT = ("usage", "cost_per_usage", "due", "beta", "failure_cost", "outage_hours")
DRAWN = 15


def section(context: Context) -> Section:
    """Costs and road calls by group, then each `[[replacement]]` entry. A scenario without logs has only those."""
    title, blocks = Text("Costs and replacement"), _costs(context)
    entries = groups_with(context.results, "replacement.usage")
    for group in entries:
        heading, *rest = replacement_blocks(context, group)
        # A view opens with its answer, and a lone entry needs no heading.
        blocks += [heading, *rest] if blocks or len(entries) > 1 else rest
    if len(blocks) < 2:
        need = Text(
            "A cost or road_call column in the failure log, or a [[replacement]] entry, would fill this section."
        )
        reason = context.reason("replacement.usage", entries[0]) if entries else ""
        return Section("costs", title, lacks=reason or need)
    return Section("costs", title, blocks)


def _costs(context: Context) -> list[Block]:
    results, metrics = context.results, [name for name in BY_GROUP if context.has(name)]
    if not metrics:
        return []
    said = []
    if context.has("cost_per_usage"):
        cost, unit = context.written("cost_per_usage"), context.unit("cost_per_usage")
        said.append(Text("Technical failures cost {cost} {unit}.", cost=cost, unit=unit))
    if context.has("mtbf_road_call"):
        usage = context.written("mtbf_road_call")
        said.append(Text("A vehicle runs {usage} {unit} between road calls.", usage=usage, unit=context.usage_unit))
    elif context.has("road_calls"):
        said.append(Text("No failure was marked as a road call."))
    groups = [FLEET, *(group for name in results.group_by for group in results.groups(name))]
    table = Table(
        Text("Costs and road calls by group"),
        [Text("Group"), *map(context.heading, metrics)],
        [[group_name(group), *(context.cell(name, group) for name in metrics)] for group in groups[:TABLE_ROWS]],
        top_rows_note(TABLE_ROWS, len(groups), "estimates.csv"),
    )
    costed = [group for group in groups if context.has("cost_per_usage", group)]
    rows = [(group_name(group), results.figures["cost_per_usage", group].estimate) for group in costed[:DRAWN]]
    chart = RowChart(Text("Cost of failures by usage"), context.with_unit(Text("Cost"), "cost_per_usage"), rows)
    charts = [chart] if len(rows) > 1 else []
    unnamed = Text("Money is as the records have it. Set currency under [fleet] to name it.")
    money = Paragraph(unnamed if context.has("cost_per_usage") and not results.currency else "", "quiet")
    return [Paragraph(sentences(*said), "lead"), *charts, money, folded(table) if charts else table]


def replacement_blocks(context: Context, group: Group) -> list[Block]:
    """A heading, the age at which to replace the vehicles of one `[[replacement]]` entry, and its chart."""
    title = Text("When to replace a vehicle")
    heading = Heading(title if group[1] == "default" else Text("{name}: {value}", name=title, value=group[1]))
    curve, age = context.results.detail(CostByAge, group), context.results.figures["replacement.usage", group].estimate
    if curve is None or age.value is None:
        return [heading, Paragraph(age.note)]
    said: str = WITHHELD
    if age.is_sound:
        said = Text(
            "Replace at {age} {unit}, where owning and repairing have cost {cost} {cost_unit}.",
            age=context.written("replacement.usage", group),
            unit=context.usage_unit,
            cost=context.written("replacement.cost_per_usage", group),
            cost_unit=context.unit("replacement.cost_per_usage"),
        )
        due = context.results.sound_value("replacement.due", group)
        said = sentences(
            said,
            age.note,
            ""
            if due is None
            else Text("Vehicles due now, judged by their own costs and not by their age: {count}.", count=int(due)),
        )
    metrics = [f"replacement.{name}" for name in REPLACEMENT if context.results.logs or name != "due"]
    table = folded(context.figures(Text("Figures and estimated inputs"), metrics, group))
    return [heading, Paragraph(said, "lead"), _cost_plot(context, group, curve), table]


def _cost_plot(context: Context, group: Group, curve: CostByAge) -> Plot:
    total = curve.owning + curve.repairing
    best, least = (context.results.value(f"replacement.{name}", group) or 0 for name in ("usage", "cost_per_usage"))
    marks = [
        Mark("line", curve.age, total, Text("All costs")),
        Mark("line", curve.age, curve.owning, Text("Loss of value"), 2),
        Mark("line", curve.age, curve.repairing, Text("Repairs and downtime"), 3),
        Mark("dots", [best], [least], Text("Cheapest age"), 1),
    ]
    hints = [
        (age, Text("{name}: {value}", name=rounded(age, 3), value=rounded(cost)))
        for age, cost in zip(curve.age.tolist(), total.tolist(), strict=True)
    ]
    beyond = Text(
        "Past {age} {unit} the curves go beyond the observed ages.",
        age=rounded(min(curve.oldest, 1e15), 3),
        unit=context.usage_unit,
    )
    return Plot(
        context.marked(Text("Cost over a life of each length"), "replacement.usage", group),
        context.age_title,
        context.with_unit(Text("Cost"), "replacement.cost_per_usage"),
        marks,
        hints,
        y_range=(0.0, float(np.minimum(total.max(), 2 * least))),
        note=beyond if curve.oldest < curve.age[-1] else "",
    )
