"""The first screen: the doubts, the headline figures, and what to do. It has to fit one printed page."""

from collections.abc import Iterator
from dataclasses import dataclass

from markupsafe import Markup

from estimators.digits import percent, write
from estimators.flow_details import ForecastDetail, Verdict, WorseGroups
from estimators.metrics import METRICS
from estimators.results import FLEET, HEADLINES, Change, PeriodComparison
from estimators.text import Text, listed, rounded, sentences
from estimators.trend import IMPROVING, WEARING_OUT
from reports.blocks import Cell, ShownDoubt
from reports.charts.plot import sparkline
from reports.recognizing import stored
from reports.sections.actions import advised, saving_in_words
from reports.sections.context import Context, together
from reports.sections.doubts import shown_doubts
from reports.sections.quality import rows_in_a_sentence
from reports.summary import leading_actions
from reports.wording import group_in_a_sentence, period_name

SPARK_MONTHS = 24
# What one printed page has room for. Each doubt shown takes the room of one note.
DOUBTS_SHOWN, NOTES_SHOWN, ALERTS_SHOWN = 3, 7, 2
FEWEST_TILES = 3
FEWEST_VEHICLES = 5
LOWER_IS_BETTER = ("omega", "mttr")
TOTALS = ("vehicles", "usage", "failures")
VERDICTS: dict[str, str] = {
    WEARING_OUT: Text("Vehicles fail more often as they age: the fleet is wearing out."),
    IMPROVING: Text("Vehicles fail less often as they age."),
}


@dataclass(frozen=True)
class ShownChange:
    """`sides` has the figure in each of the two periods, by name. `tone` is good, bad or empty."""

    verdict: str
    sides: str
    tone: str


@dataclass(frozen=True)
class Tile:
    """A headline figure, with its course by month and its change."""

    title: str
    symbol: str
    cell: Cell
    unit: str
    doubted: bool
    change: ShownChange | None
    spark: Markup


@dataclass(frozen=True)
class Note:
    """A sentence, and the id of the view that says more."""

    text: str
    view: str
    is_alert: bool = False


@dataclass(frozen=True)
class Overview:
    """All that overview.html.j2 shows. Each of `actions` is a sentence and its saving."""

    doubts: list[ShownDoubt]
    doubts_title: str
    doubts_link: str
    answer: str
    tiles: list[Tile]
    caption: str
    unknown: str
    actions: list[tuple[str, str]]
    actions_link: str
    no_action: str
    notes: list[Note]


def overview(context: Context) -> Overview:
    """Only doubts that reach a headline figure are spelled out. The others get one quiet note."""
    results = context.results
    doubts = shown_doubts(results, results.doubts)
    grave = [doubt for doubt in doubts if doubt.grave][:DOUBTS_SHOWN]
    doubted = [METRICS[name].title for name in results.doubted_headlines()]
    doubts_title = Text("In doubt: {names}", names=listed(doubted, 3)) if doubted else Text("Doubts")
    tiles = [_tile(context, name) for name in _tile_names(context)]
    trust = _trust(context, 0 if grave else len(doubts))
    return Overview(
        doubts=grave,
        doubts_title=doubts_title,
        doubts_link=Text("All doubts: {count}", count=len(doubts)),
        answer=_answer(context),
        tiles=tiles,
        caption=_caption(context, tiles),
        unknown=_unknown(context),
        actions=[(action.reason, saving_in_words(action, results.currency)) for action in leading_actions(results)],
        actions_link=Text("All actions: {count}", count=len(advised(results))),
        no_action=_no_action(context, bool(grave)),
        notes=[*[*_alerts(context), *_findings(context)][: NOTES_SHOWN - len(grave) - 1], trust],
    )


def _tile_names(context: Context) -> list[str]:
    """The headline figures that have a value or a limit. Where they are few, the totals join them."""
    estimates = {name: context.results.estimate(name) for name in HEADLINES}
    known = [name for name, e in estimates.items() if e and (e.value is not None or e.lower is not None)]
    return known if len(known) >= FEWEST_TILES else [*known, *filter(context.has, TOTALS)]


def _tile(context: Context, name: str) -> Tile:
    comparison, metric = context.results.comparison, METRICS[name]
    change = _change(name, comparison) if comparison and context.is_sound(name) else None
    course = ""
    # A month that is cut short or doubted would draw a dip that is not there.
    if name in HEADLINES and context.is_sound(name):
        course = sparkline([None if e.doubt else e.value for _, e in context.monthly(name)[-SPARK_MONTHS:]])
    symbol = metric.symbol if name in HEADLINES else ""
    return Tile(
        metric.title, symbol, context.cell(name), context.unit(name), context.is_doubted(name), change, Markup(course)
    )


def _change(name: str, comparison: PeriodComparison) -> ShownChange | None:
    if (change := comparison.changes.get(name)) is None:
        return None
    better = (change.after < change.before) == (name in LOWER_IS_BETTER)
    verdict = (Text("Better:") if better else Text("Worse:")) if change.significant else Text("No clear change:")
    before, after = both_sides(name, change)
    sides = Text(
        "{after} in {later}, against {before} in {earlier}",
        after=after,
        later=period_name(comparison.after),
        before=before,
        earlier=period_name(comparison.before),
    )
    return ShownChange(verdict, sides, ("good" if better else "bad") if change.significant else "")


def both_sides(name: str, change: Change) -> tuple[str, str]:
    """The figure before and after, with three digits, or with more if it takes them to show a real change."""
    is_share = METRICS[name].unit == "share"
    values = [(100 if is_share else 1) * value for value in (change.before, change.after)]
    for digits in range(4 if is_share else 3, 9):
        before, after = (rounded(value, digits) for value in values)
        # A share must not be rounded up to the whole.
        is_whole = is_share and any(
            text == "100" and value < 100 for text, value in zip((before, after), values, strict=True)
        )
        if (before != after or not change.significant) and not is_whole:
            break
    return (Text("{number}%", number=before), Text("{number}%", number=after)) if is_share else (before, after)


def _caption(context: Context, tiles: list[Tile]) -> str:
    said = [Text("Select a figure to see how it was found.")] if tiles else []
    if any(tile.cell.limits for tile in tiles):
        said.insert(
            0, Text("Each figure is for the whole period, with its {limits} under it.", limits=context.limits_name)
        )
    if any(tile.spark for tile in tiles):
        said.insert(1, Text("A line is its course by month."))
    return sentences(*said)


def _unknown(context: Context) -> str:
    """The headline figures that have no tile, grouped by their reason."""
    by_reason: dict[str, list[str]] = {}
    for name in HEADLINES:
        if name not in _tile_names(context):
            by_reason.setdefault(context.reason(name), []).append(METRICS[name].title)
    return sentences(
        *(Text("Unavailable: {names}. {reason}", names=together(names), reason=why) for why, names in by_reason.items())
    )


def _answer(context: Context) -> str:
    """How the fleet is, as far as figures free of doubt tell."""
    results, said = context.results, list[str]()
    if context.is_sound("mtbf"):
        usage = write(results.figures["mtbf", FLEET].estimate).value
        said.append(Text("A vehicle fails once in {usage} {unit} on average.", usage=usage, unit=context.usage_unit))
    elif results.sound_value("failures") == 0:
        said.append(Text("No technical failure was seen."))
    elif context.is_doubted("omega"):
        said.append(Text("How often vehicles fail cannot be told until the doubts are settled."))
    if (available := results.sound_value("availability")) is not None:
        said.append(Text("Vehicles were available {share} of their time out of storage.", share=percent(available)))
    if results.value("usage") and context.has("vehicles") and not (said and "usage" in _tile_names(context)):
        said.append(
            Text(
                "Vehicles observed: {count}. Their usage: {usage} {unit}.",
                count=context.written("vehicles"),
                usage=context.written("usage"),
                unit=context.usage_unit,
            )
        )
    return sentences(*said) or Text("The failure flow is unavailable. {reason}", reason=context.reason("omega"))


def _no_action(context: Context, has_grave_doubts: bool) -> str:
    if has_grave_doubts:
        return Text("Settle the doubts above first: no advice rests on a doubted figure.")
    if not context.has("omega"):
        return Text("Advice needs a record of failures and of usage. See “Not in this report” for what is missing.")
    return Text("No single vehicle, part or service calls for action.")


def _alerts(context: Context) -> Iterator[Note]:
    facts = context.facts
    messages = [stored(alert.message) for alert in facts.alerts if alert.kind != "refused_file"]
    if facts.refused:
        yield Note(
            Text("Files refused, whose rows are in no figure: {count}.", count=len(facts.refused)), "quality", True
        )
    shown = messages[: ALERTS_SHOWN - bool(facts.refused)]
    if shown and len(messages) > len(shown):
        shown[-1] = sentences(shown[-1], Text("More alerts: {count}.", count=len(messages) - len(shown)))
    yield from (Note(message, "provenance", True) for message in shown)


def _findings(context: Context) -> Iterator[Note]:
    """What stands out, the most pressing first. None of it rests on a doubted figure."""
    results, since = context.results, context.facts.since_last
    if since and since.moved:
        names = listed((METRICS[moved.metric].title for moved in since.moved), 2)
        said = [Text("Moved since run {run}: {names}.", run=str(since.run), names=names), *since.other_causes]
        if files := list(dict.fromkeys(file for moved in since.moved for file in moved.files)):
            said.append(Text("Files behind that: {names}.", names=listed(files, 2)))
        yield Note(sentences(*said), "provenance")
    trend = results.detail(Verdict)
    if trend and context.is_sound("trend.verdict") and trend.word in VERDICTS:
        yield Note(VERDICTS[trend.word], "flow")
    worse = [
        group
        for group in (results.detail(WorseGroups) or WorseGroups(())).groups
        if context.is_sound("rate_ratio", group)
    ]
    if worse:
        worst = max(worse, key=lambda group: results.value("rate_ratio", group) or 0)
        ratio = write(results.figures["rate_ratio", worst].estimate).value
        name = group_in_a_sentence(worst)
        yield Note(
            Text("{name} fails {ratio} times as often as the rest, other things being equal.", name=name, ratio=ratio),
            "groups",
        )
    flagged = results.vehicles.filter("flagged").sort("rate_ratio", descending=True, maintain_order=True)
    if len(flagged) and context.is_sound("omega"):
        yield Note(
            Text("Vehicles that fail far more than their peers: {names}.", names=listed(flagged["vehicle_id"])),
            "vehicles",
        )
    ahead, forecast = results.estimate("forecast.failures"), results.detail(ForecastDetail)
    if ahead and ahead.is_sound and forecast:
        expected = Text("Failures in the next {days} days: {range}.", days=forecast.days, range=write(ahead).limits)
        yield Note(expected, "forecast")


def _trust(context: Context, side_doubts: int) -> Note:
    """How far the data can be trusted, in one note."""
    results, counts = context.results, context.explain.finding_counts
    said = [rows_in_a_sentence(results.files)]
    if counts.get("no_register"):
        said.append(Text("With no vehicles log, a vehicle that never failed cannot be seen."))
    if 0 < (vehicles := results.value("vehicles") or 0) < FEWEST_VEHICLES:
        said.append(Text("Vehicles observed: {count}. That is too few to speak for others.", count=int(vehicles)))
    if side_doubts:
        said.append(Text("No figure on this page is in doubt. Doubts on other figures: {count}.", count=side_doubts))
    return Note(sentences(*said), "doubts" if side_doubts else "quality")
