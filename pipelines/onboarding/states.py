"""Status sheets and logs of changes of status."""

import polars as pl

from estimators.text import Text
from pipelines.definitions import header_words
from pipelines.definitions.logs import CHOICES, STATES
from pipelines.onboarding.columns import MOST, Column, share
from pipelines.onboarding.durations import map_duration
from pipelines.onboarding.guess import Guess, Records
from pipelines.onboarding.kinds import MOST_KINDS, names_a_subsystem
from pipelines.onboarding.moments import Moment, choose_start
from pipelines.onboarding.vocabulary import SURE, UNKNOWN, meaning_of, mentions

# Fewer pairs of successive rows show no pattern.
FEWEST_STEPS = 10


def status_guess(records: Records) -> Guess | None:
    """The source of a table that says when vehicles are up and when they are not."""
    start = choose_start(records.moments)
    if start is None:
        return None
    is_daily = _is_daily(records, start)
    fitting = [column for column in records.others if _holds_states(column, is_daily, records, start)]
    if not fitting:
        return None
    fitting = [column for column in fitting if not _is_state_before(column, fitting, records, start)] or fitting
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
        guess.checks.append(
            Text('In "{title}", the commonest value, "{usual}", was taken to mean up.', title=column.title, usual=usual)
        )
    if unknown := [value for value, meaning in meanings.items() if meaning not in CHOICES["status"]]:
        meanings |= dict.fromkeys(unknown, "repair")
        guess.checks.append(
            Text(
                'In "{title}", the meaning of {values} is not known, so they were taken as repair. Map each in '
                "values.{name} to one of: {choices}.",
                title=column.title,
                values=column.listed(unknown),
                name=name,
                choices=", ".join(CHOICES[name]),
            )
        )
    if has_end:
        guess.add("unless", column.title, [value for value, meaning in meanings.items() if meaning == "up"])
        meanings = {value: meaning for value, meaning in meanings.items() if meaning != "up"}
    elif column.fullness <= MOST:
        meanings[""] = "up"
    guess.translate(name, column, meanings)
    if not has_end and _share_of_time_up(column, meanings, records, start) < 0.5:
        guess.checks.append(
            Text(
                'By "{title}", the vehicles are down for most of the time. Is each value read rightly?',
                title=column.title,
            )
        )
    return guess


def is_titled_status(guess: Guess) -> bool:
    """Whether a source of statuses reads them from a column that is called so."""
    columns = guess.records.others
    is_daily = guess.moment is not None and _is_daily(guess.records, guess.moment)
    return is_daily and any(c.title in guess.used and c.named(header_words.STATUS) > UNKNOWN for c in columns)


def daily_hours_guesses(records: Records) -> list[Guess]:
    """A daily sheet may have a column of hours for each kind of downtime, which is 0 on most days."""
    start, guesses = choose_start(records.moments), []
    for column in records.others if start and _is_daily(records, start) else ():
        kind, title = meaning_of(column.title, "work"), column.named(header_words.HOURS)
        if not column.is_number or title < UNKNOWN or not (title >= SURE or (kind in STATES and title > UNKNOWN)):
            continue
        zeros = column.only((column.numbers == 0).fill_null(False))
        if start and zeros.filled + column.cells.null_count() > len(column.cells) / 2:
            guess = records.guess("downtime")
            guess.date_by("started_at", start)
            guess.map("hours", column)
            guess.add("constants", "kind", kind if kind in STATES else "repair")
            guess.add("unless", column.title, [*zeros.counts, ""])
            if kind not in STATES:
                guess.checks.append(Text('All the hours in "{title}" were taken as repair.', title=column.title))
            guesses.append(guess)
    return guesses


def _is_daily(records: Records, start: Moment) -> bool:
    gaps = records.gaps(start)
    return records.table.has_dates_across or (len(gaps) >= FEWEST_STEPS and share(gaps == 24) > MOST)


def _in_time(records: Records, start: Moment, **columns: pl.Series) -> pl.DataFrame:
    return pl.DataFrame({"vehicle": records.vehicle.cells, "time": start.times, **columns}).sort(
        "time", maintain_order=True
    )


def _is_state_before(column: Column, rivals: list[Column], records: Records, start: Moment) -> bool:
    """Of "From" and "To", the first repeats what the second said in the vehicle's last row."""

    def repeats(one: Column, other: Column) -> float:
        rows = _in_time(records, start, one=one.cells, other=other.cells)
        return share(rows.select(pl.col("one") == pl.col("other").shift(1).over("vehicle")).to_series())

    def is_earlier(rival: Column) -> bool:
        own, theirs = repeats(column, rival), repeats(rival, column)
        # With two states each column repeats the other. Then the one that is up for less of the time is the old one.
        up = [_share_of_time_up(each, each.meanings("status"), records, start) for each in (column, rival)]
        return own > MOST and (own > theirs or (own == theirs and up[0] < up[1]))

    return len(rivals) > 1 and (
        mentions(column.title, header_words.PREVIOUS) or any(is_earlier(r) for r in rivals if r is not column)
    )


def _share_of_time_up(column: Column, meanings: dict[str, str | None], records: Records, start: Moment) -> float:
    is_up = column.cells.fill_null("").is_in(
        [value for value, meaning in meanings.items() if meaning in ("up", "storage")]
    )
    hours = (pl.col("time").shift(-1) - pl.col("time")).over("vehicle").dt.total_minutes()
    rows = _in_time(records, start, is_up=is_up).select("is_up", hours=hours)
    return float(rows.filter("is_up")["hours"].sum()) / total if (total := float(rows["hours"].sum())) else 1.0


def _holds_states(column: Column, is_daily: bool, records: Records, start: Moment) -> bool:
    """An order is "Active" too, so there must be a state of being down. A daily sheet shows itself by its shape."""
    if not column.is_text or not 1 <= len(column.counts) <= MOST_KINDS:
        return False
    meanings, title = set(column.meanings("status").values()), column.named(header_words.STATUS, "status")
    if any(column.meanings("order").values()) and column.known_share("order") > column.known_share("status"):
        return False
    if "up" in meanings and meanings & {*STATES, "down"}:
        # Incidents may be called "Breakdown" and "Running late", but vehicles are not down for most of the time.
        is_mostly_up = _share_of_time_up(column, column.meanings("status"), records, start) > 0.5
        is_plain = is_mostly_up and not names_a_subsystem(column.cells.unique()).any()
        return column.known_share("status") > 0.5 and (title > UNKNOWN or is_plain)
    if not is_daily:
        return _alternates(column, records, start)
    if records.vehicle.decides(column) and meanings != {"up"}:
        return False
    is_unexplained = column.named(header_words.BESIDE_THE_POINT) <= UNKNOWN and len(column.counts) > 1
    is_mostly_one = next(iter(column.counts.values())) > MOST * column.filled
    return title >= SURE or bool(meanings & {*STATES}) or (is_unexplained and is_mostly_one)


def _alternates(column: Column, records: Records, start: Moment) -> bool:
    """In a log of changes, every second row of a vehicle brings it back to one and the same state."""
    is_usual = column.cells == next(iter(column.counts))
    rows = _in_time(records, start, is_usual=is_usual)
    changes = rows.select(pl.col("is_usual") != pl.col("is_usual").shift(1).over("vehicle")).to_series()
    return changes.count() >= FEWEST_STEPS and share(changes) > 0.9 and _is_bare(records)


def _is_bare(records: Records) -> bool:
    """A log of changes has one date to a row. Work orders have an end, or an amount."""
    return len(records.moments) == 1 and not any(
        column.is_number and not column.is_counter for column in records.others
    )
