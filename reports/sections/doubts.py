"""The doubts: first those that reach a headline figure, then the rest."""

from collections.abc import Iterable

from estimators.doubts import Doubt
from estimators.metrics import METRICS
from estimators.results import FLEET, HEADLINES, Results
from estimators.text import Text, listed, sentences
from reports.blocks import Block, DoubtList, Fold, Heading, Paragraph, Section, ShownDoubt
from reports.recognizing import stored
from reports.sections.context import Context, top_rows_note

MOST_DOUBTS, DOUBTS_OF_A_VIEW = 100, 10


def section(context: Context) -> Section:
    """Every doubt with its fix. A run that has none gets no such view."""
    doubts = shown_doubts(context.results, context.results.doubts)
    grave, other = ([doubt for doubt in doubts[:MOST_DOUBTS] if doubt.grave == kind] for kind in (True, False))
    marked = Text("A figure marked ⚠ may be wrong by more than its limits show, and no verdict rests on it.")
    said = Text("Do not act on the marked headline figures until these doubts are settled.")
    if not context.results.doubted_headlines():
        said = (
            Text("Some headline figures are missing for these reasons.")
            if grave
            else Text("No headline figure is in doubt.")
        )
    blocks: list[Block] = [Paragraph(sentences(said, marked), "lead")]
    if grave:
        blocks.append(DoubtList(grave))
    if other:
        blocks += [Heading(Text("Doubts on other figures")), DoubtList(other)]
    blocks.append(Paragraph(top_rows_note(MOST_DOUBTS, len(doubts), "doubts.csv"), "quiet"))
    return Section("doubts", Text("Doubts"), blocks if doubts else ())


def shown_doubts(results: Results, doubts: Iterable[Doubt]) -> list[ShownDoubt]:
    """Each of these doubts once, with those that reach the most headline figures first."""
    reached = {doubt: _headlines_reached(results, doubt) for doubt in doubts}
    shown = []
    for doubt, names in sorted(reached.items(), key=lambda item: -len(item[1])):
        titles = [METRICS[name].title for name in names if name in results.doubted_headlines()]
        reach = Text("This puts in doubt: {names}.", names=listed(titles, len(titles))) if titles else ""
        shown.append(ShownDoubt(stored(doubt.detail), doubt.fix, reach, bool(names)))
    return list(dict.fromkeys(shown))


def _headlines_reached(results: Results, doubt: Doubt) -> list[str]:
    """Those that carry the doubt, or else those that the records in question left without any value."""
    if doubt.groups and FLEET not in doubt.groups:
        return []
    if marked := results.doubted_headlines(doubt.code):
        return marked
    resting = [name for name in HEADLINES if set(METRICS[name].rests_on) & set(doubt.questions)]
    return [] if any(results.value(name) is not None for name in resting) else resting


def with_its_doubts(context: Context, view: Section) -> list[Block]:
    """A view's blocks, with the doubts that the context met while they were made.

    Those that reach a headline figure are announced under the answer. All are listed at the end, folded.
    """
    doubts = shown_doubts(
        context.results, (doubt for doubt in context.results.doubts if doubt.code in context.doubts_met)
    )
    if not doubts:
        return list(view.blocks)
    warning = Text("Figures marked ⚠ are in doubt. The end of this view says why, and what to do.")
    announced = [Paragraph(warning, "caution")] if doubts[0].grave else []
    reasons = Fold(Text("Why some figures here are marked ⚠"), [DoubtList(doubts[:DOUBTS_OF_A_VIEW])])
    return [*view.blocks[:1], *announced, *view.blocks[1:], reasons]
