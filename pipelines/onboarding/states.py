"""Status sheets and logs of changes of status."""

import polars as pl

from pipelines.definitions import header_words
from pipelines.definitions.logs import CHOICES, STATES
from pipelines.onboarding.columns import MOST, Column, share
from pipelines.onboarding.durations import map_duration
from pipelines.onboarding.guess import Guess, Records
from pipelines.onboarding.kinds import MOST_KINDS, names_a_subsystem
from pipelines.onboarding.moments import choose_start
from pipelines.onboarding.vocabulary import SURE, UNKNOWN

# Fewer pairs of successive rows show no pattern.
FEWEST_STEPS = 10


def status_guess(records: Records) -> Guess | None:
    """The source of a table that says when vehicles are up and when they are not."""
    start = choose_start(records.moments)
    if start is None:
        return None
    gaps = records.gaps(start)
    is_daily = records.table.has_dates_across or (len(gaps) >= FEWEST_STEPS and share(gaps == 24) > MOST)
    fitting = [column for column in records.others if _holds_states(column, is_daily, records)]
    if not fitting:
        return None
    column = max(fitting, key=lambda column: (column.known_share("status"), column.named(header_words.STATUS)))
    meanings = column.meanings("status")
    spells = records.guess("downtime")
    spells.used.add(column.title)
    # With its own end, each row is a spell, and those of being up are left out.
    has_end = not is_daily and (map_duration(spells, start, "ended_at", "hours") or spells.has("hours"))
    guess, name = (spells, "kind") if has_end else (records.guess("status"), "status")
    guess.date_by("started_at" if has_end else "changed_at", start)
    if "up" not in meanings.values() and column.fullness > MOST:
        usual = next(iter(column.counts))
        meanings[usual] = "up"
        guess.checks.append(f'In "{column.title}", the commonest value, "{usual}", was taken to mean up.')
    if unknown := [value for value, meaning in meanings.items() if meaning not in CHOICES["status"]]:
        meanings |= dict.fromkeys(unknown, "repair")
        guess.checks.append(
            f'In "{column.title}", the meaning of {column.listed(unknown)} is not known, so they were taken as repair. '
            f"Map each in values.{name} to one of: {', '.join(CHOICES[name])}."
        )
    if has_end:
        guess.add("unless", column.title, [value for value, meaning in meanings.items() if meaning == "up"])
        meanings = {value: meaning for value, meaning in meanings.items() if meaning != "up"}
    elif column.fullness <= MOST:
        meanings[""] = "up"
    guess.translate(name, column, meanings)
    return guess


def _holds_states(column: Column, is_daily: bool, records: Records) -> bool:
    """An order is "Active" too, so there must be a state of being down. A daily sheet shows itself by its shape."""
    if not column.is_text or not 1 <= len(column.counts) <= MOST_KINDS:
        return False
    meanings, title = set(column.meanings("status").values()), column.named(header_words.STATUS, "status")
    if any(column.meanings("order").values()) and column.known_share("order") > column.known_share("status"):
        return False
    if "up" in meanings and meanings & {*STATES, "down"}:
        about_parts = names_a_subsystem(column.cells.unique()).any()
        return column.known_share("status") > 0.5 and (title > UNKNOWN or not about_parts)
    if not is_daily and title >= SURE and not meanings - {None}:
        return _alternates(column, records)
    if not is_daily or (records.vehicle.decides(column) and meanings != {"up"}):
        return False
    is_unexplained = column.named(header_words.BESIDE_THE_POINT) <= UNKNOWN and len(column.counts) > 1
    is_mostly_one = next(iter(column.counts.values())) > MOST * column.filled
    return title >= SURE or bool(meanings & {*STATES}) or (is_unexplained and is_mostly_one)


def _alternates(column: Column, records: Records) -> bool:
    """In a log of changes, every second row of a vehicle brings it back to one and the same state."""
    start = choose_start(records.moments)
    assert start is not None
    is_usual = column.cells == next(iter(column.counts))
    rows = pl.DataFrame({"vehicle": records.vehicle.cells, "time": start.times, "is_usual": is_usual}).sort("time")
    changes = rows.select(pl.col("is_usual") != pl.col("is_usual").shift(1).over("vehicle")).to_series()
    return changes.count() >= FEWEST_STEPS and share(changes) > 0.9
