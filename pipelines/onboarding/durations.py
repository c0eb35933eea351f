"""How long a row's work took: until which of its dates, or by which column and in what unit."""

from estimators.text import Text
from pipelines.definitions import header_words
from pipelines.ingest.units import DURATION_UNITS, HOURS_IN, any_of, duration_unit_in_header, name_of
from pipelines.onboarding.columns import MOST, Column, median, share
from pipelines.onboarding.guess import Guess
from pipelines.onboarding.moments import END_NAMES, Moment, possible_ends
from pipelines.onboarding.vocabulary import SURE, UNKNOWN, mentions

UNITS = ("h", "min", "d", "s", "ms")
# Whole numbers with a median from here up are more likely minutes than hours.
LIKE_MINUTES = 45
# Each smaller unit, with how many of it make a minute.
IN_A_MINUTE = {"ms": 60_000, "s": 60, "min": 1}


def map_duration(guess: Guess, start: Moment, end_name: str, hours_name: str) -> Moment | None:
    """Map the end or the duration, whichever is the better evidence. Gives the end if that was chosen."""
    ends = possible_ends(guess.records.moments, start)
    duration = guess.best(hours_name, header_words.HOURS, _is_duration) or _with_unit_of_time(guess)
    # An end that a column of durations bears out is the real one, whatever its title.
    for end in ends:
        is_timed = end.has_hours and start.has_hours
        if duration and (is_timed or _stated_unit(guess, duration) == "d") and _agrees(duration, end, start):
            guess.map(end_name, *end.columns)
            guess.used.add(duration.title)
            return end
    return _map_by_title(guess, ends, duration, end_name, hours_name)


def _map_by_title(
    guess: Guess, ends: list[Moment], duration: Column | None, end_name: str, hours_name: str
) -> Moment | None:
    """A duration beats an end that is only the closing of the order, or that has no time of day."""
    end = next(iter(ends), None)
    is_plain_end = end is not None and end.has_hours and end.named(header_words.END, *END_NAMES) >= SURE
    is_unnamed_end = end is not None and end.named(header_words.END, *END_NAMES) == UNKNOWN
    if (
        duration
        and not is_plain_end
        and (end is None or is_unnamed_end or duration.named(header_words.HOURS, hours_name) >= SURE)
    ):
        guess.map(hours_name, duration)
        _settle_unit(guess, duration, hours_name)
        return None
    if end is None:
        return None
    guess.map(end_name, *end.columns)
    if end.named(header_words.END, *END_NAMES) == UNKNOWN:
        guess.checks.append(Text('"{title}" was taken as the end of the work by its contents alone.', title=end.title))
    elif duration and (not is_plain_end or duration.named(header_words.HOURS, hours_name) >= SURE):
        guess.checks.append(
            Text(
                '"{title}" was taken as the end of the work, though "{other}" disagrees with it.',
                title=end.title,
                other=duration.title,
            )
        )
    elif mentions(end.title, header_words.CLOSED):
        guess.checks.append(
            Text(
                '"{title}" was taken as the end of the work, but an order is often closed days after the vehicle is '
                "back. If so, export the actual end and map that.",
                title=end.title,
            )
        )
    elif earlier := [other for other in ends if other.has_hours and share(end.hours_after(other) > 0) > MOST]:
        guess.checks.append(
            Text(
                '"{title}" was taken as the end of the work, though "{other}" is earlier.',
                title=end.title,
                other=earlier[0].title,
            )
        )
    return end


def _is_duration(column: Column) -> bool:
    return column.is_number and not column.is_flag


def _with_unit_of_time(guess: Guess) -> Column | None:
    """A column whose title is unknown, but which has a unit of time there or in its cells."""
    for column in guess.free:
        if column.is_number and column.named(header_words.HOURS) == UNKNOWN:
            in_cells = share(column.cells.str.contains(rf"(?i)\d ?({any_of(DURATION_UNITS)})\b")) > MOST
            if in_cells or duration_unit_in_header(column.title):
                return column
    return None


def _agrees(duration: Column, end: Moment, start: Moment) -> bool:
    hours = end.hours_after(start)
    return any(share((duration.numbers * HOURS_IN[unit] - hours).abs() <= 0.1 + 0.02 * hours) > MOST for unit in UNITS)


def _stated_unit(guess: Guess, duration: Column) -> str | None:
    """The unit in the title, or in a column of its own."""
    beside = (
        name_of(next(iter(column.counts)), DURATION_UNITS)
        for column in guess.free
        if len(column.counts) == 1 and column.named(header_words.UNIT) > UNKNOWN
    )
    return duration_unit_in_header(duration.title) or next(filter(None, beside), None)


def _settle_unit(guess: Guess, duration: Column, hours_name: str) -> None:
    unit, title = _stated_unit(guess, duration), duration.named(header_words.HOURS, hours_name)
    in_cells = share(duration.cells.str.contains(r"[^\d\s.,-]")) > MOST
    if title == UNKNOWN:
        guess.checks.append(
            Text('"{title}" was taken as the time out of service, by its unit alone.', title=duration.title)
        )
    if unit in UNITS and unit != "h":
        guess.keys["duration_unit"] = unit
    elif not unit and not in_cells and title <= SURE:
        usual = median(duration.numbers)
        if usual >= LIKE_MINUTES and duration.is_whole:
            guess.keys["duration_unit"] = next(name for name, n in IN_A_MINUTE.items() if usual >= n * LIKE_MINUTES)
        if duration.is_whole or not 0.5 <= usual < LIKE_MINUTES:
            taken = guess.keys.get("duration_unit", "h")
            guess.checks.append(
                Text(
                    '"{title}" names no unit. Its usual value is {usual}, so the unit was taken to be "{unit}". '
                    'Set duration_unit to "s", "min", "h" or "d".',
                    title=duration.title,
                    usual=usual,
                    unit=taken,
                )
            )
