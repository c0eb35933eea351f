"""Did the improved diagnostic system pay?"""

from estimators.metrics import METRICS
from estimators.results import FLEET
from estimators.text import Text, sentences
from reports.blocks import Block, Paragraph, Section, Table
from reports.charts.rows import RowChart
from reports.sections.context import Context, folded
from reports.wording import group_name

ADJUSTED = ("diagnostics.rate_ratio", "diagnostics.k_ti_change", "diagnostics.k_pr_change")
PLAIN = ("diagnostics.plain_ratio", "diagnostics.k_ti_plain_change", "diagnostics.k_pr_plain_change")
SIDES = (
    *("vehicles", "usage", "failures", "omega", "mttr", "k_ti", "k_pr"),
    *("hours_up", "hours_repair", "hours_maintenance", "hours_diagnostic"),
)


def section(context: Context) -> Section:
    """The adjusted effect first; the plain comparisons, which mislead, are folded away."""
    title, results = Text("The diagnostic system"), context.results
    if not (phases := context.groups("diagnostics")):
        return Section(
            "diagnostics", title, lacks=Text("A vehicles log with diagnostics_from would fill this section.")
        )
    effect, plain = (results.figures[names[0], FLEET].estimate for names in (ADJUSTED, PLAIN))
    ratios = [(Text("Adjusted"), effect), (Text("Plain, after to before"), plain)]
    note = METRICS[PLAIN[0]].meaning
    chart = RowChart(Text("Effect on the failure flow"), Text("Times the flow without it"), ratios, True, note=note)
    sides = Table(
        Text("Without and with the system"),
        [Text("Figure"), *map(group_name, phases)],
        [
            [context.heading(name), *(context.cell(name, phase) for phase in phases)]
            for name in SIDES
            if any(context.has(name, phase) for phase in phases)
        ],
        Text("The two columns hold other vehicles at other ages, so their difference is not the system's effect."),
        folded=True,
    )
    blocks: list[Block] = [
        Paragraph(sentences(_on_failures(context), _on_utilization(context)), "lead"),
        *([chart] if effect.value is not None or plain.value is not None else []),
        context.figures(Text("Effects"), ADJUSTED),
        folded(context.figures(Text("Plain differences, for comparison"), PLAIN)),
        sides,
    ]
    return Section("diagnostics", title, blocks)


def _on_failures(context: Context) -> str:
    effect, ratio = context.results.figures[ADJUSTED[0], FLEET].estimate, context.written(ADJUSTED[0])
    if effect.value is None:
        return Text("Its effect cannot be estimated. {reason}", reason=effect.note)
    if effect.doubt:
        return Text("Whether it helps cannot be told, since its effect of {ratio} is doubted.", ratio=ratio)
    if not effect.excludes(1):
        return Text("No effect is shown: the flow with it is {ratio} times the flow without.", ratio=ratio)
    return Text("With it, the same vehicle at the same age fails {ratio} times as often.", ratio=ratio)


def _on_utilization(context: Context) -> str:
    change = context.results.figures[ADJUSTED[1], FLEET].estimate
    if not change.is_sound:
        return ""
    if not change.excludes(0):
        return Text("No change in technical utilization is shown.")
    return Text("It changes technical utilization by {change}.", change=context.written(ADJUSTED[1]))
