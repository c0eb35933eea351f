"""Availability and downtime."""

from estimators.digits import percent
from estimators.metrics import METRICS
from estimators.results import FLEET
from estimators.text import Text, sentences
from reports.blocks import Block, Paragraph, Section
from reports.charts.rows import RowChart
from reports.sections.context import Context, folded

DOWN = ("hours_repair", "hours_maintenance", "hours_diagnostic", "hours_waiting", "hours_storage")
RATIOS = ("availability", "k_ti", "k_g", "k_pr", "mtbf_hours", "mttr", "repairs_open")
MONTHLY = ("usage", "failures", "omega", "mttr", "k_ti", "k_g")


def section(context: Context) -> Section:
    """How much of their time vehicles could be used, and where the rest went."""
    title, results = Text("Availability and downtime"), context.results
    if not context.has("hours_up"):
        need = Text("A downtime log would fill this section.")
        return Section("availability", title, lacks=sentences(context.reason("hours_up"), need))
    hours = {name: results.value(name) or 0 for name in ("hours_up", *DOWN)}
    total = sum(hours.values()) or 1
    down = sorted((name for name in DOWN if hours[name]), key=lambda name: -hours[name])
    blocks: list[Block] = [Paragraph(_answer(context, down), "lead")]
    if down:
        rows = [(METRICS[name].title, results.figures[name, FLEET].estimate) for name in down]
        shares = [context.marked(percent(hours[name] / total), name) for name in down]
        up = context.marked(percent(hours["hours_up"] / total), "hours_up")
        note = Text("The shares are of all hours. The rest, {share}, is up.", share=up)
        blocks.append(RowChart(Text("Hours out of use, by state"), Text("Hours"), rows, remarks=shares, note=note))
    ratio = "k_ti" if context.has("k_ti") else "k_g"
    blocks += [
        *context.monthly_plot(Text("{name}, by month", name=METRICS[ratio].title), ratio),
        context.figures(Text("Ratios and times"), RATIOS),
        folded(context.figures(Text("Hours by state"), hours)),
        context.by_group(Text("Month by month"), Text("Month"), results.groups("month")[::-1], MONTHLY, folded=True),
    ]
    return Section("availability", title, blocks)


def _answer(context: Context, down: list[str]) -> str:
    """`down` has the states out of use, the longest first."""
    ratio = "availability" if context.has("availability") else "k_g"
    if not context.has(ratio):
        return context.reason(ratio)
    if not context.is_sound(ratio):
        return Text("How much of their time vehicles were available cannot be told, since that figure is doubted.")
    share = percent(context.results.value(ratio) or 0)
    if ratio == "k_g":
        return Text("Counting repairs alone, vehicles were in working order {share} of their time.", share=share)
    said = Text("Vehicles were available {share} of their time out of storage.", share=share)
    lost = [name for name in down if name != "hours_storage"]
    if len(lost) < 2:
        return said
    return sentences(said, Text("The largest loss of time: {state}.", state=METRICS[lost[0]].title))
