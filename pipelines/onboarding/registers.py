"""Tables that describe vehicles: the register, moves between depots, and the events of statistics packages."""

from estimators.text import Text
from pipelines.definitions import header_words
from pipelines.definitions.logs import CHOICES, LOGS
from pipelines.onboarding.columns import MOST
from pipelines.onboarding.guess import Guess, Records
from pipelines.onboarding.vocabulary import SURE, TOPICS, UNKNOWN, mentions


def register_guess(records: Records) -> Guess | None:
    """The source of a table with one row for each vehicle, which tells its model, depot or dates of service."""
    if not records.is_one_row_each or records.table.has_dates_across:
        return None
    guess = records.guess("vehicles")
    dates = [moment.columns[0] for moment in records.moments]
    # "Out of service" has the words of "In service" nearly, so the later dates choose first.
    for wanted in reversed([column for column in LOGS["vehicles"].declared if not (column.required or column.derived)]):
        free = [column for column in dates if column.title not in guess.used] if wanted.kind == "time" else guess.free
        titled = [column for column in free if column.named(wanted.words, wanted.name) > UNKNOWN]
        if titled:
            guess.map(wanted.name, max(titled, key=lambda column: column.named(wanted.words, wanted.name)))
    is_dated_record = any(
        column.title not in guess.used and column.named(header_words.TIME) > UNKNOWN for column in dates
    )
    described = len(guess.keys["columns"]) > 1
    if (is_dated_record and not guess.has("in_service")) or (dates and not described):
        return None
    if not described:
        guess.checks.append(
            Text("It lists each vehicle once and has no dates, so it was taken as the fleet's register.")
        )
    return guess


def assignments_guess(records: Records) -> Guess | None:
    """The source of a table that says from when a vehicle is at a depot."""
    guess = records.guess("assignments")
    depot = guess.best("depot", header_words.DEPOT, lambda column: column.is_category)
    since = max(records.moments, key=lambda moment: moment.named(header_words.SINCE, "since"), default=None)
    if depot is None or since is None:
        return None
    is_named = mentions(records.table.topic, TOPICS["moves"]) or since.named(header_words.SINCE, "since") >= SURE
    is_bare = len(records.others) <= 2 and not records.vehicle.decides(depot)
    if not (is_named or is_bare):
        return None
    guess.date_by("since", since)
    guess.map("depot", depot)
    if not is_named:
        guess.checks.append(Text('Each row was taken as a move of the vehicle to its "{title}".', title=depot.title))
    return guess


def events_guess(records: Records) -> Guess | None:
    """The source of a table of failures and ends of observation by age, with no dates."""
    guess = records.guess("events")
    event = next((column for column in guess.free if column.is_text and column.known_share("event") > MOST), None)
    age = guess.best("age", header_words.AGE, lambda column: column.is_number)
    if records.moments or event is None or age is None:
        return None
    guess.map("age", age)
    guess.unit = age.usage_unit or ("days" if mentions(age.title, "days, днів, дней") else "")
    meanings = event.meanings("event")
    guess.translate("event", event, meanings)
    if unknown := [value for value, meaning in meanings.items() if not meaning]:
        guess.checks.append(
            Text(
                'In "{title}", the meaning of {values} is not known, so those rows are rejected. Map each in '
                "values.event to one of: {choices}.",
                title=event.title,
                values=event.listed(unknown),
                choices=", ".join(CHOICES["event"]),
            )
        )
    for name in ("labor_hours", "cost"):
        if column := guess.best(name, LOGS["events"][name].words, lambda column: column.is_number):
            guess.map(name, column)
    return guess
