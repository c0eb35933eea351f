"""What the report needs to say and draw about the failure flow, beyond the figures themselves."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from estimators.doubts import Group
from estimators.estimate import Estimate, Floats, Ints
from estimators.results import Detail


@dataclass(frozen=True)
class Verdict(Detail):
    """A group's trend with age, as one of the words in `estimators.trend`.

    Where `trend.verdict` is doubted the word is UNCERTAIN, so a sentence made from it never rests on a doubt.
    """

    word: str


@dataclass(frozen=True)
class ObservedAges(Detail):
    """The ages at which a group was observed. `vehicles[k]` were at risk from `ages[k]` until the next age."""

    youngest: float
    oldest: float
    ages: Floats
    vehicles: Ints

    def at_risk(self, age: float) -> int:
        """The number of vehicles observed at this age."""
        place = int(np.searchsorted(self.ages, age, "right")) - 1
        return int(self.vehicles[place]) if place >= 0 else 0


@dataclass(frozen=True)
class CostsKnown(Detail):
    """The share of a group's failures that have a cost."""

    share: float


@dataclass(frozen=True)
class FittedCurve:
    """One growth fit, as points of ω (per 1,000 usage units) and of Ω."""

    form: str
    age: Floats
    omega: Floats
    mcf: Floats


@dataclass(frozen=True)
class GrowthCurves(Detail):
    """A group's pooled growth fits, and the form that fits best."""

    best: str
    curves: tuple[FittedCurve, ...]


@dataclass(frozen=True)
class WorseGroups(Detail):
    """The groups, of all attributes, that are shown to fail more than the rest. None of them is doubted."""

    groups: tuple[Group, ...]


@dataclass(frozen=True)
class RecentFlow(Detail):
    """The failure flow since a day, over the flow between `baseline_from` and that day."""

    since: date
    change: Estimate
    baseline_from: date
    allows_for_season: bool


@dataclass(frozen=True)
class CalendarDetail(Detail):
    """Whether a season is shown; the month of a sudden lasting change, if any; and how far months swing, if shown.

    `swing` is the standard deviation of a depot's monthly flow beyond chance, as a share of its mean.
    """

    is_seasonal: bool
    step_month: str
    swing: float


@dataclass(frozen=True)
class VehicleRisk(Detail):
    """By vehicle: the failures expected within the forecast's days, and the chance of at least one. NaN if inactive."""

    expected: Floats
    risk: Floats


@dataclass(frozen=True)
class PastForecast:
    """One month of the backtest: the forecast made at its start, what happened, and the month before's count."""

    month: str
    forecast: Estimate
    actual: float
    naive: float


@dataclass(frozen=True)
class ForecastDetail(Detail):
    """The days that the forecast looks ahead, its backtest, and the season's factor for those days."""

    days: int
    backtest: tuple[PastForecast, ...]
    season: float
