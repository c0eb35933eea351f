"""Records that would give a part wrong lives. Each check yields a doubt on that part's figures, or nothing."""

from collections.abc import Iterator

import numpy as np

from estimators.decisions.life_fits import MIN_PART_FAILURES, WeibullFit
from estimators.decisions.lives import Lives
from estimators.doubts import Doubt, Group
from estimators.estimate import Bools, Ints, sum_by
from estimators.histories import Histories
from estimators.text import Text
from pipelines.analysis.decisions.scope import MOST_MISSING, rows_without_column
from pipelines.analysis.fleet import Fleet, Grouping

PART_METRICS = ("life.*", "spares.*")
# A model or a position seems not to carry a part when the others predict this many failures of it, and it has none
# or next to none.
PREDICTED_FAILURES = 15
NEXT_TO_NONE = 0.1


def _doubt(code: str, detail: str, fix: str, group: Group) -> Doubt:
    return Doubt(code, detail, fix, metrics=PART_METRICS, groups=(group,))


def unnamed_components(fleet: Fleet) -> Iterator[Doubt]:
    """Replacements go unseen in exports that lack the column."""
    marked = fleet.timeline.failures["component"].is_not_null().to_numpy()
    if lacking := rows_without_column(fleet, marked, fleet.failures.dated):
        detail = Text(
            "{count} failures come from exports that name no component, so lives look too long.", count=lacking
        )
        fix = Text("Export those months again with the component column, or leave them out of the period.")
        yield Doubt("components_unnamed", detail, fix, metrics=PART_METRICS)


def missing_positions(group: Group, blank: Bools) -> Iterator[Doubt]:
    """A row with no position leaves two lives joined into one."""
    if not blank.all() and blank.mean() > MOST_MISSING:
        detail = Text(
            "{count} of the {rows} replacements of “{part}” name no position, while the others do.",
            count=int(blank.sum()),
            rows=len(blank),
            part=group[1],
        )
        yield _doubt("missing_position", detail, Text("Fill in the position of every replacement of this part."), group)


def rare_positions(group: Group, positions: Grouping) -> Iterator[Doubt]:
    """A misspelt position, or one such as "both", would give every vehicle one more part that all but never fails."""
    counts = positions.sums(None)
    if counts.max() >= PREDICTED_FAILURES and counts.min() <= NEXT_TO_NONE * counts.max():
        detail = Text(
            "“{part}” was replaced {least} times at the position “{rare}”, and {most} times at “{usual}”.",
            part=group[1],
            least=round(counts.min()),
            rare=positions.labels[counts.argmin()],
            most=round(counts.max()),
            usual=positions.labels[counts.argmax()],
        )
        fix = Text(
            "Give each position one spelling, and each replaced part its own row. "
            "If that position really lasts longer, give its part another name."
        )
        yield _doubt("rare_position", detail, fix, group)


def zero_lives(group: Group, count: int, rows: int) -> Iterator[Doubt]:
    """Many lives of zero show that several parts share what the log takes for one position."""
    if count >= MIN_PART_FAILURES and count > MOST_MISSING * rows:
        detail = Text(
            "{count} of the {rows} replacements of “{part}” follow another with no usage between them.",
            count=count,
            rows=rows,
            part=group[1],
        )
        fix = Text("If a vehicle carries several of these parts, give each row its position.")
        yield _doubt("zero_life", detail, fix, group)


def models_without_part(
    group: Group, models: Grouping, windows: Histories, changed: Ints, lives: Lives, fit: WeibullFit
) -> Iterator[Doubt]:
    """A model that does not carry the part would add lives that never end. `changed` has each row's vehicle."""
    size = len(models.labels)
    unchanged = sum_by(models.code[changed], None, size) == 0
    if not unchanged.any():
        return
    # From the lives of known age, at the other models' level; or from the usage alone, which is a lower bound.
    model, hazard = models.code[lives.vehicle], fit.best.hazard_to(lives.exit) - fit.best.hazard_to(lives.entry)
    by_lives = sum_by(model, hazard, size) * fit.failures / hazard[~unchanged[model]].sum()
    lives_run = (windows.end - windows.start) / fit.best.mean()
    by_usage = sum_by(models.code[windows.vehicle], np.maximum(lives_run - 1, 0), size)
    predicted = unchanged * np.maximum(by_lives, by_usage)
    if predicted.max() >= PREDICTED_FAILURES and predicted.sum() > MOST_MISSING * fit.failures:
        detail = Text(
            "The model {model} never had “{part}” replaced, though the other vehicles predict {count} failures.",
            model=models.labels[predicted.argmax()],
            part=group[1],
            count=round(predicted.max()),
        )
        fix = Text("Give this part a [[component]] entry whose group names the vehicles that carry it.")
        yield _doubt("part_not_carried", detail, fix, group)
