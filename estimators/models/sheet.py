"""One model entry being worked out: its inputs, where each came from, and its results.

A number on a sheet is an array. Its first element is the estimate, and any others come from resampled fleets, so one
formula gives both a value and its limits. A formula names what it needs through its parameters; if one of them is
missing, only the results that depend on it are unavailable.
"""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from estimators.estimate import Estimate, Floats, unavailable
from estimators.models.entries import Entry
from estimators.models.result import (
    CONFIGURED,
    DEFAULT,
    ESTIMATED,
    CountLaws,
    Input,
    IntervalByAge,
    ModelResult,
    TaskCurve,
)
from estimators.text import Text, sentences

USAGE_UNITS = Text("usage units")
RESAMPLED = Text("limits from resampled vehicles")


@dataclass(frozen=True)
class Missing:
    """The keys that would complete a result, and why the data could not stand in for them."""

    keys: tuple[str, ...] = ()
    cause: str = ""

    @property
    def reason(self) -> str:
        return sentences(self.cause, Text("Set {keys} to complete it.", keys=", ".join(self.keys)) if self.keys else "")


@dataclass(frozen=True)
class Evidence:
    """What the logs say of one group of vehicles, by name. `tail` is the share of draws left outside each limit."""

    facts: Mapping[str, Any] = field(default_factory=dict)
    tail: float = 0.025
    caveat: str = ""
    unit: str = USAGE_UNITS


class Sheet:
    def __init__(self, table: str, entry: Entry, evidence: Evidence, assumed: frozenset[str] = frozenset()) -> None:
        self.table, self.entry, self.evidence, self.assumed = table, entry, evidence, assumed
        self.values: dict[str, Any] = {f"seen_{name}": fact for name, fact in evidence.facts.items()}
        self.inputs: dict[str, Input] = {}
        self.results: dict[str, Estimate] = {}
        self.operands: dict[str, dict[str, float]] = {}
        self.series: dict[str, dict[str, Any]] = {}
        self.warnings: list[str] = []
        self.advice = ""

    def finished(self) -> ModelResult:
        task, counts, by_age = (self.series.get(name) for name in ("over_task", "counts", "by_age"))
        return ModelResult(
            self.table,
            self.entry.name,
            self.inputs,
            self.results,
            self.operands,
            self.advice,
            tuple(self.warnings),
            TaskCurve(task["x"], tuple(task["points"])) if task else None,
            CountLaws(self.number("span") or 0, counts.pop("k"), counts) if counts else None,
            IntervalByAge(**by_age) if by_age else None,
            self.series.get("stages"),
        )

    def take(self, name: str, estimate: Callable[..., Any] | None = None, default: float | None = None) -> None:
        """Settle an input: as configured, else as estimated, else its default."""
        given = getattr(self.entry, name, None)
        if given is not None:
            stated = name in self.entry.model_fields_set and name not in self.assumed
            self.set_input(name, given, CONFIGURED if stated else DEFAULT)
            return
        found = self.compute(estimate) if estimate else Missing()
        if not isinstance(found, Missing) and np.isfinite(np.ravel(found)[0]):
            self.set_input(name, found, ESTIMATED)
        elif default is not None:
            self.set_input(name, default, DEFAULT)
        else:
            missing = found if isinstance(found, Missing) else Missing(cause=Text("The data give no finite value."))
            self.values[name] = Missing(missing.keys or (name,), missing.cause)

    def set_input(self, name: str, value: Any, origin: str, note: str = "") -> None:
        self.values[name] = np.atleast_1d(np.asarray(value, float))
        self.inputs[name] = Input(self.summarize(self.values[name]).noting(note), origin)

    def compute(self, formula: Callable[..., Any]) -> Any:
        """The formula's value, or what is missing for it."""
        needed = [p.name for p in inspect.signature(formula).parameters.values() if p.default is p.empty]
        arguments = {name: self.values.get(name, Missing()) for name in needed}
        absent = [value for value in arguments.values() if isinstance(value, Missing)]
        if absent:
            keys = dict.fromkeys(key for missing in absent for key in missing.keys)
            return Missing(tuple(keys), next((missing.cause for missing in absent if missing.cause), ""))
        with np.errstate(all="ignore"):
            return formula(**arguments)

    def add(self, metric: str, formula: Callable[..., Any], void: str = "") -> None:
        """Work out a result. `void` is the reason to give if the formula has no finite value."""
        found = self.compute(formula)
        if not isinstance(found, Missing):
            found = np.atleast_1d(np.asarray(found, float))
            if not np.isfinite(found[0]):
                found = Missing(cause=void or Text("The data give no finite value."))
        named = {name: self.number(name) for name in inspect.signature(formula).parameters}
        self.operands[metric] = {name: value for name, value in named.items() if value is not None}
        self.results[metric] = unavailable(found.reason) if isinstance(found, Missing) else self.summarize(found)
        self.values[metric] = found

    def number(self, name: str) -> float | None:
        value = self.values.get(name)
        return float(value[0]) if isinstance(value, np.ndarray) and len(value) else None

    def note(self, metric: str, note: str) -> None:
        self.results[metric] = self.results[metric].noting(note)

    def is_estimated(self, name: str) -> bool:
        return name in self.inputs and self.inputs[name].origin == ESTIMATED

    def check(self, assumption: str, *inputs: str) -> None:
        """Pass on what the data say against an assumption, if an input that rests on it was estimated."""
        warning = self.evidence.facts.get(assumption)
        if warning and any(map(self.is_estimated, inputs)) and warning not in self.warnings:
            self.warnings.append(warning)

    def summarize(self, draws: Floats) -> Estimate:
        estimate, others = Estimate(draws[0]), np.sort(draws[1:][~np.isnan(draws[1:])])
        if len(draws) == 1:
            return estimate
        if self.evidence.caveat:
            return estimate.noting(self.evidence.caveat)
        if len(others) < 0.9 * (len(draws) - 1):
            return estimate.noting(Text("Too many resampled fleets give no value, so there are no limits."))
        outside = int(self.evidence.tail * (len(others) + 1))
        lower, upper = others[max(outside - 1, 0)], others[-max(outside, 1)]
        return replace(estimate, lower=min(lower, draws[0]), upper=max(upper, draws[0]), method=RESAMPLED)
