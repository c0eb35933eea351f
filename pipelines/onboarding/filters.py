"""The keys that keep a workshop's failures, and leave out its services and cancelled orders."""

from estimators.text import Text
from pipelines.definitions import header_words
from pipelines.onboarding.columns import MOST, Column, share
from pipelines.onboarding.guess import Guess
from pipelines.onboarding.kinds import FAILURES, MOST_KINDS, PLANNED, Kinds, is_beside_the_point, names_a_subsystem
from pipelines.onboarding.vocabulary import (
    MARKS,
    ROAD_CALLS,
    SURE,
    UNKNOWN,
    meaning_of,
    mentions,
)

# Listed even if no row has them yet, since next week's export may.
CANCELLED_IN_LATIN, CANCELLED_IN_CYRILLIC = ["Cancelled", "Canceled"], ["Скасовано", "Отменен"]


def keep_failures(guess: Guess, kinds: Kinds) -> None:
    """Filter a source of failures by the kind of work. A kind that is first seen later raises a doubt in that run."""
    column, failures, unknown = kinds.column, kinds.values(*FAILURES), kinds.values(None)
    others = [value for value in kinds.meanings if value not in failures]
    guess.checks += kinds.checks
    if not failures:
        if known := [value for value in others if value not in unknown]:
            guess.add("unless", column.title, known)
        if not kinds.checks and len(kinds.meanings) > 1:
            guess.checks.append(
                Text(
                    'In "{title}", the meaning of {values} is not known, so they count as failures. List under '
                    "`unless` any that are not.",
                    title=column.title,
                    values=kinds.listed(unknown),
                )
            )
        guess.used |= set() if kinds.is_description else {column.title}
        return
    # A part that is changed on plan still ends that part's life.
    planned = kinds.values(*PLANNED) if guess.has("component") else []
    if others or (not column.named(header_words.SUBSYSTEM) > UNKNOWN and column.known_share("work") > MOST):
        guess.add("where", column.title, failures + planned)
        guess.add("unless", column.title, [value for value in others if value not in planned])
    if unknown:
        guess.checks.append(
            Text(
                'In "{title}", only {values} count as failures. The meaning of {other_values} is not known, so '
                "they were left out. Move any that is a failure to `where`.",
                title=column.title,
                values=kinds.listed(failures),
                other_values=kinds.listed(unknown),
            )
        )
    if planned or kinds.values("accident"):
        causes = {"repair": "technical", "accident": "operational"}
        guess.translate(
            "cause", column, {v: causes.get(kinds.meanings[v] or "", "planned") for v in failures + planned}
        )
    _classes_and_road_calls(guess, column, failures + planned)
    if column.known_share("work") < 1 - MOST and not others:
        guess.map("subsystem", column)
    guess.used.add(column.title)


def _classes_and_road_calls(guess: Guess, column: Column, kept: list[str]) -> None:
    classes = {value: meaning_of(value, "repair_class") or "current" for value in kept}
    if set(classes.values()) != {"current"}:
        guess.translate("repair_class", column, dict(classes))
    on_the_road = {value: str(mentions(value, ROAD_CALLS)).lower() for value in kept}
    if "true" in on_the_road.values() and not guess.has("road_call"):
        guess.translate("road_call", column, dict(on_the_road))


def leave_out_cancelled(guess: Guess) -> None:
    """Skip the rows whose status, or a mark, says that the order was cancelled."""
    for column in guess.free:
        if column.is_flag and meaning_of(column.title, "order") == "void":
            void = [value for value in column.counts if MARKS[value.lower()]]
        elif is_order_status(column):
            meanings = column.meanings("order")
            is_latin = all(value.isascii() for value in meanings)
            void = [value for value, meaning in meanings.items() if meaning == "void"]
            if not void and (unknown := [value for value, meaning in meanings.items() if not meaning]):
                guess.checks.append(
                    Text(
                        'In "{title}", the meaning of {values} is not known. If one marks a cancelled order, list it '
                        "under `unless`.",
                        title=column.title,
                        values=column.listed(unknown),
                    )
                )
            void = void or (CANCELLED_IN_LATIN if is_latin else CANCELLED_IN_CYRILLIC)
        else:
            continue
        guess.used.add(column.title)
        if void:
            guess.add("unless", column.title, void)


def is_order_status(column: Column) -> bool:
    """Whether a column tells how far an order has got."""
    if not column.is_category or not column.is_text or len(column.counts) > MOST_KINDS:
        return False
    if column.named(header_words.STATUS) >= SURE:
        return column.known_share("work") <= MOST
    return column.mean_length < 15 and column.known_share("order") > MOST and column.known_share("work") < 1 - MOST


def doubt_unexplained(guess: Guess, kinds: Kinds | None) -> None:
    """A category that init does not understand may be what tells failures from the rest."""
    n_rows = len(guess.records.vehicle.cells)
    for column in guess.free:
        n_values = len(column.counts) + (column.fullness < 1)
        is_category = (column.is_text or column.is_flag) and 1 < n_values <= min(MOST_KINDS, n_rows / 2)
        if not is_category or is_beside_the_point(column) or guess.records.vehicle.decides(column):
            continue
        if kinds and (kinds.column.decides(column) or _is_one_value_for_failures(column, kinds)):
            continue
        if share(names_a_subsystem(column.cells)) < 1 - MOST:
            guess.checks.append(
                Text(
                    '"{title}" was not understood: {values}. If it marks planned work or cancelled orders, list '
                    "those values under `unless`.",
                    title=column.title,
                    values=column.listed(),
                )
            )


def _is_one_value_for_failures(column: Column, kinds: Kinds) -> bool:
    return column.cells.filter(kinds.is_failure).n_unique() == 1
