"""What one model entry gives, as plain data that can be stored with its run."""

from collections.abc import Mapping
from dataclasses import dataclass, field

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
class DaysAvailable:
    """On the share `days` of past days, at least this number of `vehicles` was available."""

    vehicles: Floats
    days: Floats


@dataclass(frozen=True)
class DueVehicles:
    """The vehicles that fall due, and the days until each does: 0 if it is overdue."""

    ids: tuple[str, ...]
    days: Floats


@dataclass(frozen=True)
class StageOutcome:
    """One stage of a life cycle.

    `reliability` is that after each of the numbers of `steps`, and `step_gain` what that step added. A long stage is
    thinned. `loss_cost` is the stage's weighted loss, and `saving` its fall from the first entry's stage of this name.
    `gain_a` and `gain_b` are what 0.01 more of a or b adds to the final reliability.
    """

    name: str
    steps: Floats
    reliability: Floats
    step_gain: Floats
    loss_cost: float
    saving: float | None
    gain_a: float
    gain_b: float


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
    since_overhaul: bool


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
    days_available: DaysAvailable | None = None
    overhauls_due: DueVehicles | None = None
    counts: CountLaws | None = None
    by_age: IntervalByAge | None = None
    stages: tuple[StageOutcome, ...] = ()
