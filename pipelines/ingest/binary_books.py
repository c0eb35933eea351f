"""What the workbook library does not tell of .xls and .xlsb files: error cells, merged cells and the calendar.

Both are streams of numbered records, which Microsoft's [MS-XLS] and [MS-XLSB] describe. An .xls keeps its stream in
the container of [MS-CFB].
"""

import zipfile
from collections.abc import Iterator, Sequence
from itertools import islice
from struct import iter_unpack, unpack_from

from pipelines.ingest.grid import ERROR_CELL
from pipelines.ingest.packages import Survey, linked_parts

_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
# The records of an .xls, and those of an .xlsb.
_FORMULA, _EOF, _DATE_1904, _BOUND_SHEET, _BOOL_OR_ERROR = 0x06, 0x0A, 0x22, 0x85, 0x205
_ROW, _ERROR, _FORMULA_ERROR, _BOOK_PROPERTIES, _SHEET, _MERGE = 0, 3, 11, 153, 156, 176
# A stream under this size lies in the container's small sectors. Numbers from `_NO_SECTOR` up end a chain.
_SMALL_STREAM, _SMALL_SECTOR, _NO_SECTOR, _ENTRY_BYTES = 4096, 64, 0xFFFFFFFA, 128


def _mark(code: int) -> str:
    return ERROR_CELL + _ERRORS.get(code, "")


class Xls:
    """A workbook of Excel 2003 or earlier. `names` are those of its sheets, in order."""

    def __init__(self, content: bytes, names: Sequence[str]) -> None:
        self._stream = _workbook_stream(content)
        book = list(self._records(0))
        self.counts_from_1904 = any(kind == _DATE_1904 and body[0] for kind, body in book)
        starts = (unpack_from("<I", body)[0] for kind, body in book if kind == _BOUND_SHEET)
        self._starts = dict(zip(names, starts, strict=False))

    def _records(self, place: int) -> Iterator[tuple[int, bytes]]:
        while place + 4 <= len(self._stream):
            kind, size = unpack_from("<HH", self._stream, place)
            if kind == _EOF:
                return
            place += 4 + size
            yield kind, self._stream[place - size : place]

    def survey(self, sheet: str) -> Survey:
        """A sheet's error cells. The library knows its merged ones."""
        survey = Survey()
        for kind, body in self._records(self._starts[sheet]):
            if kind == _BOOL_OR_ERROR and body[7]:
                survey.marks[unpack_from("<HH", body)] = _mark(body[6])
            # A formula's result that is no number ends so, and its first byte is 2 for an error.
            elif kind == _FORMULA and body[12:14] == b"\xff\xff" and body[6] == 2:
                survey.marks[unpack_from("<HH", body)] = _mark(body[8])
        return survey


def _workbook_stream(content: bytes) -> bytes:
    """The container is a small file system, in which a table gives each sector's successor."""

    def numbers(data: bytes) -> list[int]:
        return [number for (number,) in iter_unpack("<I", data[: len(data) // 4 * 4])]

    def chain(first: int, table: list[int], data: bytes, size: int) -> bytes:
        parts: list[bytes] = []
        while first < len(table) and len(parts) < len(data) / size:
            parts.append(data[first * size : (first + 1) * size])
            first = table[first]
        return b"".join(parts)

    size = 1 << unpack_from("<H", content, 30)[0]
    directory_at, _, _, small_table_at, _, more_at, n_more = unpack_from("<7I", content, 48)
    sectors, of_table = content[size:], numbers(content[76:512])
    for _ in range(min(n_more, len(sectors) // size)):
        *more, more_at = numbers(sectors[more_at * size : (more_at + 1) * size])
        of_table += more
    used = islice((at for at in of_table if at < _NO_SECTOR), len(sectors) // size)
    table = numbers(b"".join(sectors[at * size : (at + 1) * size] for at in used))
    directory = chain(directory_at, table, sectors, size)
    entries = [directory[at : at + _ENTRY_BYTES] for at in range(0, len(directory), _ENTRY_BYTES)]
    named = {entry[:64].decode("utf-16-le", "replace").split("\0")[0].lower(): entry for entry in reversed(entries)}
    first, length = unpack_from("<II", named.get("workbook") or named["book"], 116)
    if length >= _SMALL_STREAM:
        return chain(first, table, sectors, size)[:length]
    small_sectors = chain(unpack_from("<I", entries[0], 116)[0], table, sectors, size)
    return chain(first, numbers(chain(small_table_at, table, sectors, size)), small_sectors, _SMALL_SECTOR)[:length]


class Xlsb:
    """A binary Excel package, with the part that holds each sheet."""

    def __init__(self, package: zipfile.ZipFile) -> None:
        self._package, self.counts_from_1904 = package, False
        self.parts: dict[str, str] = {}
        targets = linked_parts(package, "workbook.bin")
        for kind, body in _records(package.read("xl/workbook.bin")):
            if kind == _BOOK_PROPERTIES:
                self.counts_from_1904 = bool(body[0] & 1)
            elif kind == _SHEET and body[8:12] != b"\xff" * 4:
                link, rest = _wide_text(body[8:])
                self.parts[_wide_text(rest)[0]] = targets.get(link, "")

    def survey(self, sheet: str) -> Survey:
        """A sheet's error cells and merged cells."""
        survey, row = Survey(), 0
        for kind, body in _records(self._package.read(self.parts[sheet])):
            if kind == _ROW:
                row = unpack_from("<I", body)[0]
            elif kind in (_ERROR, _FORMULA_ERROR):
                survey.marks[row, unpack_from("<I", body)[0]] = _mark(body[8])
            elif kind == _MERGE:
                top, bottom, left, right = unpack_from("<4I", body)
                survey.merges.append(((top, left), (bottom, right)))
        return survey


def _records(stream: bytes) -> Iterator[tuple[int, bytes]]:
    """A record's kind and size each take seven bits of a byte, and the eighth says that another follows."""
    place = 0

    def number() -> int:
        nonlocal place
        value = 0
        for shift in range(0, 28, 7):
            value, place = value | (stream[place] & 0x7F) << shift, place + 1
            if stream[place - 1] < 0x80:
                break
        return value

    while place < len(stream):
        kind, size = number(), number()
        place += size
        yield kind, stream[place - size : place]


def _wide_text(data: bytes) -> tuple[str, bytes]:
    """A text with its length before it, and what follows it."""
    end = 4 + 2 * unpack_from("<I", data)[0]
    return data[4:end].decode("utf-16-le", "replace"), data[end:]
