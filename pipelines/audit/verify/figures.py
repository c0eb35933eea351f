"""Compares a run's tables with those that this release computes, and finds the declared reason for each difference."""

import json
import math
from collections.abc import Iterator
from functools import cache

from estimators.doubts import Basis
from estimators.metrics import Metric, find_metric
from estimators.results import FLEET, Results
from estimators.text import listed
from pipelines.audit.verify.corrections import CORRECTIONS, is_later
from pipelines.audit.verify.records import Recorded
from pipelines.audit.verify.tables import (
    ABSOLUTE_TOLERANCE,
    KEYS,
    PROSE,
    RELATIVE_TOLERANCE,
    Mismatch,
    as_text,
    mismatches,
)
from pipelines.audit.verify.verdict import Difference
from pipelines.definitions.config import Config
from pipelines.publishing.facts import versions
from pipelines.publishing.runs import operands_column
from reports.tables import output_tables

REBUILT = "the rebuilt run"
FLOW = {Basis.USAGE, Basis.FAILURES}
# The facts behind the curves and the columns of vehicles.csv. No correction moves a vehicle's attributes.
CURVES_REST_ON = {"omega": FLOW, "mcf": FLOW, "cost_mcf": {*FLOW, Basis.COST}}
VEHICLES_REST_ON = dict.fromkeys(("failures", "expected", "rate_ratio", "lower", "upper", "flagged", "risk"), FLOW) | {
    "usage": {Basis.USAGE},
    "k_ti": {Basis.STATES},
    "downtime_hours": {Basis.STATES},
    "cost": {Basis.COST},
    "cost_per_usage": {*FLOW, Basis.COST},
}
Key = tuple[str, ...]


def compare(recorded: Recorded, results: Results, config: Config) -> tuple[list[Difference], list[str]]:
    """The differences, and notes on what this release adds. Wording, and added metrics, rows and columns, are free."""
    tables, is_older = output_tables(results), is_later(versions()["fleetrel"], recorded.release)
    found: dict[str, list[Mismatch]] = {}
    for name, table in recorded.tables.items():
        # Doubts judge the figures, and a later release may judge better.
        if name in tables and not (is_older and name == "doubts"):
            ignored = (*PROSE.get(name, ()), *(["doubt"] if is_older and name == "estimates" else []))
            found[name] = mismatches(name, table, as_text(tables[name]), ignored)

    reasons = _Reasons(recorded.release, results, config, found["estimates"])
    differences = [
        Difference(_subject(mismatch), mismatch.worded(f"{name}.csv", REBUILT), reasons.of(mismatch))
        for name, of_table in found.items()
        for mismatch in of_table
    ]
    rebuilt = as_text(tables["estimates"].select(KEYS["estimates"]).with_columns(operands_column(results)))
    operands = {row[:-1]: row[-1] for row in rebuilt.rows()}
    differences += _other_operands(recorded, operands, reasons)

    notes = []
    if added := len(operands.keys() - recorded.operands.keys()):
        notes.append(f"This release also gives {added:,} figures that the run did not have.")
    if is_older and (codes := dict.fromkeys(doubt.code for doubt in results.doubts)):
        notes.append(f"This release has doubts about the run's data: {listed(codes)}. A new run explains them.")
    if is_later(recorded.release, versions()["fleetrel"]):
        notes.append(f"A later release made the run, and this is {versions()['fleetrel']}. Upgrade to verify it.")
    return differences, notes


def _key(mismatch: Mismatch) -> Key:
    return tuple(mismatch.row[name] for name in KEYS["estimates"])


def _subject(mismatch: Mismatch) -> str:
    return mismatch.row["metric"] if mismatch.table == "estimates" else f"{mismatch.table}.csv"


class _Reasons:
    """Why the releases after `release` differ on purpose. Each method gives nothing where they do not."""

    def __init__(self, release: str, results: Results, config: Config, changed: list[Mismatch]) -> None:
        self.release, self.changed = release, {_key(mismatch): mismatch.row for mismatch in changed}
        self.corrections = [
            correction
            for correction in CORRECTIONS
            if is_later(correction.release, release) and correction.sign(results, config)
        ]
        self.of_figure = cache(self._of_figure)

    def of(self, mismatch: Mismatch) -> str:
        table, row = mismatch.table, mismatch.row
        if table == "estimates":
            return self.of_figure(_key(mismatch))
        if table == "findings":
            return next((self._quoted(c.release, c.why) for c in self.corrections if row["code"] in c.findings), "")
        if table == "actions":
            # Advice is built on all kinds of figure.
            return self._of_facts(set(Basis)) or next(filter(None, map(self.of_figure, sorted(self.changed))), "")
        columns = list(mismatch.cells) or [KEYS[table][0]]
        reasons = [self._of_cell(mismatch, column) for column in columns]
        return reasons[0] if all(reasons) else ""

    def _of_cell(self, mismatch: Mismatch, column: str) -> str:
        for correction in self.corrections:
            if column in correction.cells.get(mismatch.table, ()):
                return self._quoted(correction.release, correction.why)
        if mismatch.table == "curves":
            return self._of_facts(CURVES_REST_ON.get(mismatch.row["curve"], set()))
        return self._of_facts(VEHICLES_REST_ON.get(column, set()) if mismatch.table == "vehicles" else set())

    def _of_figure(self, key: Key) -> str:
        name, *group = key
        if (metric := find_metric(name)) is None:
            return ""
        declared = self._own(metric) or self._of_facts(set(metric.rests_on)) or self._withheld(key)
        return declared or self._inherited(metric, tuple(group))

    def _withheld(self, key: Key) -> str:
        old = self.changed.get(key, {})
        note = "" if old.get("value") else old.get("note") or ""
        giving = (c for c in self.corrections if c.withheld_as and c.withheld_as in note)
        return next((self._quoted(c.release, c.why) for c in giving), "")

    def _own(self, metric: Metric) -> str:
        later = (item for item in metric.corrected.items() if is_later(item[0], self.release))
        naming = ((c.release, c.why) for c in self.corrections if metric.name in c.metrics)
        return " ".join(self._quoted(release, why) for release, why in (*later, *naming))

    def _of_facts(self, facts: set[Basis]) -> str:
        return next((self._quoted(c.release, c.why) for c in self.corrections if not facts.isdisjoint(c.moves)), "")

    def _inherited(self, metric: Metric, group: Key) -> str:
        """Only a figure that did change passes its reason on. A model's entry has no figures of the logs of its own."""
        for source in metric.follows:
            key = next((key for key in ((source, *group), (source, *FLEET)) if key in self.changed), None)
            if key and source != metric.name and (reason := self.of_figure(key)):
                return reason
        return ""

    @staticmethod
    def _quoted(release: str, why: str) -> str:
        return f"Since {release}: {why}"


def _other_operands(recorded: Recorded, rebuilt: dict[Key, str], reasons: _Reasons) -> Iterator[Difference]:
    """`explain` quotes the stored numbers of a formula, so those of an unchanged figure must not have changed."""
    for key, text in recorded.operands.items():
        if key in rebuilt and text != rebuilt[key] and key not in reasons.changed and not reasons.of_figure(key):
            figure = "{} for {}={}".format(*key)
            try:
                old, new = json.loads(text), json.loads(rebuilt[key])
                wrong = [name for name in old if name in new and not _is_close(old[name], new[name])]
            except (ValueError, TypeError):
                yield Difference(key[0], f"{figure}: the stored numbers of its formula cannot be read.")
                continue
            for name in wrong:
                yield Difference(
                    key[0], f"{figure} has {name} {old[name]} in its formula, but {new[name]} in {REBUILT}."
                )


def _is_close(one: float, other: float) -> bool:
    both_undefined = math.isnan(one) and math.isnan(other)
    return both_undefined or math.isclose(one, other, rel_tol=RELATIVE_TOLERANCE, abs_tol=ABSOLUTE_TOLERANCE)
