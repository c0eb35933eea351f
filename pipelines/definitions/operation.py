"""The tables of `fleetrel.toml` that govern a night: `[alerts]`, `[schedule]` and `[runtime]`."""

from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, ByteSize, Field, model_validator

from estimators.metrics import find_metric, metric_names
from estimators.models.entries import Positive, Table
from pipelines.definitions.errors import suggest
from pipelines.definitions.secrets import Secret
from pipelines.definitions.sources import Cell


def _known_metric(name: str) -> str:
    if find_metric(name) is None:
        raise ValueError(f'"{name}" is not a metric. {suggest(name, metric_names())}')
    return name


class Threshold(Table):
    """`[[alerts.threshold]]`: a figure, and the value above or below which it raises an alert."""

    metric: Annotated[str, AfterValidator(_known_metric)]
    group: Annotated[dict[str, Cell], Field(max_length=1)] = {}
    above: float | None = None
    below: float | None = None

    @model_validator(mode="after")
    def _has_a_bound(self) -> Self:
        if self.above is None and self.below is None:
            raise ValueError("give above, below or both")
        return self


Addresses = Annotated[list[Secret], BeforeValidator(lambda value: value if isinstance(value, list) else [value])]


class Alerts(Table):
    """`[alerts]`: what needs attention, and the Apprise addresses that a night tells of it."""

    silent_days: Positive = 7
    omega_rise: bool = True
    threshold: list[Threshold] = []
    notify: Addresses = Field([], repr=False)


class Schedule(Table):
    """`[schedule]`: when a night runs, how long it pauses before each new try, and how many nights stay unpruned."""

    cron: str = "0 2 * * *"
    settle_seconds: float = Field(2, ge=0, le=3600)
    retry_seconds: list[Annotated[float, Field(ge=0, le=86_400)]] = Field([5, 15, 30, 60], max_length=50)
    keep_runs: int | None = Field(None, ge=1)


class Runtime(Table):
    """`[runtime]`: what a run may use of the machine, and how long a command waits for a busy workspace."""

    memory_limit: Annotated[ByteSize, Field(ge=512 * 2**20)] | None = None
    threads: int | None = Field(None, ge=1, le=1024)
    shared_folder: str | None = None
    wait_seconds: float = Field(5, ge=0)
