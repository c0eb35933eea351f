"""What a fleet's logs say that the models can use. It is plain data, kept with the run."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from estimators.estimate import Estimate, Floats, Ints, sum_by
from estimators.models.labor import HoursLaw
from estimators.models.quantity import Quantity, apply, missing
from estimators.models.resampling import resampled_totals
from estimators.results import Detail
from estimators.text import Text

USAGE_UNITS = Text("usage units")
NOT_RECORDED = Text("It is not recorded.")
# A quantity that nothing is known of.
UNKNOWN = Quantity()
# In a group, this key asks for the fleet as it would be with or without the improved diagnostic system.
SYSTEM_KEY, WITH_SYSTEM, WITHOUT_SYSTEM = "diagnostics", "improved", "baseline"

GroupFilter = Mapping[str, str | int]


@dataclass(frozen=True)
class PowerLaw:
    """Ω(l) = scale·l^beta, on the age since the last overhaul. `shape` is beta with the limits that the run reports."""

    beta: Quantity = UNKNOWN
    scale: Quantity = UNKNOWN
    shape: Estimate | None = None
    youngest: float = 0.0
    oldest: float = np.inf
    since_overhaul: bool = False

    @property
    def changes_with_age(self) -> bool:
        """Whether the limits of beta rule out a constant flow."""
        return self.shape is not None and self.shape.excludes(1)


@dataclass(frozen=True)
class PartialRenewal:
    """An overhaul is shown to take off only the share `rho` of the virtual age.

    `beta` and `scale` are the power law in that age, where repairs are not shown to take off any of it.
    """

    rho: Quantity
    beta: Quantity = UNKNOWN
    scale: Quantity = UNKNOWN


@dataclass(frozen=True)
class TimeShares:
    """The shares of the hours out of storage. `service` is numbered services and inspections."""

    up: Quantity = UNKNOWN
    repair: Quantity = UNKNOWN
    service: Quantity = UNKNOWN

    def utilization(self, repair_factor: Quantity) -> Quantity:
        """K_ti, were the hours in repair multiplied by this factor."""
        return self.up / (self.up + repair_factor * self.repair + self.service)


@dataclass(frozen=True)
class Accidents:
    """The operational failures with a known outage: each one's vehicle, among `vehicles`, and its hours."""

    vehicles: int = 0
    vehicle: Ints = field(default_factory=lambda: np.empty(0, np.int32))
    outage: Floats = field(default_factory=lambda: np.empty(0))
    doubt: str = ""

    def restored_share(self, task_hours: Quantity) -> Quantity:
        """The chance that a vehicle lost at a random moment of the task is back before its end."""
        if not len(self.vehicle):
            return missing(NOT_RECORDED)

        def formula(hours: Floats) -> Floats:
            back = sum_by(self.vehicle, np.maximum(1 - self.outage / hours[0], 0), self.vehicles)
            return resampled_totals(back) / resampled_totals(sum_by(self.vehicle, None, self.vehicles))

        return apply(formula, task_hours).doubted(self.doubt)


@dataclass(frozen=True)
class PastDays:
    """For each recent day, the vehicles in use and those of them that were available."""

    in_use: Ints
    available: Ints
    doubt: str = ""


@dataclass(frozen=True)
class Odometers:
    """Each vehicle in service: its age, its daily usage, and its age at its last medium repair and overhaul, or NaN."""

    ids: tuple[str, ...]
    age: Floats
    daily_usage: Floats
    last_medium: Floats
    last_overhaul: Floats
    doubt: str = ""


@dataclass(frozen=True)
class FittedHours:
    """The labor or duration of one repair class.

    `law` is the fit in use, and `assumed` the fit of the family that the models assume. `mean` is the recorded mean,
    at the vehicles' mean age `mean_age`. `warning` says that the data reject the assumed family.
    """

    law: HoursLaw
    assumed: HoursLaw | None
    mean: Quantity
    mean_age: float
    warning: str = ""


@dataclass(frozen=True)
class Span:
    """The stretch of life from new, or from one overhaul, to the next overhaul. `omega` is per usage unit."""

    length: Quantity
    omega: Quantity
    time: TimeShares


@dataclass(frozen=True)
class Evidence:
    """What the logs say of one group of vehicles. Without logs nothing is known, and `from_logs` is false.

    `tail` is the share of draws left outside each limit, and `caveat` the reason for giving no limits. Rates are per
    usage unit or per hour. `trend` and `repair_times` are warnings that the data contradict a constant flow and
    exponential repair times.
    """

    from_logs: bool = False
    unit: str = USAGE_UNITS
    tail: float = 0.025
    caveat: str = ""

    vehicles: Quantity = UNKNOWN
    daily_usage: Quantity = UNKNOWN
    odometers: Odometers | None = None

    omega: Quantity = UNKNOWN
    omega_upper: float = np.nan
    frailty: Quantity = UNKNOWN
    ageing: PowerLaw = PowerLaw()
    renewal: PartialRenewal | None = None
    spans: tuple[Span, ...] = ()
    trend: str = ""
    # For each configured span of usage, the share of such stretches that held 0, 1, 2 and so on failures.
    observed_counts: tuple[tuple[float, Floats], ...] = ()

    in_engine_hours: bool = False
    mtbf_hours: Quantity = UNKNOWN
    outage: Quantity = UNKNOWN
    repair_times: str = ""
    accident_rate: Quantity = UNKNOWN
    accidents: Accidents = Accidents()
    availability: Quantity = UNKNOWN
    time: TimeShares = TimeShares()
    past_days: PastDays | None = None

    usage_per_current_repair: Quantity = UNKNOWN
    failure_cost: Quantity = UNKNOWN
    current_labor: FittedHours | None = None
    medium_labor: FittedHours | None = None
    medium_duration: FittedHours | None = None
    # Hours of labor per unit of age; known only where a rise is shown.
    labor_slope: Quantity = UNKNOWN

    # The diagnostic system's adjusted ratio of failure flows, and the share of failures that came with it fitted.
    system_effect: Quantity = UNKNOWN
    fitted_share: Quantity = UNKNOWN
    # The shares of technical failures among unplanned current repairs, and among the hours of repair and waiting.
    technical_repairs: Quantity = UNKNOWN
    technical_downtime: Quantity = UNKNOWN

    def with_system(self, fitted: bool) -> "Evidence":
        """The same vehicles, had all of them, or none, always had the improved diagnostic system.

        Only technical failures change, and the downtime that they cause. Those that came in the other condition are
        scaled by the system's effect, so a fleet that is already half fitted gains half as much.
        """
        unfitted = 1 - self.fitted_share
        factor = self.fitted_share + unfitted * self.system_effect
        if not fitted:
            factor = factor / self.system_effect
        downtime = 1 + self.technical_downtime * (factor - 1)

        def scaled(time: TimeShares) -> TimeShares:
            return replace(time, repair=time.repair * downtime)

        # Without a downtime log, all the hours that are not up are hours of repair or waiting.
        service = self.time.service if self.time.service.known else Quantity.of(0)
        lost = (1 - self.availability - service) * downtime
        return replace(
            self,
            omega=self.omega * factor,
            ageing=replace(self.ageing, scale=self.ageing.scale * factor),
            renewal=replace(self.renewal, scale=self.renewal.scale * factor) if self.renewal else None,
            spans=tuple(replace(span, omega=span.omega * factor, time=scaled(span.time)) for span in self.spans),
            mtbf_hours=self.mtbf_hours / factor,
            availability=self.availability / (self.availability + service + lost),
            time=scaled(self.time),
            usage_per_current_repair=self.usage_per_current_repair / (1 + self.technical_repairs * (factor - 1)),
            observed_counts=(),
            past_days=None,
        )


class UnknownGroupError(LookupError):
    """The run gathered no evidence for this group."""


@dataclass(frozen=True)
class ModelEvidence(Detail):
    """The evidence of a run, for the fleet and for each group that its configuration names, keyed by `group_key`."""

    groups: Mapping[str, Evidence]

    def of(self, group: GroupFilter) -> Evidence:
        """The evidence for an entry's `group`."""
        if (own := self.groups.get(group_key(group))) is not None:
            return own
        attributes, fitted = split_system(group)
        if (found := self.groups.get(group_key(attributes))) is None:
            raise UnknownGroupError(group_key(attributes))
        return found if fitted is None else found.with_system(fitted)


def group_key(group: GroupFilter) -> str:
    """A group in words, whatever the order and letter case of its keys. It is empty for the whole fleet."""
    return ", ".join(sorted(f'{name.lower()} = "{str(label).lower()}"' for name, label in group.items()))


def split_system(group: GroupFilter) -> tuple[GroupFilter, bool | None]:
    """The group's vehicle attributes, and whether it asks for the diagnostic system, for none, or for neither."""
    wanted = {WITH_SYSTEM: True, WITHOUT_SYSTEM: False}.get(str(group.get(SYSTEM_KEY)).lower())
    if wanted is None:
        return group, None
    return {name: label for name, label in group.items() if name != SYSTEM_KEY}, wanted
