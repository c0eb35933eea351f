"""Availability and downtime."""

from estimators.digits import percent
from estimators.metrics import METRICS
from estimators.results import FLEET
from estimators.text import Text, sentences
from reports.blocks import Section
from reports.charts.rows import RowChart
from reports.sections.context import Context

DOWN = ("hours_repair", "hours_maintenance", "hours_diagnostic", "hours_waiting", "hours_storage")
RATIOS = ("k_ti", "k_g", "availability", "k_pr", "mtbf_hours", "mttr", "repairs_open")
MONTHLY = ("usage", "failures", "omega", "mttr", "k_ti", "k_g")


def section(context: Context) -> Section:
    title, results = Text("Availability and downtime"), context.results
    if not context.has("hours_up"):
        need = Text("A downtime log would fill this section.")
        return Section("availability", title, lacks=sentences(context.reason("hours_up"), need))
    hours = {name: results.value(name) or 0 for name in ("hours_up", *DOWN)}
    chart = RowChart(
        Text("Hours out of use, by state"),
        Text("Hours"),
        [(METRICS[name].title, results.figures[name, FLEET].estimate) for name in DOWN],
        remarks=[percent(hours[name] / sum(hours.values())) for name in DOWN],
        note=Text(
            "The shares are of all hours. The rest, {share}, is up.",
            share=percent(hours["hours_up"] / sum(hours.values())),
        ),
    )
    ratio = "k_ti" if context.has("k_ti") else "k_g"
    blocks = [
        chart,
        *context.monthly_plot(Text("{name}, by month", name=METRICS[ratio].title), ratio),
        context.figures(Text("Ratios and times"), RATIOS),
        context.figures(Text("Hours by state"), hours),
        context.by_group(Text("Month by month"), Text("Month"), results.groups("month")[::-1], MONTHLY, folded=True),
    ]
    return Section("availability", title, blocks)
