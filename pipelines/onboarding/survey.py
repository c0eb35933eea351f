"""Looks at a set of exports together, and proposes the sources and the fleet's keys that would read them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from estimators.text import Text
from pipelines.definitions.errors import InputError
from pipelines.definitions.logs import KILOMETRES
from pipelines.definitions.sources import converts
from pipelines.onboarding.columns import MOST
from pipelines.onboarding.downtime import downtime_guesses
from pipelines.onboarding.guess import Guess, Records
from pipelines.onboarding.judge import Verdict, judge, standard_log
from pipelines.onboarding.meters import find_meters
from pipelines.onboarding.orders import CONVINCING, Workshop
from pipelines.onboarding.sheets import Sheet, open_sheets, pool_alike
from pipelines.onboarding.spellings import Ids, reconcile
from pipelines.onboarding.tables import Table, read_table
from pipelines.onboarding.usage import readings_guess
from pipelines.onboarding.vehicles import choose_vehicles
from pipelines.onboarding.vocabulary import UNKNOWN

USAGE_LOGS = {"odometer", "usage", "events"}


@dataclass
class Known:
    """What the sources that exist already have: their logs, their vehicles, and the fleet's unit."""

    logs: set[str] = field(default_factory=set)
    ids: set[str] = field(default_factory=set)
    unit: str | None = None


@dataclass
class Survey:
    """The proposal. `refused` has a message for each file that gives nothing, and `notes` what else to know."""

    guesses: list[Guess] = field(default_factory=list)
    fleet: dict[str, Any] = field(default_factory=dict)
    unit_note: str = ""
    notes: list[str] = field(default_factory=list)
    refused: list[str] = field(default_factory=list)


def survey(files: Sequence[Path], known: Known | None = None) -> Survey:
    """Judge the files together: what one of them is often shows only beside the others."""
    known, found = known or Known(), Survey()
    left_out: list[tuple[Sheet, InputError]] = []
    tables = _read_tables(files, found, left_out)
    chosen = choose_vehicles(tables, known.ids)
    all_records = [records for records in chosen.values() if isinstance(records, Records)]
    spellings = reconcile(all_records, known.ids)
    verdicts: list[Verdict] = []
    for table, records in chosen.items():
        try:
            if isinstance(records, InputError):
                raise records
            verdicts.append(judge(records))
        except InputError as error:
            left_out += [(sheet, error) for sheet in table.sheets]
    verdicts = _without_weak_workshops(verdicts, known, left_out)
    found.guesses = [guess for verdict in verdicts for guess in verdict.guesses]
    found.guesses += _workshop_guesses(verdicts, known.logs | {guess.log for guess in found.guesses})
    _doubt_strangers(found.guesses, spellings.aliases)
    _settle_unit(found, known)
    found.fleet |= {"ids": "loose"} if spellings.is_loose else {}
    found.fleet |= {"aliases": spellings.aliases} if spellings.aliases else {}
    if len(currencies := {guess.currency for guess in found.guesses} - {None}) == 1:
        found.fleet["currency"] = currencies.pop()
    _report_left_out(found, left_out)
    if left_out and found.refused and not USAGE_LOGS & (known.logs | {guess.log for guess in found.guesses}):
        for guess in (guess for guess in found.guesses if guess.log == "failures"):
            guess.checks.append(
                Text(
                    "Usage is counted in days, since no file gives distance. Is it in {file}, which was left out?",
                    file=left_out[0][0].path.name,
                )
            )
    return found


def _read_tables(files: Sequence[Path], found: Survey, left_out: list[tuple[Sheet, InputError]]) -> list[Table]:
    sheets, tables = [], []
    for path in files:
        try:
            own, notes = open_sheets(path)
        except InputError as error:
            found.refused.append(f"{path.name}: {error}")
        else:
            sheets += own
            found.notes += notes
    for pool in pool_alike(sheets):
        try:
            tables.append(read_table(pool))
        except InputError as error:
            # A standard sheet that is still empty, as in the template, is no fault.
            left_out += [
                (sheet, error) for sheet in pool if sheet.grid.head[-1] != sheet.header or not standard_log(sheet)
            ]
    return tables


def _without_weak_workshops(
    verdicts: list[Verdict], known: Known, left_out: list[tuple[Sheet, InputError]]
) -> list[Verdict]:
    """Beside a real failure log, a table that only may be one is more likely fines, parts or fuel."""
    weak = [verdict for verdict in verdicts if verdict.workshop and verdict.workshop.evidence < CONVINCING]
    others = [verdict for verdict in verdicts if verdict not in weak]
    if "failures" not in known.logs and not any(each.workshop and each.workshop.has_failures for each in others):
        return verdicts
    why = InputError(
        "little in it speaks of a failure, and there is a failure log already. If it is a log, write its [[source]] "
        "by hand; if not, take it out of the folder."
    )
    left_out += [(sheet, why) for verdict in weak for sheet in verdict.records.table.sheets]
    return others


def _report_left_out(found: Survey, left_out: list[tuple[Sheet, InputError]]) -> None:
    """A sheet of a workbook that gives something else gets a note. A file that gives nothing is refused."""
    used = {sheet.path for guess in found.guesses for sheet in guess.records.table.sheets}
    refused: dict[Path, str] = {}
    for sheet, why in left_out:
        if sheet.path in used:
            found.notes.append(f'{sheet.path.name}: The sheet "{sheet.grid.sheet}" is left out: {why}')
        else:
            refused.setdefault(sheet.path, f"{sheet.label}: {why}")
    found.refused += refused.values()


def _workshop_guesses(verdicts: list[Verdict], logs: set[str]) -> list[Guess]:
    """A workshop's rows are failures, downtime too where they have other work, and readings where no file has any."""
    workshops = [verdict.workshop for verdict in verdicts if verdict.workshop]
    workshops.sort(key=lambda workshop: (workshop.failures.needed, -len(workshop.failures.keys["columns"])))
    counted: list[Workshop] = []
    repeating: list[Workshop] = []
    for workshop in (workshop for workshop in workshops if workshop.has_failures):
        twin = next((other for other in counted if _overlap(workshop, other) > 1 - MOST), None)
        if twin and workshop.has_durations and not workshop.failures.has("description"):
            repeating.append(workshop)
            continue
        if twin and workshop.failures.needed:
            workshop.failures.checks.append(
                Text(
                    "Many of its failures fall on the same days as those of {file}. If they are the same ones, "
                    "they count twice: keep one of the two files.",
                    file=twin.failures.records.table.label,
                )
            )
        counted.append(workshop)
    guesses = [workshop.failures for workshop in counted]
    timed = [workshop for workshop in workshops if workshop.has_durations]
    down = [workshop for workshop in timed if workshop.has_other_work or workshop in repeating]
    # Once there is a downtime log, repairs count as time down only if they are in it.
    if down and not repeating and not logs & {"downtime", "status"}:
        has_repairs = any(workshop.has_failures for workshop in down)
        down += [w for w in timed if w not in down and (w.failures.needed or not has_repairs)]
    guesses += [guess for workshop in down for guess in downtime_guesses(workshop)]
    guesses += [_services_without_durations(w) for w in workshops if not w.has_failures and not w.has_durations]
    if not logs & USAGE_LOGS:
        guesses += filter(None, map(_readings_on_orders, workshops))
    elif not logs & {"odometer"}:
        # Age then counts from each vehicle's first row of usage, and a reading would not fit it.
        for workshop in (w for w in counted if w.failures.needed and w.failures.has("odometer")):
            del workshop.failures.keys["columns"]["odometer"]
            workshop.failures.add("constants", "odometer", "")
    return guesses


def _overlap(one: Workshop, other: Workshop) -> float:
    own = one.failure_days
    return len(own & other.failure_days) / max(len(own), 1)


def _services_without_durations(workshop: Workshop) -> Guess:
    """Services alone, with no end: they are no failures, and as downtime they would never end."""
    guess = workshop.failures
    guess.keys = {key: value for key, value in guess.keys.items() if key not in ("where", "values")}
    guess.keys["columns"].pop("cause", None)
    guess.keys.get("unless", {}).pop(workshop.kinds.column.title if workshop.kinds else "", None)
    guess.add("constants", "cause", "planned")
    return guess


def _readings_on_orders(workshop: Workshop) -> Guess | None:
    failures = workshop.failures
    assert failures.moment is not None
    meters = [meter for meter in find_meters(failures.records, failures.moment) if meter.n_steps]
    if not meters or (meters[0].title_score == UNKNOWN and meters[0].column.title in failures.used):
        return None
    guess = readings_guess(failures.records, meters[0], failures.moment)
    if meters[0].column.fullness < 1:
        guess.add("unless", meters[0].column.title, [""])
    return guess


def _doubt_strangers(guesses: list[Guess], aliases: dict[str, str]) -> None:
    """Failures of vehicles that have no usage at all are likely named by another kind of number."""

    def ids_of(chosen: list[Guess]) -> Ids:
        return Ids({aliases.get(text, text): 1 for guess in chosen for text in guess.records.vehicle.counts})

    with_usage = ids_of([guess for guess in guesses if guess.log in USAGE_LOGS])
    for guess in guesses:
        if (
            guess.needed
            and guess.log == "failures"
            and with_usage.texts
            and not ids_of([guess]).loose & with_usage.loose
        ):
            vehicle = guess.records.vehicle
            guess.checks.append(
                Text(
                    'No id in "{title}", such as "{id}", is among those with usage, such as "{other}". Map '
                    "another column, or list aliases under [fleet].",
                    title=vehicle.title,
                    id=next(iter(vehicle.counts)),
                    other=with_usage.texts[0],
                )
            )


def _settle_unit(found: Survey, known: Known) -> None:
    """The fleet's unit is the commonest that the files state. A source in another unit is told so."""
    measured = [guess for guess in found.guesses if guess.unit is not None]
    if not measured:
        return
    stated = Counter("km" if guess.unit == "m" else guess.unit for guess in measured if guess.unit)
    is_silent = any(not guess.unit for guess in measured)
    if known.unit:
        unit = known.unit
    elif distances := [name for name, _ in stated.most_common() if name in KILOMETRES]:
        unit = distances[0]
    elif stated and not is_silent:
        unit = stated.most_common(1)[0][0]
    elif any(guess.records.is_month_first and guess.needed for guess in measured):
        unit, found.unit_note = (
            "mi",
            Text("No file names the unit. Miles were assumed, since the dates are month-first."),
        )
    else:
        unit, found.unit_note = "km", Text("No file names the unit, so kilometres were assumed.")
    found.fleet["usage_unit"] = unit
    for guess in (guess for guess in measured if guess.unit and guess.unit != unit and not guess.has("unit")):
        if converts(str(guess.unit), unit):
            guess.keys["unit"] = guess.unit
        else:
            guess.add("constants", "unit", guess.unit)
            found.notes.append(
                f"{guess.records.table.label}: Its usage is in {guess.unit}, and the fleet's is in {unit}, so its rows "
                "will be set aside. To analyse them, give it a workspace of its own."
            )
