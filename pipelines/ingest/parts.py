"""A large sheet's typed rows wait on the disk in parts, so that they are never all in memory."""

import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

TEXT_CELL_BYTES = 16
# Rows in memory, or the way to read rows that were set aside.
Part = pl.DataFrame | pl.LazyFrame


def rows_in(part: Part, *columns: str) -> pl.DataFrame:
    """The part's rows in memory, with these columns or all."""
    if isinstance(part, pl.LazyFrame):
        return part.select(columns or pl.all()).collect()
    return part[list(columns)] if columns else part


@dataclass(frozen=True)
class Spill:
    """A sheet's rows go to `folder` if they take over `most_bytes`. Whoever names the folder removes it."""

    folder: Path
    most_bytes: int

    def set_aside(self, rows: pl.DataFrame) -> pl.LazyFrame:
        """Write rows to a new file."""
        self.folder.mkdir(parents=True, exist_ok=True)
        path = self.folder / f"{uuid.uuid4().hex}.arrow"
        empty = [column.name for column in rows if column.name != "line" and column.null_count() == len(rows)]
        with path.open("wb") as file:
            rows.drop(empty).write_ipc(file)
        return _with_columns_of(rows.schema, pl.scan_ipc(path, glob=False))


def _with_columns_of(schema: pl.Schema, part: pl.LazyFrame) -> pl.LazyFrame:
    present = part.collect_schema()
    return part.select(name if name in present else pl.lit(None, kind).alias(name) for name, kind in schema.items())


class Gathering:
    """Gathers a sheet's chunks in memory. Once they are too many for that, each goes to the disk as a part."""

    def __init__(self, spill: Spill | None) -> None:
        self._spill = spill
        self._chunks: list[pl.DataFrame] = []
        self._parts: list[pl.LazyFrame] = []
        self._bytes = self.n_rows = self.n_chunks = 0

    def add(self, chunk: pl.DataFrame) -> None:
        """Take the next chunk."""
        self._chunks.append(chunk := chunk[[name for name in chunk.columns if not name.startswith("unread_")]])
        self.n_rows, self.n_chunks = self.n_rows + len(chunk), self.n_chunks + 1
        self._bytes += sum(map(_bytes_of, chunk))
        if self._spill and self._bytes > self._spill.most_bytes:
            self._parts += map(self._spill.set_aside, self._chunks)
            self._chunks.clear()

    def finished(self) -> pl.DataFrame | Sequence[pl.LazyFrame]:
        """The rows, if they stayed in memory. Otherwise the parts, all with the same columns."""
        if not self._parts:
            chunks, self._chunks = self._chunks, []
            return pl.concat(chunks, how="diagonal", rechunk=False)
        schema = pl.concat(self._parts, how="diagonal").collect_schema()
        return [_with_columns_of(schema, part) for part in self._parts]


def _bytes_of(column: pl.Series) -> int:
    """Polars counts only the characters of text, and not the record that each cell has besides."""
    has_text = column.dtype == pl.String and column.null_count() < len(column)
    return int(column.estimated_size()) + TEXT_CELL_BYTES * len(column) * has_text
