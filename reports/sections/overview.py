"""The first screen: how is the fleet, what changed, what needs attention, and how far can the data be trusted?"""

from collections.abc import Sequence
from dataclasses import dataclass

from markupsafe import Markup

from estimators.digits import percent, plain, write
from estimators.flow_details import ForecastDetail, Verdict, WorseGroups
from estimators.metrics import METRICS
from estimators.results import FLEET, HEADLINES, Change
from estimators.text import Digits, Text, listed, sentences
from estimators.trend import IMPROVING, STEADY, WEARING_OUT
from reports.blocks import Cell
from reports.charts.plot import sparkline
from reports.sections.context import Context
from reports.summary import doubt_lines, leading_actions
from reports.wording import days, grouping_name

SPARK_MONTHS = 24
ALERTS_SHOWN = 4
LOWER_IS_BETTER = ("omega", "mttr")
VERDICTS = {
    WEARING_OUT: Text("Vehicles fail more often as they age: the fleet is wearing out."),
    IMPROVING: Text("Vehicles fail less often as they age."),
    STEADY: Text("No change of the failure flow with age is shown."),
}


@dataclass(frozen=True)
class Tile:
    title: str
    symbol: str
    cell: Cell
    unit: str
    reason: str
    change: str
    tone: str
    spark: Markup


@dataclass(frozen=True)
class Overview:
    doubts: Sequence[tuple[str, str]]
    tiles: list[Tile]
    caption: str
    answers: Sequence[tuple[str, str, list[str]]]


def overview(context: Context) -> Overview:
    results = context.results
    caption: str = Text("Under each figure: its {limits}, and its course by month.", limits=context.limits_name)
    answers = [
        (Text("What to do?"), "parts", _actions(context)),
        (Text("How is the fleet?"), "flow", _state(context)),
        (Text("What changed?"), "provenance", _changes(context)),
        (Text("What needs attention?"), "groups", _attention(context)),
        (Text("How far can the data be trusted?"), "quality", _trust(context)),
    ]
    if results.comparison and results.comparison.changes:
        compared = Text(
            "A change sets {after} against {before}.",
            after=days(results.comparison.after),
            before=days(results.comparison.before),
        )
        caption = sentences(caption, compared)
    return Overview(doubt_lines(results), [_tile(context, name) for name in HEADLINES], caption, answers)


def _tile(context: Context, name: str) -> Tile:
    comparison, metric, known = context.results.comparison, METRICS[name], context.has(name)
    change = comparison.changes.get(name) if comparison and context.is_sound(name) else None
    text = tone = ""
    if change:
        better = (change.after < change.before) == (name in LOWER_IS_BETTER)
        tone = ("good" if better else "bad") if change.significant else ""
        verdict = (Text("better") if better else Text("worse")) if change.significant else Text("within chance")
        text = Text("{first}, {rest}", first=_size(name, change), rest=verdict)
    course = sparkline([estimate.value for _, estimate in context.monthly(name)[-SPARK_MONTHS:]])
    reason = "" if known else context.reason(name)
    return Tile(metric.title, metric.symbol, context.cell(name), context.unit(name), reason, text, tone, Markup(course))


def _size(name: str, change: Change) -> str:
    if METRICS[name].unit == "share" or not change.before:
        difference = round(change.after - change.before, 4) or float(f"{change.after - change.before:.1g}")
        return Digits(f"{'+' if difference > 0 else ''}{plain(difference)}")
    return percent(float(f"{change.after / change.before - 1:.2g}"), signed=True)


def _actions(context: Context) -> list[str]:
    return [action.reason for action in leading_actions(context.results)] or [Text("The records call for no action.")]


def _state(context: Context) -> list[str]:
    results, said = context.results, list[str]()
    if usage := results.value("usage"):
        vehicles, run = plain(results.value("vehicles")), plain(round(usage))
        said.append(
            Text(
                "Vehicles observed: {count}. Their usage: {usage} {unit}.",
                count=vehicles,
                usage=run,
                unit=context.usage_unit,
            )
        )
    if (mtbf := results.estimate("mtbf")) and mtbf.value is not None:
        value = write(mtbf).value
        said.append(Text("A vehicle fails once in {usage} {unit} on average.", usage=value, unit=context.usage_unit))
    elif results.value("failures") == 0:
        said.append(Text("No technical failure was seen."))
    else:
        said.append(Text("The failure flow is unavailable. {reason}", reason=context.reason("omega")))
    if (
        context.is_sound("trend.verdict")
        and (trend := results.detail(Verdict))
        and (verdict := VERDICTS.get(trend.word))
    ):
        said.append(verdict)
    if (available := results.sound_value("availability")) is not None:
        said.append(Text("Vehicles were available {share} of their time out of storage.", share=percent(available)))
    ahead, forecast = results.estimate("forecast.failures"), results.detail(ForecastDetail)
    if ahead and ahead.is_sound and forecast:
        horizon = forecast.days
        said.append(Text("Failures in the next {days} days: {range}.", days=horizon, range=write(ahead).limits))
    return said


def _changes(context: Context) -> list[str]:
    comparison, since, said = context.results.comparison, context.facts.since_last, list[str]()
    changes = comparison.changes if comparison else {}
    for name in HEADLINES:
        if (change := changes.get(name)) and change.significant and name != "mtbf" and context.is_sound(name):
            before, after = _pair(change.before, change.after)
            said.append(
                Text("{name} went from {before} to {after}.", name=METRICS[name].title, before=before, after=after)
            )
    if not said:
        unchanged = Text("No headline figure changed by more than chance explains.")
        doubted = Text("No figure that is free of doubt can be compared with the period before.")
        no_earlier = Text("There is no earlier period to compare with.")
        said.append(unchanged if changes else doubted if comparison else no_earlier)
    if since and since.moved:
        names = listed(METRICS[moved.metric].symbol for moved in since.moved)
        files = list(dict.fromkeys(file for moved in since.moved for file in moved.files))
        said.append(Text("Moved since run {run}: {names}.", run=str(since.run), names=names))
        said += [Text("Files behind that: {names}.", names=listed(files, 3))] if files else []
        said += since.other_causes
    elif since:
        said.append(Text("No headline figure has moved since run {run}.", run=str(since.run)))
    return said


def _pair(before: float, after: float) -> tuple[str, str]:
    """Just enough digits to tell the two apart."""
    digits = next((d for d in range(3, 9) if abs(after - before) >= 10 ** (2 - d) * max(before, after)), 9)
    return plain(float(f"{before:.{digits}g}")), plain(float(f"{after:.{digits}g}"))


def _attention(context: Context) -> list[str]:
    results, alerts = context.results, context.facts.alerts
    said = [alert.message for alert in alerts[:ALERTS_SHOWN]]
    if len(alerts) > ALERTS_SHOWN:
        said.append(Text("More alerts are under “Methods and provenance”: {count}.", count=len(alerts) - ALERTS_SHOWN))
    worse = found.groups if (found := results.detail(WorseGroups)) else ()
    for group in sorted(worse, key=lambda group: -(results.value("rate_ratio", group) or 0))[:2]:
        ratio = context.written("rate_ratio", group)
        said.append(
            Text(
                "{name} {group} fails {ratio} times as often as the rest.",
                name=grouping_name(group[0]),
                group=group[1],
                ratio=ratio,
            )
        )
    flagged = results.vehicles.filter("flagged").sort("rate_ratio", descending=True, maintain_order=True)
    if len(flagged):
        said.append(Text("Vehicles that fail far more than their peers: {names}.", names=listed(flagged["vehicle_id"])))
    return said or [Text("No alert was raised, and no group or vehicle is shown to stand out.")]


def _trust(context: Context) -> list[str]:
    results, counts = context.results, context.explain.finding_counts
    read, aside = results.files["read"].sum(), results.files["set_aside"].sum()
    said: list[str] = [*results.cautions]
    if results.doubts:
        said.insert(0, Text("Figures marked ⚠ are in doubt, and no verdict rests on them."))
    if aside:
        share = percent(float(aside) / float(read))
        said.append(Text("Rows set aside: {aside} of {read} ({share}).", aside=aside, read=read, share=share))
    else:
        said.append(Text("Rows read: {read}. None had to be set aside.", read=read))
    if adjusted := len(results.findings.filter(action="adjusted")):
        said.append(Text("Rows used with an adjustment: {count}.", count=adjusted))
    if unplaced := results.value("failures_unplaced", FLEET):
        said.append(Text("Failures left out of ω, as the usage then is unknown: {count}.", count=plain(unplaced)))
    if counts.get("no_register"):
        said.append(Text("With no vehicles log, a vehicle that never failed cannot be seen."))
    if counts.get("log_coverage"):
        said.append(Text("A log starts late or stops early."))
    if 0 < (vehicles := results.value("vehicles") or 0) < 5:
        said.append(Text("Vehicles observed: {count}. That is too few to speak for others.", count=int(vehicles)))
    if missing := [log for log in ("odometer", "failures", "downtime") if log not in results.logs | _stood_in(context)]:
        said.append(Text("Logs not given: {names}.", names=listed(missing)))
    return said


def _stood_in(context: Context) -> set[str]:
    return {"odometer", "failures"} if "events" in context.results.logs else set()
