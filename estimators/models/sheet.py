"""One model entry being worked out: its inputs, where each came from, and its results.

A model takes its inputs from a sheet, combines them as `Quantity` values, and adds the results. Formulas are thus
plain Python, in which a misspelt name is an error. If an input is missing, only the results that need it are.
"""

import re
from dataclasses import replace

import numpy as np

from estimators.estimate import Estimate, unavailable
from estimators.metrics import find_metric
from estimators.models.entries import Entry
from estimators.models.evidence import UNKNOWN, Evidence
from estimators.models.quantity import NOT_FINITE, Quantity, missing
from estimators.models.result import CONFIGURED, DEFAULT, ESTIMATED, Input, ModelResult
from estimators.text import Text

RESAMPLED = Text("limits from resampled vehicles")
NO_ADVICE = Text("No advice is given, since the answer rests on a doubted figure.")
# Limits need a value from at least this share of the resampled fleets.
LEAST_VALID_SHARE = 0.9


class Sheet:
    """`assumed` names the keys that the run filled in for a model that has no entry."""

    def __init__(self, table: str, entry: Entry, evidence: Evidence, assumed: frozenset[str] = frozenset()) -> None:
        self.table, self.entry, self.evidence, self.assumed = table, entry, evidence, assumed
        self.inputs: dict[str, Input] = {}
        self.results: dict[str, Estimate] = {}
        self.operands: dict[str, dict[str, float]] = {}
        self.warnings: list[str] = []
        self.advice = ""
        self._named: dict[str, Quantity] = {}

    def __getitem__(self, name: str) -> Quantity:
        """An input, result or intermediate value that is already on the sheet."""
        return self._named[name]

    def name(self, name: str, quantity: Quantity) -> Quantity:
        """Name an intermediate value, so that the formulas of later results can show it."""
        self._named[name] = quantity
        return quantity

    def take(self, key: str, estimate: Quantity = UNKNOWN, default: float | None = None) -> Quantity:
        """Settle the entry's input `key`: as configured, else as estimated, else its default."""
        given, estimate = getattr(self.entry, key), estimate.finite()
        if given is not None:
            stated = key in self.entry.model_fields_set and key not in self.assumed
            return self.set_input(key, Quantity.of(given), CONFIGURED if stated else DEFAULT)
        if estimate.known:
            return self.set_input(key, estimate, ESTIMATED)
        if default is not None:
            return self.set_input(key, Quantity.of(default), DEFAULT)
        # With logs, another key may be all that the estimate lacks.
        lacks = estimate.lacks if self.evidence.from_logs else ()
        return self.name(key, missing(estimate.cause, *(lacks or (key,))))

    def set_input(self, name: str, quantity: Quantity, origin: str, note: str = "") -> Quantity:
        """Record an input that the model settled by itself."""
        if quantity.known:
            self.inputs[name] = Input(self.summarize(quantity).noting(note), origin)
        return self.name(name, quantity)

    def add(self, metric: str, quantity: Quantity, void: str = NOT_FINITE, **operands: Quantity) -> Quantity:
        """Record a result. `void` is the reason to give if it has no finite value.

        The numbers of its declared formula are kept with it. They are `operands`, or else values on the sheet.
        """
        declared = find_metric(f"{self.table}.{metric}")
        if declared is None:
            raise LookupError(f"{self.table}.{metric} is not declared in estimators/metrics/models.py")
        named = self._named | operands
        names = (name for name in re.findall(r"[a-z_]\w*", declared.formula_for(operands)) if name in named)
        self.operands[metric] = {name: value for name in names if (value := named[name].finite().value) is not None}
        quantity = quantity.finite(void)
        self.results[metric] = self.summarize(quantity)
        return self.name(metric, quantity)

    def note(self, metric: str, note: str) -> None:
        """Add a sentence to a result's note."""
        self.results[metric] = self.results[metric].noting(note)

    def is_estimated(self, name: str) -> bool:
        """Whether this input, which must have been settled, came from the logs."""
        return self[name].known and self.inputs[name].origin == ESTIMATED

    def warn(self, warning: str) -> None:
        """Add a warning, unless it is empty or already there."""
        if warning and warning not in self.warnings:
            self.warnings.append(warning)

    def check(self, warning: str, name: str) -> None:
        """Pass on what the data say against an assumption, if the input that rests on it was estimated."""
        if self.is_estimated(name):
            self.warn(warning)

    def advise(self, advice: str, *rests_on: Quantity) -> None:
        """Give the entry's answer, unless one of the figures that it rests on is doubted."""
        self.advice = NO_ADVICE if any(quantity.doubt for quantity in rests_on) else advice

    def summarize(self, quantity: Quantity) -> Estimate:
        """The estimate, with percentiles of the draws as its limits."""
        if not quantity.known:
            return unavailable(quantity.reason)
        value, others = quantity.draws[0], quantity.draws[1:]
        estimate, valid = Estimate(value, doubt=quantity.doubt), np.sort(others[~np.isnan(others)])
        if not len(others):
            return estimate
        if self.evidence.caveat:
            return estimate.noting(self.evidence.caveat)
        if len(valid) < LEAST_VALID_SHARE * len(others):
            return estimate.noting(Text("Too many resampled fleets give no value, so there are no limits."))
        outside = max(int(self.evidence.tail * (len(valid) + 1)), 1)
        lower, upper = min(valid[outside - 1], value), max(valid[-outside], value)
        return replace(estimate, lower=lower, upper=upper, method=RESAMPLED)

    def finished(self) -> ModelResult:
        """The sheet as plain data, without charts."""
        return ModelResult(
            self.table, self.entry.name, self.inputs, self.results, self.operands, self.advice, tuple(self.warnings)
        )
