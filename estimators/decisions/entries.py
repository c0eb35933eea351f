"""The keys of `[[component]]`, `[[service]]` and `[[replacement]]`."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, StringConstraints, model_validator

from estimators.models.entries import NonNegative, Positive, Table


def _number_as_text(value: object) -> object:
    """Services and parts are often known by a number, which people write without quotes."""
    return str(value) if type(value) is int else value


Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1), BeforeValidator(_number_as_text)]


def name_key(name: str) -> str:
    """Names that differ only in letter case or spacing are the same name."""
    return " ".join(name.casefold().split())


class Component(Table):
    """A part that is replaced as a whole. `name` is its value in the failure log's `component` column."""

    name: Name
    group: dict[str, str | int] = {}
    original: bool = False
    planned_cost: Positive | None = None
    failure_cost: Positive | None = None
    lead_days: Annotated[Positive, Field(le=3660)] | None = None
    service_level: float = Field(0.95, gt=0, lt=1, strict=True)


class Service(Table):
    """A numbered service. With both `every` and `every_days` it is due at whichever comes first."""

    name: Name
    every: Positive | None = None
    every_days: Positive | None = None
    tolerance: float = Field(0.1, ge=0, le=1, strict=True)
    includes: list[Name] = []

    @model_validator(mode="after")
    def _has_interval(self) -> Self:
        if self.every is None and self.every_days is None:
            raise ValueError("give every (in usage units) or every_days")
        return self


class Replacement(Table):
    """What a new vehicle costs, and optionally what its failures do."""

    name: Name = "default"
    group: dict[str, str | int] = {}
    price: Positive | None = None
    resale_half_life: Positive | None = None
    downtime_cost: NonNegative | None = None
    failure_cost: Positive | None = None
    power_law_beta: Annotated[Positive, Field(le=20)] | None = None
    power_law_lambda: Positive | None = None


class Decisions(Table):
    """The tables of a configuration that ask for advice."""

    component: list[Component] = []
    service: list[Service] = []
    replacement: list[Replacement] = []

    def services_resetting(self, name: str) -> set[str]:
        """The keys of the service's own name and of each service that includes it, directly or through another."""
        found = {name_key(name)}
        for _ in self.service:
            found |= {name_key(entry.name) for entry in self.service if found & set(map(name_key, entry.includes))}
        return found

    @model_validator(mode="after")
    def _distinct_names(self) -> Self:
        for table in Decisions.model_fields:
            keys = [name_key(entry.name) for entry in getattr(self, table)]
            for entry in getattr(self, table):
                if keys.count(name_key(entry.name)) > 1:
                    raise ValueError(f'two [[{table}]] entries have the name "{entry.name}"; give each its own name')
        return self

    @model_validator(mode="after")
    def _includes_lesser_services(self) -> Self:
        names = [entry.name for entry in self.service]
        for entry in self.service:
            for lesser in entry.includes:
                if name_key(lesser) not in map(name_key, names):
                    raise ValueError(
                        f'[[service]] "{entry.name}" includes "{lesser}", which has no [[service]] entry; '
                        f"add one, or name one of: {', '.join(names)}"
                    )
                if name_key(lesser) in self.services_resetting(entry.name):
                    raise ValueError(
                        f'[[service]] "{entry.name}" includes "{lesser}", and so itself; list only lesser services'
                    )
        return self
