"""A table of text cells, whatever file it came from."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import polars as pl

from pipelines.ingest import limits

HEAD_ROWS = 100
Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Grid:
    """`head` has the first rows, with their line numbers, among which the header is sought.

    `chunks(header_line, width)` gives the rows below the header as frames: `line`, the cells `c0`, `c1`, ..., and
    `overflow`, which is true where a row has more cells than `width`.
    """

    head: Sequence[Row]
    chunks: Callable[[int, int], Iterator[pl.DataFrame]]
    sheet: str | None = None
    separator: str | None = None
    notes: list[str] = field(default_factory=list)


def cell_names(width: int) -> list[str]:
    return [f"c{index}" for index in range(width)]


def frame_of(rows: Sequence[Row], width: int, spill: bool = True) -> pl.DataFrame:
    """`spill` says that cells beyond the header's mean a shifted row, as in text, and not a note beside the table."""
    cells = {
        name: pl.Series([row[index] or None if index < len(row) else None for _, row in rows], dtype=pl.String)
        for index, name in enumerate(cell_names(width))
    }
    overflow = [spill and len(row) > width and any(cell.strip() for cell in row[width:]) for _, row in rows]
    lines = pl.Series([line for line, _ in rows], dtype=pl.Int32)
    return pl.DataFrame({"line": lines, **cells, "overflow": pl.Series(overflow, dtype=pl.Boolean)})


def check_cell_lengths(chunk: pl.DataFrame) -> None:
    for column in chunk.select(pl.col(pl.String)):
        if (column.str.len_bytes() > limits.CELL_CHARACTERS).any():
            lines = chunk["line"].filter(column.str.len_chars() > limits.CELL_CHARACTERS)
            if len(lines):
                raise limits.too_long_cell(lines[0])
