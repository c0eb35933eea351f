"""Finds the column that tells a workshop's kinds of work, and what each of its values means."""

import re
from dataclasses import dataclass, field

import polars as pl

from estimators.text import Text
from pipelines.definitions import header_words
from pipelines.definitions.config import Subsystems
from pipelines.onboarding.columns import MOST, Column, share
from pipelines.onboarding.guess import Records
from pipelines.onboarding.vocabulary import (
    MARKS,
    PLANNED_WORK,
    SURE,
    UNKNOWN,
    meaning_of,
    mentions,
)
from pipelines.timeline.subsystems import UNMATCHED, classify

FAILURES = ("repair", "accident")
PLANNED = ("maintenance", "diagnostic")
# A category with more values than this is hardly a kind of work.
MOST_KINDS = 12
# So many of the commonest descriptions are read for their meaning.
TEXTS_READ = 2000
_PERSON = r"^(\p{Lu}\. ?){1,2}\p{Lu}\p{Ll}+$|^\p{Lu}\p{Ll}+,? (\p{Lu}\.? ?){1,2}$"


@dataclass
class Kinds:
    """The column that tells the kind of work, and what each of its values means, or None if that is not known.

    The meanings are those of the vocabulary's category "work". The value "" stands for an empty cell.
    """

    column: Column
    meanings: dict[str, str | None]
    checks: list[str] = field(default_factory=list)
    is_description: bool = False

    def values(self, *meanings: str | None) -> list[str]:
        """The values with one of these meanings."""
        return [value for value, meaning in self.meanings.items() if meaning in meanings]

    def listed(self, values: list[str]) -> str:
        """Some values with their counts, for a message."""
        return self.column.listed(values)

    @property
    def names_states(self) -> bool:
        """Whether it can tell the kinds of downtime too. A mark or a description only sets failures apart."""
        return not (self.column.is_flag or self.is_description)

    @property
    def is_failure(self) -> pl.Series:
        """For each row, whether it will count as a failure."""
        return self.column.cells.fill_null("").is_in(self.values(*FAILURES) or self.values(None))


def names_a_subsystem(texts: pl.Series) -> pl.Series:
    """For each text, whether it mentions a part of a vehicle."""
    return classify(texts, Subsystems()) != UNMATCHED


def find_kinds(records: Records) -> Kinds | None:
    """The best evidence of the kind of work: a column of kinds, a mark, or the descriptions."""
    texts = [column for column in records.others if column.is_text and not is_beside_the_point(column)]
    prose = max(
        filter(_is_prose, texts),
        key=lambda column: share(names_a_subsystem(column.cells.head(TEXTS_READ))),
        default=None,
    )
    candidates = [
        _as_descriptions(column) if _is_prose(column) else _as_kinds(column, prose) for column in records.others
    ]
    return max(filter(None, candidates), key=lambda candidate: candidate[0], default=(0, None))[1]


def _is_prose(column: Column) -> bool:
    """Whether a column describes the work rather than classes it. Descriptions may come from a short list too."""
    if not column.is_text or column.is_flag:
        return False
    if not column.is_category:
        return column.mean_length > 10
    if column.named(header_words.KIND, "kind") >= SURE or "unrelated" in column.meanings("work").values():
        return False
    is_about_parts = share(names_a_subsystem(column.cells.unique())) >= 0.25
    is_worded = column.named(header_words.DESCRIPTION) > UNKNOWN or column.mean_length > 15
    return is_about_parts or (is_worded and column.known_share("work") <= 0.5)


def _as_kinds(column: Column, prose: Column | None) -> tuple[float, Kinds] | None:
    if column.is_flag and (mark := _as_mark(column)):
        return mark
    title = column.named(header_words.KIND, "kind")
    if not column.is_category or (column.is_number and not column.is_flag and title <= UNKNOWN):
        return None
    if title <= UNKNOWN and (is_beside_the_point(column) or column.known_share("order") > MOST):
        return None
    kinds = Kinds(column, column.meanings("work") | ({"": None} if column.fullness < 1 else {}))
    unknown = kinds.values(None)
    parts = [
        value
        for value, is_part in zip(unknown, names_a_subsystem(pl.Series(unknown, dtype=pl.String)), strict=True)
        if is_part
    ]
    # Where the "type" is Engine or Brakes, each is a kind of repair, and so is Other beside them.
    kinds.meanings |= dict.fromkeys(unknown if len(parts) >= max(len(unknown) / 2, 2) else parts, "repair")
    if prose and len(column.counts) <= MOST_KINDS:
        _learn_from_descriptions(kinds, prose)
    known = set(kinds.meanings.values()) - {None}
    if title < SURE and not known:
        return None
    known_share = 1 - sum(column.counts.get(value, 0) for value in kinds.values(None)) / column.filled
    separates = bool(known & {*FAILURES}) + bool(known - {*FAILURES})
    return 2 * separates + 2 * known_share + column.fullness + title / 4 - len(kinds.checks), kinds


def _learn_from_descriptions(kinds: Kinds, prose: Column) -> None:
    """A depot's own codes show their meaning where one of them goes with descriptions of services."""
    if not kinds.values(None) or kinds.values(*PLANNED) or "unrelated" in kinds.meanings.values():
        return
    planned_texts = [text for text in list(prose.counts)[:TEXTS_READ] if tells_of_planned_work(text)]
    is_planned = prose.cells.is_in(planned_texts).fill_null(False)
    rows = pl.DataFrame({"value": kinds.column.cells.fill_null(""), "is_planned": is_planned})
    # Lines such as "Shop supplies" say nothing either way.
    telling = rows.filter(is_planned | names_a_subsystem(prose.cells).fill_null(False))
    planned_share = dict(telling.group_by("value").agg(pl.col("is_planned").mean()).rows())
    planned = [value for value in kinds.values(None) if planned_share.get(value, 0) > MOST]
    repairs = [value for value in kinds.values(None) if planned_share.get(value, 1) < 0.1]
    if planned and (repairs or kinds.values(*FAILURES)):
        kinds.meanings |= dict.fromkeys(planned, "maintenance") | dict.fromkeys(repairs, "repair")
        kinds.checks.append(
            Text(
                'In "{title}", {values} were taken as planned work and {other_values} as failures, by their '
                "descriptions alone.",
                title=kinds.column.title,
                values=kinds.listed(planned),
                other_values=kinds.listed(kinds.values(*FAILURES)),
            )
        )


def _as_mark(column: Column) -> tuple[float, Kinds] | None:
    """A yes or no under a title such as "Breakdown" or "Scheduled"."""
    marked = meaning_of(column.title, "work")
    if marked not in ("repair", *PLANNED) or column.named(header_words.ROAD_CALL) > UNKNOWN:
        return None
    unmarked = "maintenance" if marked == "repair" else "repair"
    meanings: dict[str, str | None] = {value: marked if MARKS[value.lower()] else unmarked for value in column.counts}
    return 5.5, Kinds(column, meanings | {"": unmarked})


def _as_descriptions(column: Column) -> tuple[float, Kinds] | None:
    planned = [value for value in column.counts if tells_of_planned_work(value)] if column.is_category else []
    if not planned:
        return None
    meanings: dict[str, str | None] = {value: "maintenance" if value in planned else None for value in column.counts}
    check = Text(
        'No column tells the kind of work. By "{title}", {values} were taken as planned.',
        title=column.title,
        values=column.listed(planned),
    )
    return 3, Kinds(column, meanings, [check], is_description=True)


def tells_of_planned_work(description: str) -> bool:
    """Whether a description is that of a service or an inspection."""
    is_bare = len(description.split()) <= 2 and meaning_of(description, "work") in PLANNED
    return mentions(description, PLANNED_WORK) or (is_bare and not names_a_subsystem(pl.Series([description]))[0])


def is_beside_the_point(column: Column) -> bool:
    """Whether a category is about people, places or parts, and so cannot tell what kind of work a row is."""
    roles = (header_words.BESIDE_THE_POINT, header_words.DEPOT, header_words.POSITION, header_words.COMPONENT)
    is_titled = any(column.named(known) > UNKNOWN for known in roles) or column.named(header_words.MODEL) == SURE
    return is_titled or share(column.cells.str.contains(_PERSON)) > MOST


def is_numbered_service(value: str) -> bool:
    """Whether a kind of work names one of several services, as ТО-2 or PM-A does."""
    return meaning_of(value, "work") == "maintenance" and bool(re.search(r"\d|\b[A-DА-Г]\b", value))
