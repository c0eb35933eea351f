"""`fleetrel.toml`: its keys."""

import fnmatch
import tomllib
import unicodedata
import zoneinfo
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, ByteSize, Field, model_validator

from estimators.metrics import find_metric, metric_names
from estimators.models.entries import Positive, Scenario, Table
from pipelines.errors import InputError, suggest
from pipelines.logs import CHOICES, KILOMETRES, LOGS, plain_name
from pipelines.validation import validated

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


def _known_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except LookupError:
        raise ValueError(f'"{name}" is not an encoding. Try "utf-8", "utf-16", "cp1251" or "cp1252"') from None
    return name


def _attributes(names: list[str]) -> list[str]:
    names = list(dict.fromkeys(map(plain_name, names)))
    if taken := [name for name in names if name in RESERVED_GROUPS]:
        raise ValueError(f'"{taken[0]}" is not a vehicle attribute: fleetrel makes that grouping itself')
    return names


def _known_metric(name: str) -> str:
    if find_metric(name) is None:
        raise ValueError(f'"{name}" is not a metric. {suggest(name, metric_names())}')
    return name


def _as_text(value: Any) -> Any:
    return (
        str(value).lower()
        if isinstance(value, bool)
        else str(value)
        if isinstance(value, int | float | date)
        else value
    )


Unit = Literal["km", "mi", "h", "days"]
Cell = Annotated[str, BeforeValidator(_as_text)]
Cells = Annotated[list[Cell], BeforeValidator(lambda value: value if isinstance(value, list) else [value])]


class Fleet(Table):
    name: str | None = None
    usage_unit: Unit | None = None
    timezone: Annotated[str, AfterValidator(_known_zone)] = "UTC"
    group_by: Annotated[list[str], AfterValidator(_attributes)] | None = None


class Estimation(Table):
    confidence: float = Field(0.95, ge=0.5, lt=1)
    interval: Literal["robust", "poisson"] = "robust"
    bin_width: Positive | None = None
    max_usage_per_day: Positive | None = None
    bad_vehicle_ratio: float = Field(1.5, ge=1)
    repeat_days: Positive = 30


class Forecast(Table):
    days: int = Field(30, ge=1, le=3660)


class Subsystems(Table):
    starter: bool = True
    rules: dict[str, Annotated[list[Annotated[str, Field(pattern=r"\w")]], Field(min_length=1)]] = {}


class Report(Table):
    language: Literal["en", "uk", "ru"] = "en"
    periods: list[Literal["month", "quarter", "year"]] = []
    periods_from: date | None = None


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


class Source(Table):
    """How one kind of export maps onto a log."""

    log: Literal["vehicles", "odometer", "failures", "downtime", "events"]
    files: str = Field(min_length=1)
    sheet: Cell | None = None
    columns: dict[str, Annotated[Cells, Field(min_length=1)]] = {}
    constants: dict[str, Cell] = {}
    values: dict[str, dict[str, Cell]] = {}
    where: dict[str, Cells] = {}
    missing: dict[str, Cells] = {}
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    unit: Unit | None = None
    covers: tuple[date, date] | None = None
    mode: Literal["append", "snapshot"] = "append"
    keep_duplicates: bool = False
    max_rejected_share: float = Field(0.5, ge=0, le=1)

    def matches(self, name: str) -> bool:
        name, pattern = (unicodedata.normalize("NFC", text).casefold() for text in (name, self.files))
        return name == pattern or fnmatch.fnmatchcase(name, pattern)

    @model_validator(mode="after")
    def _fits_its_log(self) -> Self:
        known = LOGS[self.log].columns
        for table in ("columns", "constants", "values", "missing"):
            for name in getattr(self, table):
                if name not in known and self.log != "vehicles":
                    raise ValueError(f'{table}: the {self.log} log has no column "{name}". {suggest(name, known)}')
        for name, renames in self.values.items():
            for target in renames.values():
                if known.get(name) == "choice" and target and target.casefold() not in CHOICES[name]:
                    raise ValueError(f'values.{name}: "{target}" is not a {name}. {suggest(target, CHOICES[name])}')
        if both := self.columns.keys() & self.constants.keys():
            raise ValueError(f'"{min(both)}" is in both columns and constants; keep one')
        if self.covers and self.covers[0] > self.covers[1]:
            raise ValueError("covers must give the first day, then the last")
        return self


class Config(Scenario):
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


def unit_factor(unit: str | None, usage_unit: str, owner: str) -> float:
    """What a value in `unit` is multiplied by to be in `usage_unit`."""
    if unit is None or unit == usage_unit:
        return 1.0
    if unit in KILOMETRES and usage_unit in KILOMETRES:
        return KILOMETRES[unit] / KILOMETRES[usage_unit]
    raise InputError(
        f'{owner} has unit = "{unit}", which cannot be converted to {usage_unit}. Set [fleet] usage_unit = "{unit}"'
    )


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
