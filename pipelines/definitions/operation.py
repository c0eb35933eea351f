"""The tables of `fleetrel.toml` that govern a night: `[alerts]`, `[schedule]` and `[runtime]`."""

from typing import Annotated, Self

from pydantic import AfterValidator, ByteSize, Field, model_validator

from estimators.metrics import find_metric, metric_names
from estimators.models.entries import Positive, Table
from pipelines.definitions.errors import suggest
from pipelines.definitions.sources import Cell


def _known_metric(name: str) -> str:
    if find_metric(name) is None:
        raise ValueError(f'"{name}" is not a metric. {suggest(name, metric_names())}')
    return name


class Threshold(Table):
    metric: Annotated[str, AfterValidator(_known_metric)]
    group: Annotated[dict[str, Cell], Field(max_length=1)] = {}
    above: float | None = None
    below: float | None = None

    @model_validator(mode="after")
    def _has_a_bound(self) -> Self:
        if self.above is None and self.below is None:
            raise ValueError("give above, below or both")
        return self


class Alerts(Table):
    silent_days: Positive = 7
    omega_rise: bool = True
    threshold: list[Threshold] = []


class Schedule(Table):
    cron: str = "0 2 * * *"
    settle_seconds: float = Field(2, ge=0, le=3600)


class Runtime(Table):
    memory_limit: Annotated[ByteSize, Field(ge=512 * 2**20)] | None = None
    threads: int | None = Field(None, ge=1, le=1024)
    shared_folder: str | None = None
    wait_seconds: float = Field(5, ge=0)
