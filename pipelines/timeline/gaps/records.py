"""Gaps in the logs of failures and of downtime: vehicles ran, and next to nothing was recorded."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta

import numpy as np
import polars as pl

from estimators.estimate import Bools, Floats, Ints, divide, sum_by
from estimators.histories import run_starts
from estimators.text import Text
from pipelines.timeline.assignments import Spells
from pipelines.timeline.clock import DAY, HOUR, Span, day_numbers
from pipelines.timeline.gaps.gap import MOST_SUBJECTS, Gap, group_scope
from pipelines.timeline.gaps.silence import STRAGGLERS, Silence, find_silences
from pipelines.timeline.grouping import UNKNOWN, Grouping
from pipelines.timeline.origins import loads_by_source
from pipelines.timeline.plan import Plan
from pipelines.timeline.rows import Frames

EPOCH = date(1970, 1, 1)
# A gap matters to a period if this many records were due in the part of it that lies there.
FEWEST_MISSED = 2
# A group with no record at all is missing from the log if the rest's rate predicts this many.
DUE_OF_ABSENT_GROUP = 30
# A source's `covers` speaks for a group if it holds this share of the group's records.
MAIN_SOURCE_SHARE = 0.1
# Files whose records lie within fewer days are instalments, and are not expected to go on.
SHORTEST_SOURCE = 60


def usage_exposure(plan: Plan, frames: Frames) -> pl.DataFrame:
    """Stretches of usage, with the age in their middle: the cells, and each vehicle's time outside the period."""
    cells = frames["cells"].select("vehicle", "seen_from", "days", "usage", "start_age").filter(pl.col("days") > 0)
    inside = cells.select(
        "vehicle",
        start="seen_from",
        end=pl.col("seen_from") + (pl.col("days") * DAY).round().cast(pl.Int64),
        amount="usage",
        age=pl.col("start_age") + pl.col("usage") / 2,
    )
    known = frames["vehicles"].select("age", "daily_usage", start="known_from", end="known_until")
    outside = _outside_period(plan, known.with_row_index("vehicle"))
    start, end, daily = pl.col("start"), pl.col("end"), pl.col("daily_usage") / DAY
    age = (pl.col("age") + daily * ((start + end) / 2 - plan.span[1])).clip(0)
    outside = outside.select("vehicle", start, end, amount=daily * (end - start), age=age)
    return pl.concat([inside, outside], how="vertical_relaxed")


def state_exposure(plan: Plan, frames: Frames) -> pl.DataFrame:
    """The same for downtime, which is due in any hour that counts as up."""
    inside = frames["cells"].select("vehicle", "start", "end", amount="hours_up").filter(pl.col("amount") > 0)
    outside = _outside_period(plan, frames["stated"]).with_columns(amount=(pl.col("end") - pl.col("start")) / HOUR)
    return pl.concat([inside, outside], how="vertical_relaxed")


def _outside_period(plan: Plan, stretches: pl.DataFrame) -> pl.DataFrame:
    """The parts before and after the period. They show what a log's rate was, when the period has no record."""
    sides = (plan.data_span[0], plan.span[0]), (plan.span[1], plan.data_span[1])
    parts = [stretches.with_columns(pl.col("start", "end").clip(*side)) for side in sides]
    return pl.concat(parts).filter(pl.col("end") > pl.col("start"))


class Search:
    """Looks for silences in one kind of record: over the whole fleet, in each group, and in each source."""

    def __init__(
        self, plan: Plan, logs: Sequence[str], records: pl.DataFrame, exposure: pl.DataFrame, spells: Spells
    ) -> None:
        self.plan, self.logs = plan, logs
        first_day, last_day = day_numbers(np.array(plan.data_span), plan.zone)
        self.first_day, self.n_days = int(first_day), int(last_day - first_day) + 1
        self.in_period = self._within([plan.span])
        self.sources = loads_by_source(plan.origins, *logs)

        # A vehicle's records of one day are one event.
        vehicle, time, load = (records[name].to_numpy() for name in ("vehicle", "time", "load_id"))
        day = self._day(time)
        rows = np.flatnonzero(run_starts(vehicle, day) & (day >= 0) & (day < self.n_days))
        self.record_vehicle, self.record_day, self.record_load = vehicle[rows], day[rows], load[rows]
        self.record_spell = spells.at(vehicle[rows], time[rows])
        source_of_load = np.zeros(max(plan.origins) + 1, np.int64)
        for place, loads in enumerate(self.sources.values()):
            source_of_load[loads] = place
        self.record_source = source_of_load[self.record_load]

        self.vehicle, start, end = (exposure[name].to_numpy() for name in ("vehicle", "start", "end"))
        self.start, self.end = self._day(start), self._day(end - 1) + 1
        # Before the period a vehicle counts in the group that it entered the period with.
        self.spell = spells.at(self.vehicle, np.maximum(start, plan.span[0]))
        self.daily = [exposure["amount"].to_numpy() / np.maximum(self.end - self.start, 1)]
        if "age" in exposure.columns and len(exposure) and (age := exposure["age"].to_numpy()).max() > 0:
            # Young vehicles that wear out are quiet by right, so the days are also weighted as if β were 3.
            self.daily.append(self.daily[0] * (age / age.max()) ** 2)

    def gaps(self, groupings: Sequence[Grouping]) -> list[Gap]:
        """A silence is told once, of the widest subject that has it."""
        everything = np.zeros(len(self.vehicle), np.int64), np.zeros(len(self.record_day), np.int64)
        exposures, records = (table[0] for table in self._by_day(*everything, 1))
        found = [
            gap
            for silence in find_silences(records, exposures)
            if (gap := self._gap("", silence, records, exposures, everything[0] == 0, everything[1] == 0))
        ]
        narrower = [gap for grouping in groupings for gap in self._of_groups(grouping, records, exposures)]
        for gap in sorted(narrower, key=lambda gap: -gap.expected) + list(self._of_sources(records, exposures)):
            if not any(gap.is_part_of(told) for told in found):
                found.append(gap)
        return found

    def _of_groups(self, grouping: Grouping, all_records: Floats, all_exposures: Floats) -> Iterator[Gap]:
        code, record_code = grouping.code[self.spell], grouping.code[self.record_spell]
        tables = self._by_day(code, record_code, len(grouping.labels))
        for place, (label, exposures, records) in enumerate(zip(grouping.labels, *tables, strict=True)):
            silences = find_silences(records, exposures)
            if not records.any() and label != UNKNOWN:
                rest = all_exposures.sum(axis=1) - exposures.sum(axis=1)
                if (all_records.sum() * divide(exposures.sum(axis=1), rest)).min() >= DUE_OF_ABSENT_GROUP:
                    silences = [Silence(0, self.n_days, all_records.sum() / rest[0])]
            scope = group_scope(grouping, place)
            for silence in silences:
                if gap := self._gap(scope, silence, records, exposures, code == place, record_code == place):
                    yield gap

    def _of_sources(self, all_records: Floats, all_exposures: Floats) -> Iterator[Gap]:
        """A source may fall silent because another has taken over, and that is no gap."""
        for place, name in enumerate(self.sources if 1 < len(self.sources) <= MOST_SUBJECTS else ()):
            own = self.record_source == place
            if not own.any() or np.ptp(self.record_day[own]) < SHORTEST_SOURCE:
                continue
            vehicles = np.unique(self.record_vehicle[own])
            exposed, of_its_vehicles = np.isin(self.vehicle, vehicles), np.isin(self.record_vehicle, vehicles)
            exposures, records = (table[1] for table in self._by_day(exposed * 1, own * 1, 2))
            from_others = sum_by(self.record_day[of_its_vehicles & ~own], None, self.n_days)
            for silence in find_silences(records, exposures):
                quiet = np.zeros(self.n_days, bool)
                quiet[silence.first : silence.end] = True
                due = silence.rate * exposures[0, quiet].sum()
                # The whole fleet's records, had they gone on in the silence at their rate while the source spoke.
                heard = np.zeros(self.n_days, bool)
                heard[self.record_day[own].min() : self.record_day[own].max() + 1] = True
                heard &= ~quiet
                in_step = divide(all_exposures[0, quiet].sum(), all_exposures[0, heard].sum())
                fall = all_records[heard].sum() * in_step - all_records[quiet].sum()
                if from_others[quiet].sum() <= STRAGGLERS * due or fall > records[heard].sum() * in_step / 2:
                    scope = Text("the source “{name}”", name=name)
                    if gap := self._gap(scope, silence, records, exposures, exposed, own):
                        yield gap

    def _gap(
        self, scope: str, silence: Silence, records: Floats, exposures: Floats, exposed: Bools, own: Bools
    ) -> Gap | None:
        """The part of a silence that lies in the period, if it matters and no `covers` settles it."""
        due = silence.rate * exposures[0] * self.in_period * ~self._within(self._covers(own))
        due[: silence.first] = due[silence.end :] = 0
        if due.sum() < FEWEST_MISSED:
            return None
        first, last = np.flatnonzero(due > 1e-9 * due.max())[[0, -1]]
        n_found, missed = int(records[first : last + 1].sum()), float(due.sum())
        load = next(iter(self.sources.values()))[0]
        if own.any():
            days = self.record_day[own]
            distance = np.minimum(np.abs(days - silence.first), np.abs(days - silence.end))
            load = int(self.record_load[own][distance == distance.min()].min())
        origin, days_of_gap = (
            self.plan.origins[load],
            [EPOCH + timedelta(self.first_day + int(day)) for day in (first, last)],
        )
        facts = {"first": days_of_gap[0], "last": days_of_gap[1], "found": n_found, "expected": round(missed)}
        if scope:
            detail = Text(
                "From {first} to {last} the {log} log has {found} records for {scope}, "
                "where about {expected} were due.",
                log=origin.log, scope=scope, **facts,
            )  # fmt: skip
        else:
            detail = Text(
                "From {first} to {last} the {log} log has {found} records, where about {expected} were due.",
                log=origin.log, **facts,
            )  # fmt: skip
        running = exposed & (self.start <= last) & (self.end > first)
        return Gap(
            log=origin.log,
            scope=scope,
            key=f"{origin.log} {scope} {self.first_day + silence.first if silence.first else 'start'}",
            first=days_of_gap[0],
            last=days_of_gap[1],
            expected=missed,
            share=missed / (missed + records[self.in_period].sum()),
            ongoing=not records[silence.end :][self.in_period[silence.end :]].any(),
            vehicles=tuple(np.unique(self.vehicle[running]).tolist()) if scope else (),
            load_id=load,
            detail=detail,
        )

    def _covers(self, own: Bools) -> list[Span]:
        """What the sources of some records say that they cover. One depot's word does not settle another's gap."""
        held = np.bincount(self.record_source[own], minlength=len(self.sources))
        is_empty = np.bincount(self.record_source, minlength=len(self.sources)) == 0
        speaks = is_empty | (held >= max(MAIN_SOURCE_SHARE * held.sum(), 1)) | (len(self.sources) == 1)
        loads = (load for loads, does in zip(self.sources.values(), speaks, strict=True) if does for load in loads)
        return [covers for load in loads if (covers := self.plan.origins[load].covers)]

    def _by_day(self, code: Ints, record_code: Ints, n_subjects: int) -> tuple[Floats, Floats]:
        """The exposures as a subject-by-weighting-by-day table, and the records as a subject-by-day one."""
        width = self.n_days + 1
        size, row = n_subjects * width, code * width
        steps = [sum_by(row + self.start, daily, size) - sum_by(row + self.end, daily, size) for daily in self.daily]
        exposures = np.cumsum(np.reshape(steps, (-1, n_subjects, width)), axis=2).swapaxes(0, 1)[:, :, :-1]
        # What rounding leaves of a stretch that has ended is no exposure.
        exposures[exposures < 1e-9 * exposures.max(axis=2, keepdims=True)] = 0
        records = sum_by(record_code * self.n_days + self.record_day, None, n_subjects * self.n_days)
        # Records of days with no known exposure would inflate the rate that the other days are judged by.
        return exposures, records.reshape(n_subjects, self.n_days) * (exposures[:, 0] > 0)

    def _day(self, time: Ints) -> Ints:
        return day_numbers(time, self.plan.zone) - self.first_day

    def _within(self, spans: Sequence[Span]) -> Bools:
        days = np.zeros(self.n_days, bool)
        for start, end in set(spans):
            first, last = self._day(np.array([start, end - 1]))
            days[max(first, 0) : max(last + 1, 0)] = True
        return days
