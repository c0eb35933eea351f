"""Which logs a table feeds. Each kind of log is tried, and the evidence decides."""

from dataclasses import dataclass, field

from pipelines.definitions import header_words
from pipelines.definitions.errors import InputError
from pipelines.definitions.logs import CHOICES, LOGS, plain_name
from pipelines.definitions.sources import FILE, HEADING, SHEET, TITLE
from pipelines.ingest.grid import extraction
from pipelines.ingest.standard import recognize
from pipelines.onboarding.columns import Column
from pipelines.onboarding.guess import Guess, Records
from pipelines.onboarding.measures import one_measure
from pipelines.onboarding.moments import choose_start
from pipelines.onboarding.orders import CONVINCING, Workshop, judge_workshop, require_plausible
from pipelines.onboarding.registers import assignments_guess, events_guess, register_guess
from pipelines.onboarding.sheets import Sheet
from pipelines.onboarding.spellings import patterns_around
from pipelines.onboarding.states import daily_hours_guesses, is_titled_status, status_guess
from pipelines.onboarding.usage import usage_guesses
from pipelines.onboarding.vocabulary import TOPICS, mentions


@dataclass(eq=False)
class Verdict:
    """A table's sources. What a `workshop`'s rows feed depends on the other files, and is settled later."""

    records: Records
    guesses: list[Guess] = field(default_factory=list)
    workshop: Workshop | None = None


def standard_log(sheet: Sheet) -> str | None:
    """The log whose required columns the sheet has under their standard names."""
    log, names = recognize(sheet.grid), set(map(plain_name, sheet.titles))
    if log is None or not names.issuperset(LOGS[log].required):
        return None
    # Any table with a vehicle_id passes for a register.
    described = names & LOGS["vehicles"].columns.keys() - {"vehicle_id"}
    return log if log != "vehicles" or described or len(names) == 1 else None


def judge(records: Records) -> Verdict:
    """Raises InputError, which says what is missing, if the table is no log."""
    if verdict := _as_standard(records):
        return verdict
    records = one_measure(records)
    if not records.moments:
        return Verdict(records, _undated(records))
    workshop = judge_workshop(records)
    is_workshop = workshop is not None and workshop.evidence >= CONVINCING
    is_detailed = is_workshop and workshop is not None and workshop.failures.has("description")
    if not is_detailed and (register := register_guess(records)):
        return Verdict(records, [register])
    status, usage = status_guess(records), usage_guesses(records)
    sure_usage = [guess for guess in usage if not guess.checks]
    if status and (is_titled_status(status) or not (status.checks and (is_detailed or sure_usage))):
        return Verdict(records, [status, *sure_usage])
    if hours_down := daily_hours_guesses(records):
        return Verdict(records, [*hours_down, *sure_usage])
    if workshop and not _is_better_as_usage(workshop, usage):
        if not is_workshop and (moves := assignments_guess(records)):
            return Verdict(records, [moves])
        require_plausible(workshop)
        return Verdict(records, workshop=workshop)
    if usage:
        return Verdict(records, usage)
    raise InputError(
        "it has dates across its top, but nothing shows that its cells are distances, readings or statuses. "
        "If they are, write its [[source]] by hand, with dates_across = true."
    )


def _is_better_as_usage(workshop: Workshop, usage: list[Guess]) -> bool:
    """Work orders have readings too. But nobody has a failure every day, as they have a waybill."""
    if not usage:
        return False
    is_sure = not usage[0].checks
    if workshop.has_rows_on_most_days:
        return is_sure or workshop.evidence < 2 * CONVINCING
    return workshop.evidence < (CONVINCING if is_sure else 1)


def _as_standard(records: Records) -> Verdict | None:
    """A standard file needs no source, unless its values or further columns must be interpreted."""
    log = standard_log(records.table.sheets[0])
    if log is None or (log == "vehicles" and not records.is_one_row_each):
        return None
    by_name = {plain_name(column.title): column for column in records.table.columns}
    has_own_values = any(
        value.lower() not in CHOICES[name]
        for name, column in by_name.items()
        if LOGS[log].columns.get(name) == "choice"
        for value in list(column.counts)[:3]
    )
    if log == "failures" and (workshop := judge_workshop(records)):
        workshop.evidence = max(workshop.evidence, CONVINCING)
        failures = workshop.failures
        is_plain = by_name.keys() <= LOGS[log].columns.keys() and "lines" not in failures.keys
        if not has_own_values and (is_plain or not failures.keys.keys() & {"where", "unless", "lines"}):
            standard = {name: column.title for name, column in by_name.items() if name in LOGS[log].columns}
            failures.keys = {"log": log, **records.keys, "columns": standard}
            failures.checks, failures.needed, workshop.kinds = list(records.checks), False, None
        return Verdict(records, workshop=workshop)
    if has_own_values:
        return None
    guess = Guess(records, {"log": log, **records.keys}, list(records.checks), needed=False)
    guess.moment = choose_start(records.moments)
    if measured := next((by_name[name] for name in LOGS[log].required if LOGS[log].columns[name] == "usage"), None):
        guess.unit = measured.usage_unit or ""
    return Verdict(records, [guess])


def _undated(records: Records) -> list[Guess]:
    """With no column of dates: events by age, rows dated by a heading or by their sheet or file, or a register."""
    if events := events_guess(records):
        return [events]
    for dated in _dated_from_outside(records):
        if guesses := [guess for guess in (status_guess(dated), *usage_guesses(dated)) if guess]:
            return guesses
    if register := register_guess(records):
        return [register]
    titles = ", ".join(f'"{title}"' for title in records.table.titles[:12] if title)
    raise InputError(f"no column holds dates ({titles}). Export it with the date of each row, the year included.")


def _dated_from_outside(records: Records) -> list[Records]:
    table, found = records.table, []
    is_register = any(c.named(header_words.MODEL) > 0 for c in records.others) and records.is_one_row_each
    for title in (HEADING, SHEET, FILE, TITLE):
        outside = next((column for column in table.outside if column.title == title != records.vehicle.title), None)
        if outside is None or (
            len(outside.counts) == 1 and (is_register or not mentions(table.topic, TOPICS["usage"]))
        ):
            continue
        for pattern in patterns_around(list(outside.counts)):
            if (dates := Column(title, outside.cells.str.extract(extraction(pattern)))).is_date:
                found.append(records.dated_by(dates, pattern))
                break
    return found
