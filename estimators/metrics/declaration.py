"""What is said of a metric when it is declared."""

from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Literal

from estimators.doubts import Basis
from estimators.text import Text

Unit = Literal[
    "",
    "rate",
    "usage",
    "hours",
    "days",
    "count",
    "flag",
    "share",
    "p",
    "money",
    "money_per_1000",
    "per_usage",
    "hours_per_1000",
]
FLOW = (Basis.USAGE, Basis.FAILURES)
ALL_LOGGED = Text("Every failure inside a vehicle's window is in the log, and vehicles fail independently.")
ALL_DOWN = Text("All downtime is in the log. Any other hour counts as up, also when the vehicle is parked.")


class Counted(StrEnum):
    """Which rows of the failure log a metric counts. Only those named ANY take causes other than technical."""

    IN_WINDOW = "inside a window of usage"
    UNPLACED = "outside the windows of usage"
    TIMED = "at a time when downtime would have been seen"
    DATED = "with a date"
    DESCRIBED = "whose subsystem comes from the description"
    DOWN = "with a duration, or still open"
    OPEN = "still open"
    WITH_DURATION = "with a duration"
    WITH_LABOR = "with labor"
    WITH_COST = "with a cost"
    ROAD_CALL = "marked as a road call"
    ANY_CAUSE = "of any cause"
    ANY_WITH_LABOR = "of any cause, with labor"
    ANY_WITH_DURATION = "of any cause, with a duration or still open"
    ANY_WITH_COMPONENT = "of any cause, that replaced a part"


class Scope(StrEnum):
    """Whose rows a group's figure rests on."""

    GROUP = "the group's own vehicles"
    WHOLE_FLEET = "all vehicles, since the group is compared with the rest"
    STORED = "the group's vehicles that have left storage"
    FITTED = "the vehicles with the improved diagnostic system"


@dataclass(frozen=True, eq=False)
class Metric:
    """A figure's declaration. A name that ends in `*` stands for a family of metrics.

    `formula` is a Python expression over the operands that the analysis stores with each figure.
    `rests_on`, `counts` and `scope` tell `explain` which source rows to list, and tell which doubts reach the figure.
    `follows` names the metrics of the same group that it is computed from, and whose doubts it inherits.
    `of` names a kind of group that is the metric's own, such as a component, and so is no vehicle attribute.
    `despite` has the codes of doubts that cannot affect it, although it rests on what they question.
    `corrected` gives, for each release that deliberately changed its value, the reason. `verify` quotes it.
    """

    name: str
    title: str
    unit: Unit
    formula: str
    meaning: str
    assumes: str
    symbol: str
    rests_on: tuple[Basis, ...]
    counts: Counted
    scope: Scope
    follows: tuple[str, ...]
    of: str
    despite: tuple[str, ...]
    corrected: Mapping[str, str]

    def formula_for(self, operands: Container[str]) -> str:
        """The demand entry `all` adds up the others, whatever the metric."""
        return "sum_of_entries" if "sum_of_entries" in operands else self.formula


METRICS: dict[str, Metric] = {}
# How an operand is written in a displayed formula.
SYMBOLS = {
    "failures": "r",
    "usage": "L",
    "omega": "ω",
    "mtbf_hours": "T_0",
    "mttr": "T_r",
    "hours": "t",
    "vehicles": "N",
    "operational_loss_share": "K_e",
    "restored_share": "K_r",
    "required_probability": "P",
    "p_first": "P_1",
    "first_length": "T_1",
    "intensity": "V",
    "delta_w": "ΔW",
    "delta_c": "ΔC",
    "usage_per_current_repair": "A_c",
    "usage_to_overhaul": "A_o",
    "usage_to_write_off": "A_w",
    "harshness": "c",
    "count_variance": "D",
    "power_law_beta": "β",
    "power_law_lambda": "λ",
}


class Section:
    """Declares metrics that share their assumptions, and by default all else that is given here."""

    def __init__(
        self,
        assumes: str,
        *rests_on: Basis,
        prefix: str = "",
        counts: Counted = Counted.IN_WINDOW,
        scope: Scope = Scope.GROUP,
        of: str = "",
        despite: Iterable[str] = (),
        corrected: Mapping[str, str] | None = None,
    ) -> None:
        self.assumes, self.rests_on, self.prefix = assumes, rests_on, prefix
        self.counts, self.scope, self.corrected = counts, scope, corrected or {}
        self.of, self.despite = of, tuple(despite)

    def __call__(
        self,
        name: str,
        title: str,
        unit: Unit,
        formula: str,
        meaning: str,
        symbol: str = "",
        *,
        rests_on: Iterable[Basis] | None = None,
        counts: Counted | None = None,
        scope: Scope | None = None,
        follows: Iterable[str] = (),
        despite: Iterable[str] = (),
        corrected: Mapping[str, str] | None = None,
    ) -> None:
        """Declare one metric. The arguments are the fields of `Metric`."""
        METRICS[self.prefix + name] = Metric(
            name=self.prefix + name,
            title=Text(title),
            unit=unit,
            formula=formula,
            meaning=Text(meaning),
            assumes=self.assumes,
            symbol=symbol,
            rests_on=self.rests_on if rests_on is None else tuple(rests_on),
            counts=counts or self.counts,
            scope=scope or self.scope,
            follows=tuple(follows),
            of=self.of,
            despite=(*self.despite, *despite),
            corrected={**self.corrected, **(corrected or {})},
        )
