"""What one model entry gives, as plain data that can be stored with its run."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

from estimators.estimate import Estimate, Floats
from estimators.text import Text

CONFIGURED, ESTIMATED, DEFAULT = Text("configured"), Text("estimated"), Text("default")


@dataclass(frozen=True)
class Input:
    """An input's value, and its origin: CONFIGURED, ESTIMATED or DEFAULT."""

    estimate: Estimate
    origin: str


@dataclass(frozen=True)
class TaskCurve:
    """The chance that a vehicle is in order at each of these hours into the task."""

    hours: Floats
    chance: tuple[Estimate, ...]


@dataclass(frozen=True)
class CountLaws:
    """The chance of each number of `failures` over the usage `span`, by each law and as observed.

    The keys of `chances` are "poisson", "charlier", "negative_binomial" and "observed", as far as they are known.
    """

    span: float
    failures: Floats
    chances: Mapping[str, Floats]


@dataclass(frozen=True)
class IntervalByAge:
    """The service interval of a vehicle of each age, where the flow is not constant."""

    age: Floats
    interval: Floats


@dataclass(frozen=True)
class ModelResult:
    """One entry of the table `[[table]]`, worked out.

    `results` and `operands` are keyed by the metric's name without the table, as in "p_vehicle". `advice` is the
    answer in one sentence, if there is one. Each model fills in only its own charts.
    """

    table: str
    name: str
    inputs: Mapping[str, Input] = field(default_factory=dict)
    results: Mapping[str, Estimate] = field(default_factory=dict)
    operands: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    advice: str = ""
    warnings: tuple[str, ...] = ()
    over_task: TaskCurve | None = None
    counts: CountLaws | None = None
    by_age: IntervalByAge | None = None
    stages: Mapping[str, list[float | str | None]] | None = None

    @property
    def entry(self) -> Self:
        """Itself, for code that still reads `entry.name`."""
        return self
