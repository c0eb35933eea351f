"""The inputs of each model and their ranges. Only pydantic is imported here, so a configuration loads quickly."""

import math
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, PlainSerializer, PlainValidator, model_validator


class Table(BaseModel):
    """A TOML table that refuses unknown keys and numbers that are not finite."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def _rising(edges: list[float]) -> list[float]:
    if any(a >= b for a, b in pairwise(edges)):
        raise ValueError("the values must rise")
    return edges


def _factor(given: object) -> float | str:
    if given == MEASURED:
        return MEASURED
    if isinstance(given, int | float) and not isinstance(given, bool) and 0 <= given < math.inf:
        return float(given)
    raise ValueError(f'{given!r} is no factor; give a number from 0 up, or "{MEASURED}" for the measured effect')


# As a program's omega_factor, this word takes the measured effect of the diagnostic system.
MEASURED = "diagnostics"
Factor = Annotated[float | str, PlainValidator(_factor), PlainSerializer(lambda factor: factor)]
Probability = Annotated[float, Field(ge=0, le=1, strict=True)]
Requirement = Annotated[float, Field(gt=0, le=1, strict=True)]
Positive = Annotated[float, Field(gt=0, strict=True)]
NonNegative = Annotated[float, Field(ge=0, strict=True)]
Count = Annotated[int, Field(ge=0, le=10**8)]
Edges = Annotated[list[Positive], AfterValidator(_rising)]


class Entry(Table):
    """One entry of a model's table. docs/models.md explains the keys of each."""

    name: str = Field("default", min_length=1)


class FedEntry(Entry):
    """An entry whose missing inputs come from the estimates, for the fleet or for a group of vehicles."""

    group: dict[str, str | int] = {}


class Task(FedEntry):
    """`[[task]]`: can the fleet do this job?"""

    vehicles: Count | None = None
    hours: NonNegative | None = None
    mtbf_hours: Positive | None = None
    mttr: NonNegative | None = None
    operational_loss_share: Probability | None = None
    restored_share: Probability | None = None
    other_systems: list[Probability] = []
    required_probability: Requirement | None = None
    required_vehicles: Count | None = None
    operating_hours_per_day: Annotated[Positive, Field(le=24)] = 24


class ProgramPeriod(Table):
    """A stretch of a program's life after the first failure."""

    length: Positive
    p: Probability
    k_ti: Probability
    intensity: NonNegative | None = None


class Program(FedEntry):
    """`[[program]]`: is a reliability program worth its cost?"""

    cost: NonNegative | None = None
    intensity: NonNegative = 1
    first_length: NonNegative | None = None
    p_first: Probability | None = None
    periods: list[ProgramPeriod] = []
    life: Positive | None = None
    p: Probability | None = None
    k_ti: Probability | None = None
    omega_factor: Factor = 1
    downtime_factor: NonNegative = 1
    mission_usage: Positive | None = None

    @property
    def stated_life(self) -> float | None:
        """The whole life, if the entry gives it in either form."""
        if self.periods and self.first_length is not None:
            return self.first_length + sum(period.length for period in self.periods)
        return self.life

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.periods and (self.life, self.p, self.k_ti) != (None, None, None):
            raise ValueError("give either periods, or life with p and k_ti, not both")
        if self.life is not None and self.first_length is not None and self.life <= self.first_length:
            raise ValueError("life must be longer than first_length")
        return self


class Demand(FedEntry):
    """`[[demand]]`: how many repairs will the coming days bring, and how much labor?"""

    vehicles: Count | None = None
    days: NonNegative | None = None
    daily_usage: NonNegative | None = None
    route_length: NonNegative | None = None
    maneuver_factor: Positive = 1
    usage_per_current_repair: Positive | None = None
    usage_to_overhaul: Positive | None = None
    usage_to_write_off: Positive | None = None
    overhauled: bool = False
    road: Annotated[Probability, Field(ge=0.6)] = 1
    climate: Annotated[Probability, Field(ge=0.7)] = 1
    duty: Annotated[Probability, Field(ge=0.6)] = 1
    correction: Literal["inverse", "as_published"] = "inverse"
    current_labor_mean: Positive | None = None
    current_labor_max: Positive | None = None
    medium_labor_mean: Positive | None = None
    medium_labor_sd: Positive | None = None
    medium_labor_max: Positive | None = None
    medium_duration_scale: Positive | None = None
    labor_bands: Edges = [5, 20, 30]
    medium_labor_bands: Edges = [60, 85, 110]
    duration_hours: Edges = [24, 48, 96]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.name == "all":
            raise ValueError('the name "all" is kept for the sum of the entries')
        if self.daily_usage is not None and self.route_length is not None:
            raise ValueError("give daily_usage or route_length, not both")
        return self


class Workshop(Entry):
    """`[[workshop]]`: one level of repair, which passes on what it cannot take."""

    max_job_hours: NonNegative | None = None
    capacity_hours: NonNegative | None = None


class Stage(Table):
    """A stage of a life cycle. Each step finds the share `a` of faults, and is free of defects with chance `b`."""

    name: str = Field(min_length=1)
    a: Probability
    b: Probability
    steps: int = Field(1, ge=1, le=10_000)


class LifeCycle(FedEntry):
    """`[[life_cycle]]`: where is reliability won and lost?"""

    initial: Probability | None = None
    stages: list[Stage] = Field([], max_length=50)
    fix_cost_growth: Positive = 10
    mission_usage: Positive | None = None

    @model_validator(mode="after")
    def _distinct_stages(self) -> Self:
        if len({stage.name for stage in self.stages}) < len(self.stages):
            raise ValueError("each of the stages needs its own name")
        return self


class ServiceInterval(FedEntry):
    """`[[service_interval]]`: how often to service, and when to overhaul?"""

    omega: NonNegative | None = None
    required_probability: Requirement | None = None
    usage: NonNegative | None = None
    count_variance: NonNegative | None = None
    overhaul_cost: NonNegative | None = None
    failure_cost: NonNegative | None = None
    power_law_beta: Positive | None = None
    power_law_lambda: Positive | None = None
    overhaul_rho: Requirement | None = None


class Scenario(Table):
    """All model tables of one file."""

    task: list[Task] = []
    program: list[Program] = []
    demand: list[Demand] = []
    workshop: list[Workshop] = []
    life_cycle: list[LifeCycle] = []
    service_interval: list[ServiceInterval] = []

    def entries(self) -> list[tuple[str, Entry]]:
        """Every entry, with the name of its table."""
        return [(table, entry) for table in Scenario.model_fields for entry in getattr(self, table)]

    @model_validator(mode="after")
    def _across_entries(self) -> Self:
        names = [(table, entry.name) for table, entry in self.entries()]
        for table, name in names:
            if names.count((table, name)) > 1:
                raise ValueError(f'two [[{table}]] entries have the name "{name}"; give each its own name')
        lives = [(entry.name, entry.stated_life) for entry in self.program if entry.stated_life is not None]
        for name, life in lives[1:]:
            if not math.isclose(life, lives[0][1], rel_tol=1e-9):
                raise ValueError(
                    f'[[program]] "{name}" has a life of {life:g} and "{lives[0][0]}" one of {lives[0][1]:g}; '
                    "lives must be equal (first_length plus the periods, or life)"
                )
        return self
