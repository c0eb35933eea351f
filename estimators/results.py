"""What a run hands to its reports."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any, TypeVar

import polars as pl

from estimators.actions import Action
from estimators.doubts import Doubt, Group
from estimators.estimate import Estimate
from estimators.mcf import Curve
from estimators.metrics import Metric, find_metric
from estimators.models.result import ModelResult

FLEET: Group = ("fleet", "all")
HEADLINES = ("omega", "mtbf", "mttr", "k_ti", "k_g", "k_pr")
ROW_COUNTS = ("read", "used", "skipped", "replaced", "set_aside")


@dataclass(frozen=True)
class Figure:
    """One row of estimates.csv. `operands` are the numbers in its metric's formula."""

    metric: str
    group: Group
    estimate: Estimate
    operands: Mapping[str, float]

    @property
    def declared(self) -> Metric:
        if (metric := find_metric(self.metric)) is None:
            raise LookupError(f"{self.metric} is not declared in estimators/metrics")
        return metric

    @property
    def formula(self) -> str:
        return self.declared.formula_for(self.operands)


@dataclass(frozen=True)
class Change:
    """A headline figure on both sides of a comparison, and whether the limits of the change rule out none."""

    before: float
    after: float
    significant: bool


@dataclass(frozen=True)
class PeriodComparison:
    before: tuple[date, date]
    after: tuple[date, date]
    changes: Mapping[str, Change]


@dataclass(frozen=True)
class Alert:
    kind: str
    message: str


@dataclass(frozen=True)
class Moved:
    metric: str
    before: float | None
    after: float | None
    files: list[str]


@dataclass(frozen=True)
class SinceLastRun:
    """`arrivals` has each file's name, what happened to it, its rows, and the earlier rows that it corrected."""

    run: int
    moved: list[Moved]
    arrivals: Sequence[tuple[str, str, int, int]]
    other_causes: Sequence[str]


class Detail:
    """The base of the frozen dataclasses that hold what a chart or a sentence needs beyond the figures.

    A detail is plain data, so that it can be stored with its run: numbers, texts, dates, arrays, frames, tuples,
    lists, dicts, and other dataclasses of `estimators`.
    """


AnyDetail = TypeVar("AnyDetail", bound=Detail)


@dataclass
class Results:
    """All that a run found, as plain data. A report can be made from it alone."""

    unit: str = ""
    confidence: float = 0.95
    period: tuple[date, date] | None = None
    logs: frozenset[str] = frozenset()
    group_by: list[str] = field(default_factory=list)
    figures: dict[tuple[str, Group], Figure] = field(default_factory=dict)
    curves: dict[tuple[str, Group], Curve] = field(default_factory=dict)
    details: dict[tuple[str, Group], Detail] = field(default_factory=dict)
    doubts: list[Doubt] = field(default_factory=list)
    actions: list[Action] = field(default_factory=list)
    finding_titles: dict[str, str] = field(default_factory=dict)
    currency: str = ""
    sheets: list[ModelResult] = field(default_factory=list)
    vehicles: pl.DataFrame = field(default_factory=pl.DataFrame)
    findings: pl.DataFrame = field(default_factory=pl.DataFrame)
    files: pl.DataFrame = field(default_factory=pl.DataFrame)
    comparison: PeriodComparison | None = None
    cautions: list[str] = field(default_factory=list)

    def add(self, metric: str, group: Group, estimate: Estimate, /, **operands: float | None) -> None:
        known = {name: float(value) for name, value in operands.items() if value is not None}
        self.figures[metric, group] = Figure(metric, group, estimate, known)

    def keep(self, detail: Detail, group: Group = FLEET) -> None:
        """Keep a detail. A group has at most one of each type."""
        self.details[type(detail).__name__, group] = detail

    def detail(self, kind: type[AnyDetail], group: Group = FLEET) -> AnyDetail | None:
        """The group's detail of this type, if one was kept."""
        found = self.details.get((kind.__name__, group))
        return found if isinstance(found, kind) else None

    def absorb(self, part: "Results") -> None:
        """Take in the figures, curves, details, doubts and cautions that a separate piece of work found."""
        self.figures |= part.figures
        self.curves |= part.curves
        self.details |= part.details
        self.doubts += part.doubts
        self.cautions += part.cautions

    def add_sheets(self, sheets: list[ModelResult]) -> None:
        self.sheets = sheets
        for sheet in sheets:
            for name, estimate in sheet.results.items():
                noted = estimate.noting(
                    *(w for w in sheet.warnings if w != estimate.note and estimate.value is not None)
                )
                self.add(f"{sheet.table}.{name}", (sheet.table, sheet.name), noted, **sheet.operands.get(name, {}))

    @property
    def shown_sheets(self) -> list[ModelResult]:
        """The sum of a single demand entry would only repeat it."""
        single = sum(sheet.table == "demand" for sheet in self.sheets) == 2
        return [sheet for sheet in self.sheets if not (single and (sheet.table, sheet.name) == ("demand", "all"))]

    def estimate(self, metric: str, group: Group = FLEET) -> Estimate | None:
        figure = self.figures.get((metric, group))
        return figure.estimate if figure else None

    def value(self, metric: str, group: Group = FLEET) -> float | None:
        estimate = self.estimate(metric, group)
        return estimate.value if estimate else None

    def sound_value(self, metric: str, group: Group = FLEET) -> float | None:
        """The value, unless it is doubted: what a verdict, an alert or an action may rest on."""
        estimate = self.estimate(metric, group)
        return estimate.value if estimate and estimate.is_sound else None

    def doubts_on(self, estimate: Estimate) -> list[Doubt]:
        """The doubts whose codes this figure carries."""
        return [doubt for doubt in self.doubts if doubt.code in estimate.doubt.split()]

    def doubted_headlines(self, code: str | None = None) -> list[str]:
        """The fleet's headline figures that carry a doubt, or that one."""
        codes = {name: estimate.doubt.split() for name in HEADLINES if (estimate := self.estimate(name))}
        return [name for name, carried in codes.items() if carried and (code is None or code in carried)]

    def groups(self, group_by: str) -> list[Group]:
        """The groups of one grouping. Those that are a metric's own, such as components, are found by that metric."""
        found = (figure for figure in self.figures.values() if figure.group[0] == group_by)
        return list(dict.fromkeys(figure.group for figure in found if not figure.declared.of))


@dataclass(frozen=True)
class RunFacts:
    """What a report says of the run itself. A scenario without logs has no `number`."""

    title: str = ""
    language: str = "en"
    number: int | None = None
    label: str | None = None
    revision: int | None = None
    made_at: str = ""
    timezone: str = "UTC"
    versions: Mapping[str, str] = field(default_factory=dict)
    configuration: Mapping[str, Any] = field(default_factory=dict)
    refused: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    alerts: list[Alert] = field(default_factory=list)
    since_last: SinceLastRun | None = None
