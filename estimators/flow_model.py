"""The regressions on one fleet's failures, and what they share: its calendar, and its good and bad months."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from estimators.ageing import (
    Ageing,
    early_defects,
    estimate_ageing,
    fit_within_vehicles,
    season_could_explain,
    step_of,
    without_closing_failures,
)
from estimators.estimate import MIN_VEHICLES, Bools, Estimate, Floats, Ints, unavailable
from estimators.histories import run_starts
from estimators.intervention import TOO_FEW_CHANGED, Effect, Level, judge_changes
from estimators.records import DIAGNOSTICS, Placed, Records
from estimators.regression import Contrast, Fit, Shocks, estimate_shocks
from estimators.seasons import LEAST_STEP, Calendar, read_calendar, season_factors
from estimators.text import Text

KNOWN_STEP_LEVEL = 0.01


class FlowModel:
    """Answers each question with its own design, from one set of records.

    `month_of_year` runs from 0, for each month of the period. The vehicles that `may_have_left` did not run to its
    end. In the cells `age_unknown`, the age since an overhaul is only a guess.
    """

    def __init__(
        self,
        placed: Placed,
        month_of_year: Ints,
        confidence: float,
        may_have_left: Bools,
        since_overhaul: bool = False,
        age_unknown: Bools | None = None,
    ) -> None:
        self.confidence, self.since_overhaul = confidence, since_overhaul
        aged = without_closing_failures(placed, may_have_left)
        self.records = aged.records
        if age_unknown is not None and age_unknown.any():
            aged = aged.leaving_out(age_unknown)
        self.defects = early_defects(aged)
        # A power law has no finite flow at age 0, so a failure there is left out too.
        if self.defects or not aged.age.all():
            aged = aged.after(self.defects.age if self.defects else 0.0)
        self.aged: Records = aged.records

        clusters = self.aged.clusters
        self.fit = fit_within_vehicles(self.aged, [])
        self._months = self._monthly_totals()
        self.calendar: Calendar = read_calendar(*self._months, month_of_year)
        if terms := self.calendar.terms(clusters):
            self.fit = fit_within_vehicles(self.aged, terms)
        self.shocks = self._shocks(self.fit, self.calendar)
        if self.calendar.step is None and self.fit and (month := self._month_of_change()):
            self._try_step(replace(self.calendar, step=month))
        if self.fit and self.calendar.knows_season and self.calendar.effects == 1 and self.shocks.are_none:
            # The months have turned out not to matter to ageing, so each group's fit can take far fewer cells.
            self.aged = self.aged.joined()[0]
            self.fit = fit_within_vehicles(self.aged, [])

    def _shocks(self, fit: Fit | None, calendar: Calendar) -> Shocks:
        if fit is None or not calendar.months_seen:
            return Shocks()
        return estimate_shocks(fit.design.count, fit.likelihood.expected, self.aged.clusters, calendar.effects)

    def shocks_before(self, month: int) -> Shocks:
        """From the earlier months alone, so that a real rise is not taken for proof that such months are usual."""
        if self.shocks.are_none:
            return self.shocks
        earlier = self.aged.leaving_out(self.aged.clusters.month >= month)
        return self._shocks(fit_within_vehicles(earlier, self.calendar.terms(earlier.clusters)), self.calendar)

    def _month_of_change(self) -> int:
        """The month in which most vehicles were changed, if a third of all changes fall in it; or 0."""
        clusters, codes = self.aged.clusters, [known.code for known in self.aged.changing.values()]
        switching = run_starts(clusters.vehicle, *codes) & ~run_starts(clusters.vehicle)
        by_month = np.bincount(clusters.month[switching], minlength=1)
        month = int(np.argmax(by_month))
        return month if by_month[month] >= max(by_month.sum() / 3, MIN_VEHICLES) else 0

    def _try_step(self, calendar: Calendar) -> None:
        """What comes in with a change often reaches every vehicle. At a known date, a smaller step can be shown."""
        fit = fit_within_vehicles(self.aged, calendar.terms(self.aged.clusters))
        shocks = self._shocks(fit, calendar)
        step = fit and step_of(fit, self.aged, shocks, self.confidence)
        if step and step.p < KNOWN_STEP_LEVEL and abs(step.value) > LEAST_STEP:
            self.fit, self.calendar, self.shocks = fit, calendar, shocks

    def step(self) -> Contrast | None:
        """The log of all vehicles' flow after a sudden lasting change over that before, if there is one."""
        if self.fit is None or self.calendar.step is None:
            return None
        return step_of(self.fit, self.aged, self.shocks, self.confidence)

    def _monthly_totals(self) -> tuple[Floats, Floats]:
        """Failures by month, and those expected from the vehicles and their ages."""
        clusters, fit = self.aged.clusters, self.fit
        pair = (fit.design.count, fit.likelihood.expected) if fit else (self.aged.count, self.aged.exposure)
        return clusters.table(pair[0]).sum(axis=0), clusters.table(pair[1]).sum(axis=0)

    def ageing(self, chosen: Bools | None = None) -> Ageing | str:
        """The power law within the `chosen` vehicles, or within all; or the reason why there is none."""
        whole = chosen is None or chosen.all()
        found = self.fleet_ageing if chosen is None or whole else self.ageing_in(chosen[self.aged.clusters.vehicle])[0]
        return found.beta.note if isinstance(found, Ageing) and found.beta.value is None else found

    @cached_property
    def fleet_ageing(self) -> Ageing | str:
        """Unlike `ageing`, this keeps the verdict where β has no usable value."""
        found = estimate_ageing(self.aged, self.fit, self.calendar, self.shocks, self.confidence, self.since_overhaul)
        return self._noted(found)

    def ageing_in(self, cells: Bools) -> tuple[Ageing | str, Records]:
        """The power law in some of the cells, such as those of one depot; and their records."""
        records = self.aged.take(np.flatnonzero(cells))
        fit = fit_within_vehicles(records, self.calendar.terms(records.clusters))
        found = estimate_ageing(records, fit, self.calendar, self.shocks, self.confidence, self.since_overhaul)
        return self._noted(found), records

    def _noted(self, found: Ageing | str) -> Ageing | str:
        if isinstance(found, str) or found.beta.value is None:
            return found
        notes = [Text("Age counts from the last recorded overhaul.")] if self.since_overhaul else []
        if self.defects:
            notes.append(Text("Ages up to {age} are left out, for a spike of early failures.", age=self.defects.age))
        return replace(found, beta=found.beta.noting(*notes), scale=found.scale.noting(*notes))

    def season_could_explain(self, ageing: Ageing, records: Records) -> bool:
        """Whether the record is too short to tell this trend from a season."""
        return season_could_explain(ageing, records, self.calendar, self.shocks, self.confidence)

    def season_factors(self) -> list[Estimate]:
        """From January to December."""
        return season_factors(*self._months, self.calendar, self.confidence)

    @cached_property
    def changes(self) -> dict[Level, Effect]:
        """The effect of each dated change, by the attribute's name and the code of its value."""
        return judge_changes(self.records, self.calendar, self.shocks, self.confidence)

    @property
    def diagnostics_effect(self) -> Effect:
        """The effect of the improved diagnostic system."""
        return self.changes.get((DIAGNOSTICS, 1)) or Effect(unavailable(TOO_FEW_CHANGED, 0))
