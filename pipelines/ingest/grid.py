"""A table of text cells, whatever file it came from."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import polars as pl

from pipelines.ingest import limits

HEAD_ROWS = 100
# A line's number, and its cells.
Row = tuple[int, list[str]]

EMPTY_FILE = "it is empty. Export it again; a log with no records still needs its header."
EMPTY_WORDS = ["null", "none", "nan", "nat", "n/a", "na", "#n/a", "-", "–", "—", "\\n"]
FLAGS = dict.fromkeys(["true", "yes", "y", "t", "1", "1.0", "x", "так", "да", "истина", "істина"], True)
FLAGS |= dict.fromkeys(["false", "no", "n", "f", "0", "0.0", "ні", "нет", "ложь", "хибність"], False)
# The text of a workbook's cell that has no value. An error's own name, such as #DIV/0!, follows its mark.
ERROR_CELL, UNCALCULATED = "#ERROR ", "#UNCALCULATED"


@dataclass(frozen=True)
class Grid:
    """`head` has the first rows, with their line numbers, among which the header is sought.

    `chunks(header_line, width)` gives the rows below the header as frames: `line`, the cells `c0`, `c1`, ..., and
    `overflow`, which is true where a row has more cells than `width`. Cells have no space at either end, and an
    empty one is null.

    `copies` has, for each column, the lines that took their cell from a merged one above. `visible_sheets` are those
    of the same workbook. `legend` has the rows that give the header's units or number its columns, once it is found.
    """

    head: Sequence[Row]
    chunks: Callable[[int, int], Iterator[pl.DataFrame]]
    sheet: str | None = None
    separator: str | None = None
    notes: list[str] = field(default_factory=list)
    copies: Mapping[int, Sequence[int]] = field(default_factory=dict)
    counts_from_1904: bool = False
    visible_sheets: Sequence[str] = ()
    legend: Sequence[Row] = ()


def folded(cells: pl.Expr) -> pl.Expr:
    """Cells in lower case and with single spaces, to be compared with `fold` of a text."""
    return cells.str.strip_chars().str.to_lowercase().str.replace_all(r"\s+", " ")


def fold(text: str) -> str:
    """A text in lower case and with single spaces."""
    return " ".join(text.lower().split())


def extraction(pattern: str) -> str:
    """The regular expression for a pattern of `extract`, in which {} is the value and * is anything."""
    special = {"{}": "(.+?)", "*": ".*?"}
    parts = re.findall(r"\{\}|\s+|.", pattern.strip())
    # A space must be there beside a star, where it marks the value's edge. Elsewhere it is optional.
    space = r"\s+" if "*" in pattern else r"\s*"
    written = (special.get(part) or (space if part.isspace() else re.escape(part)) for part in parts)
    return f"(?is)^{''.join(written)}$"


def cell_names(width: int) -> list[str]:
    """The names of a chunk's columns of cells."""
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
    """The chunk with no space around its cells, and null for the empty ones."""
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
    """Refuse a cell over the limit. Bytes are counted first, since that is much quicker than counting characters."""
    for cells in chunk:
        if cells.dtype != pl.String or (cells.str.len_bytes() <= limits.CELL_CHARACTERS).all():
            continue
        if len(lines := chunk["line"].filter(cells.str.len_chars() > limits.CELL_CHARACTERS)):
            raise limits.too_long_cell(lines[0])
