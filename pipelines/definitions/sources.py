"""The `[[source]]` tables of `fleetrel.toml`: how one kind of export maps onto a log."""

import fnmatch
import unicodedata
from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from estimators.models.entries import Table
from pipelines.definitions.errors import InputError, suggest
from pipelines.definitions.logs import CHOICES, KILOMETRES, LOGS


def _known_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except LookupError:
        raise ValueError(f'"{name}" is not an encoding. Try "utf-8", "utf-16", "cp1251" or "cp1252"') from None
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


def unit_factor(unit: str | None, usage_unit: str, owner: str) -> float:
    """What a value in `unit` is multiplied by to be in `usage_unit`."""
    if unit is None or unit == usage_unit:
        return 1.0
    if unit in KILOMETRES and usage_unit in KILOMETRES:
        return KILOMETRES[unit] / KILOMETRES[usage_unit]
    raise InputError(
        f'{owner} has unit = "{unit}", which cannot be converted to {usage_unit}. Set [fleet] usage_unit = "{unit}"'
    )
