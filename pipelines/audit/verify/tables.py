"""Matches the rows of two versions of an output table by their key, and finds the cells that differ."""

import io
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl

from reports.tables import as_csv

# Another processor or library build may round the last digits differently.
RELATIVE_TOLERANCE = 1e-7
ABSOLUTE_TOLERANCE = 1e-12
KEYS = {
    "estimates": ("metric", "group_by", "group"),
    "curves": ("curve", "group_by", "group"),
    "vehicles": ("vehicle_id",),
    "findings": ("code", "action", "file", "line", "vehicle_id"),
    "doubts": ("code",),
    "actions": ("action", "vehicle_id", "subject"),
}
# The columns that any release may reword.
PROSE = {
    "estimates": ("unit", "method", "note"),
    "findings": ("detail",),
    "doubts": ("detail", "fix"),
    "actions": ("reason",),
}
# Rows with one key, such as the points of a curve, are matched in their order.
PLACE = " place"


@dataclass(frozen=True)
class Mismatch:
    """A row of the first table that the second lacks, or has with other `cells`: the two values of each column."""

    table: str
    row: Mapping[str, Any]
    cells: Mapping[str, tuple[str | None, str | None]]

    @property
    def is_lacking(self) -> bool:
        """Whether the second table has no such row."""
        return not self.cells

    def worded(self, first: str, second: str) -> str:
        """The row's key, then its cells as they are in the two places."""
        if self.is_lacking:
            value = f", with the value {self.row['value']}," if self.row.get("value") else ""
            return f"{self.key}{value} is in {first}, but not in {second}."
        sides = (
            ", ".join(f"{column} {pair[side] or 'empty'}" for column, pair in self.cells.items()) for side in (0, 1)
        )
        return f"{self.key} has {next(sides)} in {first}, but {next(sides)} in {second}."

    @property
    def key(self) -> str:
        """The row's name, as in "omega for model=A"."""
        parts = [self.row[name] or "" for name in KEYS[self.table]]
        if self.table in ("estimates", "curves"):
            point = f", point {self.row[PLACE] + 1}" if self.table == "curves" else ""
            return "{} for {}={}".format(*parts) + point
        if self.table == "findings":
            code, action, file, line, vehicle = parts
            return " ".join(filter(None, [code, f"({action})", f"{file}:{line}" if line else file, vehicle]))
        return " ".join(filter(None, parts))


def parsed(content: bytes) -> pl.DataFrame:
    """A CSV file, with every cell as text."""
    return pl.read_csv(io.BytesIO(content), infer_schema=False)


def as_text(frame: pl.DataFrame) -> pl.DataFrame:
    """A table as `parsed` would give it from a run's CSV file."""
    return parsed(as_csv(frame).encode())


def mismatches(table: str, first: pl.DataFrame, second: pl.DataFrame, ignored: Collection[str] = ()) -> list[Mismatch]:
    """The rows of `first` that `second` does not repeat. Rows and columns that only `second` has do not count."""
    key = [*KEYS[table], PLACE]
    columns = [name for name in first.columns if name not in key]
    compared = {n: name for n, name in enumerate(columns) if name not in ignored}
    # A vehicle's attribute can have any name, even one that polars takes for a pattern. So columns go by number.
    joined = _numbered(first, table, columns, "first").join(
        _numbered(second, table, columns, "second").with_columns(found=True),
        on=key,
        how="left",
        nulls_equal=True,
        maintain_order="left",
    )
    differs = {f"differs{n}": ~_agree(pl.col(f"first{n}"), pl.col(f"second{n}")) for n in compared}
    if {"value", "lower", "upper"} <= set(compared.values()):
        differs[f"differs{columns.index('value')}"] &= ~_is_slight_beside_its_limits(columns)
    wrong = joined.with_columns(**differs).filter(pl.any_horizontal(pl.col("found").is_null(), *differs))
    return [
        Mismatch(
            table,
            {name: row[name] for name in key} | {name: row[f"first{n}"] for n, name in enumerate(columns)},
            {
                name: (row[f"first{n}"], row[f"second{n}"])
                for n, name in compared.items()
                if row["found"] and row[f"differs{n}"]
            },
        )
        for row in wrong.iter_rows(named=True)
    ]


def _numbered(frame: pl.DataFrame, table: str, columns: list[str], prefix: str) -> pl.DataFrame:
    present = {column.name: column for column in frame}
    empty = pl.Series([None] * len(frame), dtype=pl.String)
    named = {name: name for name in KEYS[table]} | {f"{prefix}{n}": name for n, name in enumerate(columns)}
    numbered = pl.DataFrame({alias: present.get(name, empty) for alias, name in named.items()})
    return numbered.with_columns(pl.int_range(pl.len()).over(KEYS[table]).alias(PLACE))


def _is_slight_beside_its_limits(columns: list[str]) -> pl.Expr:
    """A fitted value near zero is as exact as its limits are, and not as exact as its own small size would ask."""

    def number(side: str, name: str) -> pl.Expr:
        return pl.col(f"{side}{columns.index(name)}").cast(pl.Float64, strict=False)

    # Very wide limits must not excuse more than those of a share would.
    width = (number("second", "upper") - number("second", "lower")).clip(upper_bound=1)
    gap = (number("first", "value") - number("second", "value")).abs()
    return (width.is_finite() & (gap <= RELATIVE_TOLERANCE * width)).fill_null(False)


def _agree(first: pl.Expr, second: pl.Expr) -> pl.Expr:
    one, other = (side.cast(pl.Float64, strict=False) for side in (first, second))
    close = one.is_close(other, rel_tol=RELATIVE_TOLERANCE, abs_tol=ABSOLUTE_TOLERANCE)
    return (first.fill_null("") == second.fill_null("")) | close.fill_null(False)
