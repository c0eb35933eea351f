"""The `[[source]]` tables of `fleetrel.toml`: how one kind of export maps onto a log."""

import fnmatch
import re
import unicodedata
from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from estimators.models.entries import Table
from pipelines.definitions.errors import InputError, suggest
from pipelines.definitions.logs import CHOICES, KILOMETRES, LOGS
from pipelines.definitions.secrets import Secret

# What `columns` can name in place of a header, for a value that stands outside the rows.
HEADING, TITLE, SHEET, FILE = OUTSIDE_COLUMNS = ("(heading)", "(title)", "(sheet)", "(file)")
# The keys that have no effect on the rows that a file gives.
NOT_READ_KEYS = frozenset(
    {
        "check",
        "applies_to",
        "covers",
        "withdraw",
        "database",
        "query",
        "timeout_seconds",
        "new_rows_by",
        "new_rows_from",
    }
)
# What a browser adds to the name of a file that it downloads again: "orders (2).csv".
_COPY_NUMBER = re.compile(r" ?\(\d{1,3}\)(?=(\.\w+)*$)")


def _known_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except LookupError:
        raise ValueError(f'"{name}" is not an encoding. Try "utf-8", "utf-16", "cp1251" or "cp1252"') from None
    return name


def _as_text(value: Any) -> Any:
    """TOML lets a cell's text be written bare, as in `sheet = 2024`."""
    if isinstance(value, bool):
        return str(value).lower()
    return str(value) if isinstance(value, int | float | date) else value


def _has_one_slot(pattern: str) -> str:
    if pattern.count("{}") != 1:
        raise ValueError(f'"{pattern}" must have {{}} once, in the place of the value, as in "Bus {{}}"')
    return pattern


Unit = Literal["km", "mi", "h", "days"]
Cell = Annotated[str, BeforeValidator(_as_text)]
Cells = Annotated[list[Cell], BeforeValidator(lambda value: value if isinstance(value, list) else [value])]


class Source(Table):
    """How one kind of export, or one query, maps onto a log. docs/configuration.md describes each key."""

    log: Literal["vehicles", "odometer", "usage", "failures", "downtime", "status", "assignments", "events"]

    # Where the rows come from.
    files: str = ""
    sheet: Cell | None = None
    name: str | None = Field(None, min_length=1)
    database: Secret | None = Field(None, repr=False)
    query: str | None = Field(None, min_length=1)
    timeout_seconds: float = Field(600, gt=0)
    new_rows_by: str | None = Field(None, min_length=1)
    new_rows_from: Cell | None = None

    # How the sheet is laid out.
    dates_across: bool = False
    year: int | None = Field(None, ge=1900, le=2999)
    fill_down: Cells = []
    outline: Cell | None = None
    # Unset, it is "last", with a doubt if that seems to lose an order's lines.
    lines: Literal["last", "sum"] | None = None

    # Which cells feed which columns.
    columns: dict[str, Annotated[Cells, Field(min_length=1)]] = {}
    minus: Cell | None = None
    constants: dict[str, Cell] = {}
    extract: dict[str, Annotated[str, AfterValidator(_has_one_slot)]] = {}
    values: dict[str, dict[str, Cell]] = {}
    where: dict[str, Cells] = {}
    unless: dict[str, Cells] = {}
    missing: dict[str, Cells] = {}

    # How the cells are written.
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    unit: Literal["km", "mi", "m", "h", "days"] | None = None
    duration_unit: Literal["ms", "s", "min", "h", "d"] | None = None

    # What the rows stand for.
    covers: tuple[date, date] | None = None
    applies_to: dict[str, Cells] = {}
    mode: Literal["append", "snapshot"] = "append"
    withdraw: bool | Literal["always"] = True
    # Unset, it is false, with a doubt if that seems to lose trips.
    keep_duplicates: bool | None = None
    max_rejected_share: float = Field(0.5, ge=0, le=1)
    check: Cells = []

    @property
    def label(self) -> str:
        """What a message calls this source."""
        return self.name or self.files

    def matches(self, name: str) -> bool:
        """Whether `files` takes a file of this name. "orders (2).csv" goes wherever "orders.csv" does."""
        return bool(self.files) and any(fits_pattern(text, self.files) for text in (name, without_copy_number(name)))

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        if self.database is None and self.query is None:
            if not self.files:
                raise ValueError('the key "files" is required. Add it, or give name, database and query')
            if self.new_rows_by:
                raise ValueError("new_rows_by is for a query. For files, set withdraw = false")
        elif self.files:
            raise ValueError("it has both files and a query; keep one")
        elif lacking := [key for key in ("name", "database", "query") if getattr(self, key) is None]:
            raise ValueError(f'a query needs the key "{lacking[0]}" too. Add it')
        if self.new_rows_by and self.mode == "snapshot":
            raise ValueError('with new_rows_by, mode = "snapshot" would drop all the earlier rows; keep one')
        if self.new_rows_from is not None and not self.new_rows_by:
            raise ValueError("new_rows_from needs new_rows_by, the column that it is a value of")
        return self

    @model_validator(mode="after")
    def _fits_its_log(self) -> Self:
        log = LOGS[self.log]
        for table in ("columns", "constants", "extract", "values", "missing"):
            for name in getattr(self, table):
                if name not in log.columns and not log.has_attributes:
                    raise ValueError(
                        f'{table}: the {log.name} log has no column "{name}". {suggest(name, log.columns)}'
                    )
        for name, renames in self.values.items():
            for target in renames.values():
                if log.columns.get(name) == "choice" and target and target.casefold() not in CHOICES[name]:
                    raise ValueError(f'values.{name}: "{target}" is not a {name}. {suggest(target, CHOICES[name])}')
        if both := self.columns.keys() & self.constants.keys():
            raise ValueError(f'"{min(both)}" is in both columns and constants; keep one')
        if self.covers and self.covers[0] > self.covers[1]:
            raise ValueError("covers must give the first day, then the last")
        if self.lines == "sum" and not log.id_column:
            raise ValueError('lines = "sum" is for the failures and downtime logs, whose rows have ids')
        if self.minus is not None and (self.log != "usage" or len(self.columns.get("usage", [])) != 1):
            raise ValueError(
                'minus is for the usage log, beside the closing reading in columns, as in usage = "Closing"'
            )
        if self.dates_across and not log.cell:
            raise ValueError("dates_across is for the usage, odometer and status logs")
        if self.dates_across and (given := {log.time, log.cell} & {*self.columns, *self.constants}):
            raise ValueError(f'dates_across gives "{min(map(str, given))}", so take it out of columns and constants')
        return self


def fits_pattern(name: str, pattern: str) -> bool:
    """Whether a file's or sheet's name fits a pattern with `*` and `?`, in any letter case."""
    name, pattern = (unicodedata.normalize("NFC", text).casefold() for text in (name, pattern))
    return name == pattern or fnmatch.fnmatchcase(name, pattern)


def without_copy_number(name: str) -> str:
    """The name that a file had before it was downloaded again: "orders (2).csv" gives "orders.csv"."""
    return _COPY_NUMBER.sub("", name)


def converts(unit: str, usage_unit: str) -> bool:
    """Whether usage in one unit can be stated in the other. Miles can be kilometres, and hours cannot."""
    return unit == usage_unit or (unit in KILOMETRES and usage_unit in KILOMETRES)


def unit_factor(unit: str | None, usage_unit: str, owner: str) -> float:
    """What a value in `unit` is multiplied by to be in `usage_unit`. `owner` is named if that cannot be done."""
    if unit is None or unit == usage_unit:
        return 1.0
    if converts(unit, usage_unit):
        return KILOMETRES[unit] / KILOMETRES[usage_unit]
    fleet_unit = "km" if unit == "m" else unit
    raise InputError(
        f'{owner} has unit = "{unit}", which cannot be converted to {usage_unit}. '
        f'Set [fleet] usage_unit = "{fleet_unit}"'
    )
