"""Which subsystems fail most, and take the most time and money?"""

from dataclasses import replace

from estimators.digits import percent
from estimators.doubts import Group
from estimators.estimate import Estimate
from estimators.metrics import METRICS
from estimators.text import Text, sentences
from reports.blocks import Block, Paragraph, Section
from reports.charts.rows import RowChart
from reports.sections.context import Context, folded
from reports.wording import NAMED_GROUPS, UNMATCHED, UNSTATED

PARETO_ROWS = 12
PARETO = ("failures", "outage_hours", "labor_hours", "cost")
OF_SUBSYSTEMS = ("failures", "omega", "mttr", "outage_hours", "labor_hours", "cost", "repeat_share")
OF_THE_FLEET = ("repeat_share", "repeat_share_by_chance", "subsystem_unmatched_share")


def section(context: Context) -> Section:
    """The subsystem that fails most, then a Pareto chart of each measure, and the tables folded."""
    title, groups = Text("Subsystems"), context.largest_first("subsystem")
    if not groups:
        need = Text("A subsystem column in the failure log, or rules under [subsystems], would fill this section.")
        return Section("subsystems", title, lacks=need)
    blocks: list[Block] = [
        Paragraph(sentences(_answer(context, groups), _unmatched(context)), "lead"),
        *(chart for metric in PARETO for chart in _pareto(context, metric)),
        Paragraph(_repeats(context)),
        context.by_group(Text("By subsystem"), Text("Subsystem"), groups, OF_SUBSYSTEMS, folded=True),
        folded(context.figures(Text("The whole fleet"), OF_THE_FLEET)),
    ]
    return Section("subsystems", title, blocks)


def _answer(context: Context, groups: list[Group]) -> str:
    """`groups` has the one with the most failures first."""
    counts = {group: context.results.value("failures", group) or 0 for group in groups}
    named = [group for group in groups if group not in (UNMATCHED, UNSTATED) and counts[group]]
    if not named:
        return Text("No failure that counts in the flow has a subsystem.")
    if any(context.is_doubted("failures", group) for group in groups):
        return Text("Which subsystem fails most cannot be told, since the counts are doubted.")
    share = percent(counts[named[0]] / sum(counts.values()))
    return Text(
        "The subsystem that fails most is “{name}”, with {share} of the failures.", name=named[0][1], share=share
    )


def _unmatched(context: Context) -> str:
    if not (share := context.results.value("subsystem_unmatched_share")):
        return ""
    marked = context.marked(percent(share), "subsystem_unmatched_share")
    return Text("Subsystems come from keywords. No rule matched {share} of the descriptions.", share=marked)


def _repeats(context: Context) -> str:
    repeats, chance = map(context.results.sound_value, ("repeat_share", "repeat_share_by_chance"))
    if repeats is None or chance is None:
        return ""
    shares = {"share": percent(repeats), "chance": percent(chance)}
    return Text("{share} of failures repeat a recent one. Chance alone would give {chance}.", **shares)


def _pareto(context: Context, metric: str) -> list[RowChart]:
    groups = [
        group for group in context.largest_first("subsystem", metric) if (context.results.value(metric, group) or 0) > 0
    ]
    if not groups:
        return []
    rows = [
        (
            NAMED_GROUPS.get(group, group[1]),
            replace(context.results.figures[metric, group].estimate, lower=None, upper=None),
        )
        for group in groups
    ]
    if len(rows) > PARETO_ROWS + 1:
        rest = [estimate for _, estimate in rows[PARETO_ROWS:]]
        others = Estimate(sum(estimate.value or 0 for estimate in rest)).doubted(*(estimate.doubt for estimate in rest))
        rows[PARETO_ROWS:] = [(Text("all the others"), others)]
    total = sum(estimate.value or 0 for _, estimate in rows)
    shares = [percent((estimate.value or 0) / total) for _, estimate in rows]
    title: str = Text("{name}, by subsystem", name=METRICS[metric].title)
    if doubted := [group for group in groups if context.is_doubted(metric, group)]:
        title = context.marked(title, metric, doubted[0])
    return [RowChart(title, context.heading(metric), rows, remarks=shares)]
