"""CSV and its relatives, read as text with each row's own line number."""

import csv
import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import polars as pl

from pipelines.definitions.errors import InputError
from pipelines.ingest import limits
from pipelines.ingest.decoding import detect_encoding, text_blocks
from pipelines.ingest.grid import EMPTY_FILE, HEAD_ROWS, Grid, Row, cell_names, frame_of, trimmed

SEPARATORS = ("\t", ";", "|", ",")


def text_grids(path: Path, encoding: str | None, expected: Sequence[str], is_format_1: bool = False) -> list[Grid]:
    """The file as each separator would split it, the likeliest first."""
    encoding, note = detect_encoding(path, encoding, expected, is_format_1)
    lines = next(text_blocks(path, encoding, 2**20), b"").decode().split("\n", 20 * HEAD_ROWS)[:-1]
    text = "".join(lines)
    if not text.strip():
        raise InputError(EMPTY_FILE)
    grids = []
    for separator in SEPARATORS:
        if separator == "," or separator in text:
            head = list(itertools.islice((row for row in records(lines, separator, 1) if any(row[1])), HEAD_ROWS))
            grids.append(Grid(head, partial(_chunks, path, encoding, separator), None, separator, [note] * bool(note)))
    grids.sort(key=_regular_rows, reverse=True)
    if max((len(cells) for _, cells in grids[0].head), default=0) > limits.COLUMNS:
        raise limits.too_many_columns()
    return grids


def _regular_rows(grid: Grid) -> int:
    return max(Counter(len(cells) for _, cells in grid.head if len(cells) > 1).values(), default=0)


def records(lines: Sequence[str], separator: str, first_line: int) -> Iterator[Row]:
    """Each record with the line on which it starts. A quote that is never closed spoils only its own line."""
    position = 0
    while position < len(lines):
        start = position
        rest = (lines[index] + "\n" for index in range(start, len(lines)))
        reader = csv.reader(rest, delimiter=separator, strict=True, skipinitialspace=True)
        try:
            for cells in reader:
                yield first_line + position, cells
                position = start + reader.line_num
        except csv.Error:
            yield first_line + position, _loose_cells(lines[position], separator)
            position += 1


def _loose_cells(line: str, separator: str) -> list[str]:
    if line.count('"') % 2 or len(line) > limits.CELL_CHARACTERS:
        return line.split(separator)
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def _chunks(path: Path, encoding: str, separator: str, header_line: int, width: int) -> Iterator[pl.DataFrame]:
    line = 1
    for block in text_blocks(path, encoding):
        start = 0
        while line < header_line and start < len(block):
            start, line = block.index(b"\n", start) + 1, line + 1
        block = block[start:]
        if not block:
            continue
        chunk = _regular(block, separator, line, width)
        lines = len(chunk) if chunk is not None else block.count(b"\n")
        if chunk is None:
            chunk = frame_of(list(records(block.decode().split("\n")[:-1], separator, line)), width)
        yield chunk.slice(1) if line == header_line else chunk
        line += lines


def _regular(block: bytes, separator: str, line: int, width: int) -> pl.DataFrame | None:
    """The quick way, for a block with one row on each line and none too long."""
    quoted = b'"' in block
    if quoted and (f'{separator} "'.encode() in block or b'\n "' in block):
        return None
    try:
        chunk = pl.read_csv(
            block,
            has_header=False,
            separator=separator,
            quote_char='"' if quoted else None,
            schema=dict.fromkeys(cell_names(width), pl.String),
        )
    except pl.exceptions.PolarsError:
        return None
    if quoted and len(chunk) != block.count(b"\n"):
        return None
    if quoted or not block.isascii() or any(space in block for space in b" \t\v\f" if space != ord(separator)):
        chunk = trimmed(chunk)
    return chunk.with_columns(line=pl.int_range(line, line + len(chunk), dtype=pl.Int32), overflow=pl.lit(False))
