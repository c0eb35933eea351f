"""`fleetrel.toml`: its keys."""

import tomllib
import zoneinfo
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from estimators.decisions.entries import Decisions
from estimators.models.entries import NonNegative, Positive, Scenario, Table
from pipelines.definitions.errors import InputError, suggest
from pipelines.definitions.logs import plain_name
from pipelines.definitions.operation import Alerts, Runtime, Schedule
from pipelines.definitions.sources import Cell, Source, Unit, unit_factor
from pipelines.definitions.validation import validated

CONFIG_NAME = "fleetrel.toml"
RESERVED_GROUPS = ("fleet", "month", "subsystem", "repair_class", "diagnostics", *Scenario.model_fields)


def _known_zone(name: str) -> str:
    try:
        zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(
            f'"{name}" is not a time zone. {suggest(name, sorted(zoneinfo.available_timezones()))}'
        ) from None
    return name


def _attributes(names: list[str]) -> list[str]:
    names = list(dict.fromkeys(map(plain_name, names)))
    if taken := [name for name in names if name in RESERVED_GROUPS]:
        raise ValueError(f'"{taken[0]}" is not a vehicle attribute: fleetrel makes that grouping itself')
    return names


class Fleet(Table):
    name: str | None = None
    usage_unit: Unit | None = None
    timezone: Annotated[str, AfterValidator(_known_zone)] = "UTC"
    group_by: Annotated[list[str], AfterValidator(_attributes)] | None = None
    ids: Literal["exact", "loose"] = "exact"
    aliases: dict[str, Cell] = {}
    currency: str | None = Field(None, min_length=1)


class Estimation(Table):
    confidence: float = Field(0.95, ge=0.5, lt=1)
    interval: Literal["robust", "poisson"] = "robust"
    bin_width: Positive | None = None
    max_usage_per_day: Positive | None = None
    bad_vehicle_ratio: float = Field(1.5, ge=1)
    repeat_days: Positive = 30
    merge_within_hours: NonNegative | None = None


class Forecast(Table):
    days: int = Field(30, ge=1, le=3660)


class Subsystems(Table):
    starter: bool = True
    rules: dict[str, Annotated[list[Annotated[str, Field(pattern=r"\w")]], Field(min_length=1)]] = {}


class Report(Table):
    language: Literal["en", "uk", "ru"] = "en"
    periods: list[Literal["month", "quarter", "year"]] = []
    periods_from: date | None = None


class Config(Scenario, Decisions):
    fleet: Fleet = Fleet()
    estimate: Estimation = Estimation()
    forecast: Forecast = Forecast()
    subsystems: Subsystems = Subsystems()
    report: Report = Report()
    alerts: Alerts = Alerts()
    schedule: Schedule = Schedule()
    runtime: Runtime = Runtime()
    source: list[Source] = []

    def stated(self) -> dict[str, Any]:
        """The keys that were set, as JSON values."""
        return self.model_dump(mode="json", exclude_unset=True)

    @model_validator(mode="after")
    def _units_convert(self) -> Self:
        for source in self.source:
            unit_factor(source.unit, self.fleet.usage_unit or "km", f'the source "{source.files}"')
        return self


def read_config(path: Path) -> Config:
    try:
        raw = path.read_bytes()
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        content = tomllib.loads(text)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}. Check the path.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path}: is not UTF-8 text. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: is not valid TOML: {error}. Mend that line; text needs quotes.") from None
    return validated(Config, content, str(path), text)
