"""What the workbook library does not tell of .xls and .xlsb files: error cells, merged cells and the calendar.

Both are streams of numbered records, which Microsoft's [MS-XLS] and [MS-XLSB] describe. An .xls keeps its stream in
the container of [MS-CFB].
"""

import zipfile
from collections.abc import Iterator, Sequence
from io import BytesIO
from struct import unpack_from

from olefile import OleFileIO

from pipelines.ingest.grid import ERROR_CELL
from pipelines.ingest.packages import Survey, linked_parts

_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
# The records of an .xls, and those of an .xlsb.
_FORMULA, _EOF, _DATE_1904, _BOUND_SHEET, _BOOL_OR_ERROR = 0x06, 0x0A, 0x22, 0x85, 0x205
_ROW, _ERROR, _FORMULA_ERROR, _BOOK_PROPERTIES, _SHEET, _MERGE = 0, 3, 11, 153, 156, 176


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
    with OleFileIO(BytesIO(content)) as container:
        # Excel 5 and 95 use the second name.
        return bytes(container.openstream("Workbook" if container.exists("Workbook") else "Book").read())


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
