"""Each component's lives, cut from the failure log, with their fits and what advice will need of them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from estimators.decisions.advice import PartScope
from estimators.decisions.age_replacement import age_bands
from estimators.decisions.entries import Component, name_key
from estimators.decisions.life_fits import MIN_PART_FAILURES, TOO_FEW_LIVES, fit_weibull
from estimators.decisions.lives import PartHistory, Replacements, part_history
from estimators.decisions.parts import FIT_METRICS, PartReplay, PartsToday, add_life, add_unavailable
from estimators.decisions.spares import parts_in_use
from estimators.decisions.wording import nearest_names
from estimators.doubts import Group
from estimators.estimate import Bools, Floats, Ints, divide
from estimators.histories import run_starts
from estimators.results import Results
from estimators.text import Text, sentences
from pipelines.analysis.decisions import part_doubts
from pipelines.analysis.decisions.scope import (
    daily_usage,
    mean_by_vehicle,
    members_of,
    opens_on_new_vehicle,
)
from pipelines.analysis.fleet import Cause, Fleet, grouping_of

# Beside those with an entry, this many components keep what the report's plots and later prices need.
DETAILED_PARTS = 20
# A component with no entry and too few failures gets its empty figures only among this many of the most frequent.
LISTED_PARTS = 200
MOST_POSITIONS = 100
REPLAY_FROM = 2 / 3
ZERO_LIFE = Text("The part had no usage since it was fitted, so this life is left out.")
NO_POSITION = Text("Other rows of this part name a position and this one does not, so it ends no life.")


def add_part_lives(fleet: Fleet, results: Results) -> None:
    """Add the `life.*` fits of every component that the failure log or an entry names."""
    entries = {name_key(entry.name): entry for entry in fleet.config.component}
    if not entries and not len(fleet.replacements):
        return
    parts, components = _Parts(fleet, results), grouping_of("component", fleet.replacements["component"])
    failures = components.sums(parts.rows.failed)
    rows_of = np.split(np.argsort(components.code, kind="stable"), np.cumsum(components.sums(None)).astype(int))
    for rank, place in enumerate(np.argsort(-failures, kind="stable")):
        entry = entries.pop(name_key(components.labels[place]), None)
        if entry or failures[place] >= MIN_PART_FAILURES or rank < LISTED_PARTS:
            detailed = entry is not None or rank < DETAILED_PARTS
            parts.add(entry or Component(name=components.labels[place]), rows_of[place], detailed)
    for entry in entries.values():
        members_of(fleet, ("component", entry.name))
        reason = Text("No row of the failure log has the component “{name}”.", name=entry.name)
        add_unavailable(results, ("component", entry.name), FIT_METRICS, reason)
        results.cautions.append(sentences(reason, nearest_names(entry.name, components.labels)))
    parts.add_findings()
    results.doubts += part_doubts.unnamed_components(fleet)


@dataclass(frozen=True)
class _Rows:
    """The rows of the failure log that name a component. `window` is -1 outside the windows of usage."""

    vehicle: Ints
    time: Ints
    age: Floats
    window: Ints
    cost: Floats
    failed: Bools


class _Parts:
    """Adds one component at a time, and holds what they all share."""

    def __init__(self, fleet: Fleet, results: Results) -> None:
        self.fleet, self.results = fleet, results
        columns = {name: fleet.replacements[name].to_numpy() for name in ("vehicle", "time", "age", "window", "cost")}
        self.rows = _Rows(**columns, failed=fleet.replacements["cause"].to_numpy() == Cause.TECHNICAL)
        self.is_new, self.daily_usage = opens_on_new_vehicle(fleet), daily_usage(fleet)
        self.is_first, self.models = run_starts(fleet.histories.vehicle), fleet.attribute("model")
        self.left_out: list[tuple[str, str, Ints]] = []

    def add(self, entry: Component, rows: Ints, detailed: bool) -> None:
        """`rows` are the component's own. With `detailed`, keep what advice needs."""
        fleet, results, group = self.fleet, self.results, ("component", entry.name)
        chosen = members_of(fleet, group)
        rows = rows[chosen[self.rows.vehicle[rows]]]
        self._add_failure_cost(group, rows)
        if fleet.no_flow or not len(rows):
            add_unavailable(results, group, FIT_METRICS, fleet.no_flow or TOO_FEW_LIVES)
            return
        rows, position, names = self._positions(group, rows)
        if len(names) > MOST_POSITIONS:
            reason = Text("This part has over 100 positions. Check that the column holds positions on a vehicle.")
            add_unavailable(results, group, FIT_METRICS, reason)
            return
        history = self._history(group, entry, chosen, rows, position, len(names))
        life = add_life(results, group, history.lives)
        if life is None:
            return
        if self.models and not entry.group:
            results.doubts += part_doubts.models_without_part(
                group, self.models, fleet.histories, self.rows.vehicle[rows], history.lives, life.fit
            )
        if detailed:
            results.keep(life, group)
            results.keep(PartScope(entry.group, entry.original), group)
            results.keep(self._today(chosen, history, names), group)
            if self.age_at_cut is not None:
                earlier, later = history.lives.before(self.age_at_cut), history.lives.after(self.age_at_cut)
                bands = age_bands(later) if len(later.exit) else None
                results.keep(PartReplay(fit_weibull(earlier, fleet.confidence), bands), group)

    def _add_failure_cost(self, group: Group, rows: Ints) -> None:
        failures = self.rows
        rows = rows[failures.failed[rows] & np.isfinite(failures.cost[rows])]
        if len(rows):
            estimate = mean_by_vehicle(self.fleet, failures.vehicle[rows], failures.cost[rows])
            self.results.add("life.failure_cost", group, estimate, cost=failures.cost[rows].sum(), failures=len(rows))

    def _positions(self, group: Group, rows: Ints) -> tuple[Ints, Ints, list[str]]:
        """The rows that can be put at a position, the position of each, and the positions' names."""
        stated = self.fleet.replacements["position"].gather(rows)
        blank = stated.is_null().to_numpy()
        self.results.doubts += part_doubts.missing_positions(group, blank)
        if blank.mean() > 0.5:
            # Most rows name none, so the part is taken to have one position.
            return rows, np.zeros(len(rows), np.int64), [""]
        self.left_out.append(("missing_position", NO_POSITION, rows[blank]))
        positions = grouping_of("position", stated.drop_nulls())
        self.results.doubts += part_doubts.rare_positions(group, positions)
        return rows[~blank], positions.code, positions.labels

    def _history(
        self, group: Group, entry: Component, chosen: Bools, rows: Ints, position: Ints, positions: int
    ) -> PartHistory:
        fleet, failures, windows = self.fleet, self.rows, self.fleet.histories
        # After a gap in observation the part may have been changed unseen, so only a first window can have an original.
        as_old = self.is_new | (entry.original & ~fleet.column("age_is_relative")[windows.vehicle])
        original = np.repeat((as_old & self.is_first & chosen[windows.vehicle])[:, None], positions, axis=1)

        # A replacement outside the windows ends no life. It still shows that the part in use is another.
        placed = failures.window[rows] >= 0
        vehicle, time, at = failures.vehicle[rows[~placed]], failures.time[rows[~placed]], position[~placed]
        first, past_last = (np.searchsorted(windows.vehicle, vehicle, side) for side in ("left", "right"))
        opening, closing = self.observed_times
        earlier, later = (
            (first < past_last) & (time <= opening[vehicle]),
            (first < past_last) & (time >= closing[vehicle]),
        )
        original[first[earlier], at[earlier]] = False

        rows = rows[placed]
        changes = Replacements(failures.window[rows], position[placed], failures.age[rows], failures.failed[rows])
        history = part_history(windows.vehicle, windows.start, windows.end, original, changes)
        history.last_age[past_last[later] - 1, at[later]] = 0

        zero = rows[history.of_no_length]
        self.left_out.append(("zero_life", ZERO_LIFE, zero))
        self.results.doubts += part_doubts.zero_lives(group, len(zero), len(rows))
        return history

    @cached_property
    def observed_times(self) -> tuple[Ints, Ints]:
        """By vehicle, a time before which a row outside the windows lies before them all, and one after which after."""
        cells = self.fleet.cells
        seen = np.flatnonzero((cells.window >= 0) & cells.dated)
        opening, closing = np.zeros(self.fleet.size, np.int64), np.zeros(self.fleet.size, np.int64)
        firsts = run_starts(cells.vehicle[seen])
        first, last = seen[firsts], seen[np.roll(firsts, -1)]
        opening[cells.vehicle[first]], closing[cells.vehicle[last]] = cells.end[first], cells.start[last]
        return opening, closing

    @cached_property
    def age_at_cut(self) -> Floats | None:
        """Each vehicle's age two thirds of the way through the period."""
        fleet, cells = self.fleet, self.fleet.cells
        if not fleet.plan.period:
            return None
        start, end = fleet.plan.span
        run = np.clip(divide(start + REPLAY_FROM * (end - start) - cells.start, cells.end - cells.start), 0, 1)
        begun, age = (run > 0) & (cells.window >= 0) & cells.dated, np.zeros(fleet.size)
        np.maximum.at(age, cells.vehicle[begun], (cells.start_age + run * (cells.end_age - cells.start_age))[begun])
        return age

    def _today(self, chosen: Bools, history: PartHistory, names: list[str]) -> PartsToday:
        windows = self.fleet.histories
        current = np.roll(self.is_first, -1) & (chosen & self.fleet.column("active"))[windows.vehicle]
        age, vehicle = history.last_age[current].ravel(), np.repeat(windows.vehicle[current], len(names))
        outlived = np.repeat((windows.end - windows.start)[current], len(names))
        parts = pl.DataFrame(
            {
                "vehicle_id": self.fleet.timeline.ids.gather(vehicle),
                "position": pl.Series(names, dtype=pl.String).gather(np.arange(len(age)) % len(names)),
                "age": age,
                "daily_usage": self.daily_usage[vehicle],
            }
        )
        return PartsToday(parts_in_use(age, self.daily_usage[vehicle], outlived), parts.filter(np.isfinite(age)))

    def add_findings(self) -> None:
        """One finding for each row that ends no life. The row still counts in every other figure."""
        timeline, findings = self.fleet.timeline, self.results.findings
        files = timeline.files.select("load_id", "file").unique("load_id")
        found = [
            self.fleet.replacements[rows]
            .select("load_id", "line", code=pl.lit(code), action=pl.lit("kept"), detail=pl.lit(str(detail)))
            .with_columns(vehicle_id=timeline.ids.gather(self.rows.vehicle[rows]), log=pl.lit("failures"))
            for code, detail, rows in self.left_out
            if len(rows)
        ]
        if found:
            added = pl.concat(found).join(files, on="load_id", maintain_order="left")
            joined = pl.concat([findings, added], how="diagonal_relaxed").select(findings.columns)
            self.results.findings = joined.sort("file", "load_id", "line", maintain_order=True)
