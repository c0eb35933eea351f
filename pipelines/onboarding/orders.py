"""Maps a table as a failure log, and weighs the evidence that it is one."""

import re
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import polars as pl

from estimators.text import Text
from pipelines.definitions import header_words
from pipelines.definitions.errors import InputError
from pipelines.definitions.logs import LOGS, STATES, plain_name
from pipelines.ingest.units import currency_in_header, currency_of, duration_unit_in_header
from pipelines.onboarding.columns import MOST, Column, median, share
from pipelines.onboarding.durations import map_duration
from pipelines.onboarding.filters import doubt_unexplained, keep_failures, leave_out_cancelled
from pipelines.onboarding.guess import Guess, Records
from pipelines.onboarding.kinds import (
    FAILURES,
    PLANNED,
    TEXTS_READ,
    Kinds,
    find_kinds,
    is_beside_the_point,
    names_a_subsystem,
    tells_of_planned_work,
)
from pipelines.onboarding.meters import find_meters
from pipelines.onboarding.moments import Moment, between, choose_start
from pipelines.onboarding.order_numbers import map_order_number
from pipelines.onboarding.vocabulary import SURE, TOPICS, UNKNOWN, meaning_of, mentions

# The weight of evidence from which a table is surely a workshop's. Below it, it is proposed with a check.
CONVINCING = 2.0
# Even mining machines have a failure on a smaller share of their days. A few days of rows show no rate.
MOST_DAYS_WITH_A_FAILURE, SHORTEST_SPAN_DAYS = 0.4, 14
# Rows of one vehicle that follow each other within these hours are signals, not separate failures.
BURST_HOURS = 0.5
# The columns that are judged here. Any other that the log declares is mapped by its words and its kind.
_JUDGED = ("failure_id", "odometer", "cause", "repair_class", "repair_hours", "cost", "description")


@dataclass
class Workshop:
    """What a table would give as a workshop's record, and the weight of the evidence that it is one."""

    failures: Guess
    kinds: Kinds | None
    evidence: float

    @property
    def has_durations(self) -> bool:
        """Whether the rows say how long the work took."""
        return self.failures.has("restored_at") or self.failures.has("repair_hours")

    @property
    def has_failures(self) -> bool:
        """Whether any row would count as a failure."""
        return bool(self.kinds.is_failure.any()) if self.kinds else not self.failures.records.table.is_about_services

    @cached_property
    def failure_days(self) -> set[tuple[str, date]]:
        """Each vehicle and day with a failure."""
        return set((self._days.filter(self.kinds.is_failure) if self.kinds else self._days).drop_nulls().rows())

    @property
    def is_too_frequent(self) -> bool:
        """Whether the vehicles would fail on most days."""
        return self._fill_most_days([day for _, day in self.failure_days])

    @property
    def has_rows_on_most_days(self) -> bool:
        """Whether the vehicles have a row, of whatever kind, on most days."""
        return self._fill_most_days(self._days.drop_nulls().unique()["day"].to_list())

    @property
    def _days(self) -> pl.DataFrame:
        assert self.failures.moment is not None
        return pl.DataFrame({"id": self.failures.records.vehicle.cells, "day": self.failures.moment.times.dt.date()})

    def _fill_most_days(self, days: list[date]) -> bool:
        n_days = max((max(days) - min(days)).days if days else 0, SHORTEST_SPAN_DAYS)
        return len(days) > MOST_DAYS_WITH_A_FAILURE * n_days * len(self.failures.records.vehicle.counts)

    @property
    def has_other_work(self) -> bool:
        """Whether some rows are services, inspections, waiting or storage."""
        if self.kinds is None:
            return not self.has_failures
        return self.kinds.names_states and bool(self.kinds.values(*STATES[1:]))


def judge_workshop(records: Records) -> Workshop | None:
    """Map a table as a failure log, and weigh the evidence that it is one. None if it has no date."""
    start = choose_start(records.moments)
    if start is None or records.table.has_dates_across:
        return None
    guess, kinds = records.guess("failures"), find_kinds(records)
    guess.date_by("failed_at", start)
    reserved = {kinds.column.title} if kinds and not kinds.is_description else set()
    guess.used |= reserved
    leave_out_cancelled(guess)
    _map_declared(guess)
    _map_cost(guess)
    end = map_duration(guess, start, "restored_at", "repair_hours")
    _map_other_moments(guess, start, end)
    map_order_number(guess, start)
    _map_description(guess)
    if meters := [meter for meter in find_meters(records, start) if meter.title_score > UNKNOWN and meter.n_steps]:
        guess.map("odometer", meters[0].column)
    if kinds:
        keep_failures(guess, kinds)
    else:
        _doubt_planned_descriptions(guess)
    _map_classes(guess)
    doubt_unexplained(guess, kinds)
    return Workshop(guess, kinds, _evidence(guess, kinds))


def _map_declared(guess: Guess) -> None:
    """Map each optional column by the words that its log declares. Sure words go first, whatever the order."""
    fits = {
        "text": lambda column: not column.is_flag and (column.is_text or column.is_whole),
        "flag": lambda column: column.is_flag,
        "hours": lambda column: column.is_number,
    }
    declared = [c for c in LOGS[guess.log].declared if c.kind in fits and c.name not in _JUDGED and not c.derived]
    for least in (SURE, UNKNOWN + 1):
        for wanted in (column for column in declared if not guess.has(column.name)):
            column = guess.best(wanted.name, wanted.words, fits[wanted.kind])
            if column and column.named(wanted.words, wanted.name) >= least:
                guess.map(wanted.name, column)
    if guess.has("position") and not guess.has("component"):
        del guess.keys["columns"]["position"]


def _map_cost(guess: Guess) -> None:
    """The total, or else the sum of the parts."""
    amounts = [column for column in guess.free if column.is_number and not duration_unit_in_header(column.title)]
    costs = [c for c in amounts if c.named(header_words.COST, "cost") > UNKNOWN or currency_in_header(c.title)]
    if not costs and len(with_cents := list(filter(_has_cents, amounts))) == 1:
        costs = with_cents
        guess.checks.append(Text('"{title}" was taken as the cost by its contents alone.', title=costs[0].title))
    parts = [column for column in costs if column.named(header_words.PART_OF_COST) > UNKNOWN]
    # A price is that of one item, where a sum stands beside it.
    wholes = [c for c in costs if c not in parts and not (len(costs) > 1 and mentions(c.title, "price, ціна, цена"))]
    chosen = [max(wholes, key=lambda column: column.numbers.abs().sum())] if wholes else parts
    if len(wholes) > 1 and not mentions(chosen[0].title, f"total, {header_words.COST.sure}"):
        other = next(column for column in wholes if column is not chosen[0])
        guess.checks.append(
            Text(
                '"{title}" was taken as the whole cost, and "{other}" was not added to it.',
                title=chosen[0].title,
                other=other.title,
            )
        )
    if chosen:
        guess.map("cost", *chosen)
        signs = chosen[0].cells.str.replace_all(r"[\d\s.,()-]", "").drop_nulls().unique()
        named = {currency_of(sign) for sign in signs} | {currency_in_header(chosen[0].title)}
        guess.currency = min(filter(None, named)) if len(named - {None}) == 1 else None


def _has_cents(column: Column) -> bool:
    """Hours come in halves and quarters, and money in any hundredths."""
    is_unnamed = all(column.named(known) == UNKNOWN for known in (header_words.HOURS, header_words.BESIDE_THE_POINT))
    hundredths = share(column.cells.str.contains(r"[.,]\d\d$") & (column.numbers % 0.25 != 0))
    return (
        is_unnamed
        and hundredths > 0.5
        and median(column.numbers) > 24
        and column.named(header_words.ODOMETER) <= UNKNOWN
    )


def _map_other_moments(guess: Guess, start: Moment, end: Moment | None) -> None:
    moments = [moment for moment in guess.records.moments if moment is not end]
    work_start = between(moments, header_words.WORK_START, "repair_started_at", start, end) if end else None
    if work_start:
        guess.map("repair_started_at", *work_start.columns)
    rest = [moment for moment in moments if moment is not work_start]
    if entered := between(rest, header_words.ENTERED, "entered_at", start, None):
        guess.map("entered_at", *entered.columns)
    if start.named(header_words.TIME, "failed_at") <= UNKNOWN and len(rest) > 1:
        guess.checks.append(
            Text(
                'Of several dates, "{title}" was taken as that of the failure, by its contents alone.',
                title=start.title,
            )
        )


def _map_description(guess: Guess) -> None:
    """Of the texts, the one that is titled so, or that names parts of a vehicle, or that is long."""

    def score(column: Column) -> float:
        title = column.named(header_words.DESCRIPTION, "description")
        if title <= UNKNOWN and column.named(header_words.BESIDE_THE_POINT) > UNKNOWN:
            return 0
        is_prose = column.mean_length > 15 and share(column.cells.str.contains(" ")) > MOST
        return (title + 3 * share(names_a_subsystem(column.cells.head(TEXTS_READ))) + is_prose) * column.fullness**0.5

    vehicle = guess.records.vehicle
    texts = [column for column in guess.free if column.is_text and not column.is_flag]
    # "Equipment text" describes the vehicle, and is the same in all its rows.
    texts = [
        c for c in texts if len(vehicle.counts) in (1, vehicle.filled) or len(c.counts) == 1 or not vehicle.decides(c)
    ] or [c for c in texts if c.named(header_words.DESCRIPTION) >= SURE]
    if texts and score(best := max(texts, key=score)) > 0.5:
        guess.map("description", best)


def _description(guess: Guess) -> Column | None:
    title = guess.keys["columns"].get("description")
    return next((column for column in guess.records.others if column.title == title), None)


def _doubt_planned_descriptions(guess: Guess) -> None:
    if column := _description(guess):
        planned = [text for text in list(column.counts)[:TEXTS_READ] if tells_of_planned_work(text)]
        if sum(column.counts[text] for text in planned) > 0.02 * column.filled:
            guess.checks.append(
                Text(
                    "Every row counts as a failure, but some read like planned work: {values}. Export the kind "
                    "of work too, or list these under `unless`.",
                    values=column.listed(planned[:3]),
                )
            )


def _map_classes(guess: Guess) -> None:
    """Map a cause or a class of repair. A column that only has such a name must not be read as one."""
    for name in ("cause", "repair_class"):
        fitting = [
            column
            for column in guess.free
            if column.is_text and column.known_share(name) > MOST and not is_beside_the_point(column)
        ]
        if fitting and not guess.has(name):
            default = LOGS["failures"][name].choices[0]
            guess.translate(
                name, fitting[0], {v: meaning or default for v, meaning in fitting[0].meanings(name).items()}
            )
    for column in guess.records.others:
        name = plain_name(column.title)
        if LOGS["failures"].columns.get(name) in ("choice", "flag") and not guess.has(name):
            guess.add("constants", name, "")


def _is_about_parts(guess: Guess) -> bool:
    description = _description(guess)
    return description is not None and share(names_a_subsystem(description.cells.head(TEXTS_READ))) > 0.5


def _evidence(guess: Guess, kinds: Kinds | None) -> float:
    """Names and kinds that speak of repairs weigh most. Dates and amounts alone fit any kind of record."""
    table, description = guess.records.table, _description(guess)
    topics = f"{TOPICS['failures']}, {TOPICS['downtime']}"
    titles = [title for title in table.titles if not re.search(r"(?i)order", title) or guess.has("failure_id")]
    signs = (
        (2, mentions(table.topic, topics) or table.is_about_services),
        (2, any(mentions(title, topics) for title in titles)),
        (2, kinds is not None and bool(kinds.values(*FAILURES, *PLANNED))),
        (2, description is not None and share(names_a_subsystem(description.cells.head(TEXTS_READ))) > 1 - MOST),
        (1, description is not None and description.mean_length > 10),
        (0.25, description is not None and description.named(header_words.DESCRIPTION) >= SURE),
        (1, kinds is not None),
        (1, guess.has("labor_hours")),
        (1, guess.has("subsystem") or guess.has("component")),
        (0.5, guess.has("restored_at") or guess.has("repair_hours")),
        (-3, any(mentions(text, TOPICS["fuel"]) for text in (table.topic, *table.titles))),
        (-3, mentions(table.topic, TOPICS["other"])),
    )
    return sum(weight for weight, is_seen in signs if is_seen)


def require_plausible(workshop: Workshop) -> None:
    """Refuse what is no failure log, and add a check to what may not be one."""
    guess, records = workshop.failures, workshop.failures.records
    assert guess.moment is not None
    gaps = records.gaps(guess.moment)
    in_bursts = len(gaps) >= 10 and share(gaps.filter(gaps > 0) <= BURST_HOURS) > 1 - MOST
    has_codes = any(column.named(header_words.FAULT_CODE) > UNKNOWN for column in records.others)
    is_work = workshop.has_durations or any(map(guess.has, ("failure_id", "cost", "labor_hours")))
    is_named_for_service = meaning_of(records.table.topic, "work") in PLANNED
    if in_bursts and not is_work:
        raise InputError(
            f"its rows come every {median(gaps) * 60:.0f} minutes or so for a vehicle, as fault codes and signals do. "
            "Those are not failures. Give the workshop's orders or a breakdown log."
        )
    if workshop.evidence < 1:
        raise InputError(
            "it has vehicles and dates, but no odometer, distance or status, and nothing in it speaks of a failure. "
            "If it is a log, write its [[source]] by hand."
        )
    if workshop.is_too_frequent:
        guess.checks.append(
            Text("Each row was taken as a failure, but then every vehicle fails nearly every other day.")
        )
    elif has_codes and not is_work:
        guess.checks.append(Text("These rows look like fault codes, which are not failures. Each was counted as one."))
    elif workshop.kinds is None and not workshop.has_failures and _is_about_parts(guess):
        records.checks.append(Text("By its name, all its rows were taken as planned work. Some read like faults."))
        guess.checks.append(records.checks[-1])
    elif workshop.kinds is None and workshop.has_failures and is_named_for_service and not _is_about_parts(guess):
        guess.checks.append(
            Text("Each row was taken as a failure, but its name speaks of service, and no column tells.")
        )
    elif workshop.evidence < CONVINCING:
        guess.checks.append(Text("Each row was taken as a failure, though little in the file says that it is one."))
