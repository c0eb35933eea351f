"""A table of text cells, whatever file it came from."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import polars as pl

from pipelines.ingest import limits

HEAD_ROWS = 100
Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Grid:
    """`head` has the first rows, with their line numbers, among which the header is sought.

    `chunks(header_line, width)` gives the rows below the header as frames: `line`, the cells `c0`, `c1`, ..., and
    `overflow`, which is true where a row has more cells than `width`. Cells have no space at either end, and an
    empty one is null.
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
    return trimmed(pl.DataFrame({"line": lines, **cells, "overflow": pl.Series(overflow, dtype=pl.Boolean)}))


def trimmed(chunk: pl.DataFrame) -> pl.DataFrame:
    chunk = chunk.with_columns(pl.col(pl.String).str.strip_chars())
    with_blanks = [column.name for column in chunk.select(pl.col(pl.String)) if column.str.len_bytes().min() == 0]
    return chunk.with_columns(pl.when(pl.col(name) != "").then(name) for name in with_blanks)


def read_ahead(chunks: Iterator[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    """Split the next chunk into cells while this one is being typed."""
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(next, chunks, None)
        while (chunk := coming.result()) is not None:
            coming = pool.submit(next, chunks, None)
            yield chunk


def check_cell_lengths(chunk: pl.DataFrame) -> None:
    for column in chunk.select(pl.col(pl.String)):
        if (column.str.len_bytes() > limits.CELL_CHARACTERS).any():
            lines = chunk["line"].filter(column.str.len_chars() > limits.CELL_CHARACTERS)
            if len(lines):
                raise limits.too_long_cell(lines[0])
