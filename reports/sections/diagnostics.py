"""Did the improved diagnostic system pay?"""

from estimators.metrics import METRICS
from estimators.results import FLEET
from estimators.text import Text
from reports.blocks import Paragraph, Section, Table
from reports.charts.rows import RowChart
from reports.sections.context import Context
from reports.wording import group_name

EFFECTS = ("diagnostics.rate_ratio", "diagnostics.plain_ratio", "diagnostics.k_ti_change", "diagnostics.k_pr_change")
SIDES = (
    *("vehicles", "usage", "failures", "omega", "mttr", "k_ti", "k_pr"),
    *("hours_up", "hours_repair", "hours_maintenance", "hours_diagnostic"),
)


def section(context: Context) -> Section:
    title, results = Text("The diagnostic system"), context.results
    if not (phases := results.groups("diagnostics")):
        return Section(
            "diagnostics", title, lacks=Text("A vehicles log with diagnostics_from would fill this section.")
        )
    effect, plain = (results.figures[name, FLEET].estimate for name in EFFECTS[:2])
    if effect.value is None:
        verdict = Text("Its effect cannot be estimated. {reason}", reason=effect.note)
    elif not effect.excludes(1):
        verdict = Text(
            "No effect is shown: the flow with it is {ratio} times the flow without.", ratio=context.written(EFFECTS[0])
        )
    else:
        verdict = Text(
            "With it, the same vehicle at the same age fails {ratio} times as often.", ratio=context.written(EFFECTS[0])
        )
    ratios = [(Text("Adjusted"), effect), (Text("Plain, after to before"), plain)]
    note = METRICS[EFFECTS[1]].meaning
    chart = RowChart(Text("Effect on the failure flow"), Text("Times the flow without it"), ratios, True, note=note)
    sides = Table(
        Text("Without and with the system"),
        [Text("Figure"), *map(group_name, phases), Text("Unit")],
        [
            [METRICS[name].title, *(context.cell(name, phase) for phase in phases), context.unit(name)]
            for name in SIDES
            if any(context.has(name, phase) for phase in phases)
        ],
        METRICS[EFFECTS[2]].meaning,
    )
    charts = [chart] if effect.value is not None or plain.value is not None else []
    limits = Paragraph(METRICS[EFFECTS[0]].assumes, "caution")
    effects = context.figures(Text("Effects"), EFFECTS)
    return Section("diagnostics", title, [Paragraph(verdict, "lead"), limits, *charts, effects, sides])
