"""The bytes of a text export, as blocks of UTF-8 with one kind of line end."""

import codecs
import gzip
import re
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from estimators.text import Text
from pipelines.definitions.errors import InputError
from pipelines.ingest import limits

BLOCK_BYTES = 24 * 2**20
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
CYRILLIC = ("cp1251", "cp866", "koi8_u")
LATIN = ("cp1252", "cp1250", "cp1257", "cp1254")
# Each page's language, and the first bytes of its everyday characters.
EAST_ASIAN = {
    "cp932": ("Japanese", 0x81, 0x98),
    "cp949": ("Korean", 0xA1, 0xC8),
    "gbk": ("simplified Chinese", 0xA1, 0xD7),
    "cp950": ("traditional Chinese", 0xA1, 0xC6),
}
EVERYDAY_SHARE, FEWEST_CHARACTERS, SAMPLED_BYTES = 0.9, 2, 2000
FREQUENT_CYRILLIC = set("оаеиінтрсвлкмдпу")
LEAST_FREQUENT_SHARE = 0.62
SET_ENCODING = 'Set encoding for this source in fleetrel.toml, such as encoding = "cp1251", or save the file as UTF-8.'


def raw_blocks(path: Path, size: int = BLOCK_BYTES) -> Iterator[bytes]:
    """The file's bytes, unpacked if it is gzipped."""
    with path.open("rb") as file:
        if file.read(2) != b"\x1f\x8b":
            file.seek(0)
            yield from iter(lambda: file.read(size), b"")
            return
        file.seek(0)
        total = 0
        try:
            with gzip.GzipFile(fileobj=file) as unpacked:
                while block := unpacked.read(size):
                    total += len(block)
                    limits.check_unpacking(total, file.tell())
                    yield block
        except (EOFError, zlib.error, gzip.BadGzipFile):
            raise InputError("the gzip data are damaged or cut short. Copy or export the file again.") from None


def detect_encoding(
    path: Path, stated: str | None, expected: Sequence[str] = (), is_format_1: bool = False
) -> tuple[str, str]:
    """The encoding, and a note if it was inferred. `expected` are texts that the configuration says the file has."""
    start = next(raw_blocks(path, 4096), b"")
    for mark, encoding in MARKS:
        if start.startswith(mark):
            return encoding, ""
    if stated:
        return codecs.lookup(stated).name, ""
    # Latin letters and digits in UTF-16 have a zero in every second byte.
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 10 and min(even, odd) < max(even, odd) / 10:
        return ("utf-16-le" if odd > even else "utf-16-be"), ""
    if start.rstrip(b"\0").count(0) > 1 + len(start) / 500 or start.startswith(b"%PDF"):
        raise InputError("it is not text, a workbook or Parquet. Export it as CSV or .xlsx.")

    # Count the characters outside ASCII that are valid UTF-8 and those that are not, and keep lines with the latter.
    valid, broken, sample = 0, 0, b""
    decoder = codecs.getincrementaldecoder("utf-8")("surrogateescape")
    for block in raw_blocks(path):
        if not block.isascii():
            text = decoder.decode(block)
            good = len(text.encode("utf-8", "ignore").decode())
            broken += len(text) - good
            valid += good - len(text.encode("ascii", "ignore"))
            if len(text) > good and len(sample) < 2**18:
                sample += (
                    b"\n".join([line[:SAMPLED_BYTES] for line in block.splitlines() if not line.isascii()][:2000])
                    + b"\n"
                )
    if not broken:
        return "utf-8", ""
    if valid > broken:
        return "utf-8", Text("{count} bytes are not UTF-8 and were read as \ufffd.", count=broken)
    if not is_format_1 and (pages := _east_asian_pages(sample)):
        choices = " or ".join(f'"{page}" ({EAST_ASIAN[page][0]})' for page in pages)
        raise InputError(
            f"it seems to be in an East Asian code page. Set encoding = {choices} for this source in fleetrel.toml, "
            "or save the file as UTF-8."
        )
    encoding = _code_page(sample, [text.casefold() for text in expected if not text.isascii()])
    return encoding, Text("Read as {encoding}; set encoding if the letters look wrong.", encoding=encoding)


def _east_asian_pages(sample: bytes) -> list[str]:
    """The pages in which the sample is all everyday characters. Read as Cyrillic, those have signs and odd capitals."""
    words, pages = set(re.findall(rb"[\x80-\xff]+", sample)), []
    for page in CYRILLIC:
        spelled = (word.decode(page, "replace") for word in words)
        if all(word.isalpha() and (word.isupper() or word[1:].islower()) for word in spelled):
            return []
    for page, (_, first, last) in EAST_ASIAN.items():
        with suppress(UnicodeDecodeError):
            # The sample's long lines were cut, perhaps within a character.
            text = b"".join(line for line in sample.splitlines() if len(line) < SAMPLED_BYTES).decode(page)
            codes = [letter.encode(page) for letter in set(text) if not letter.isascii()]
            everyday = sum(len(code) == 2 and first <= code[0] <= last for code in codes)
            # An accented letter and the plain one after it make a character too, but hardly two in a row.
            is_worded = len(re.findall(r"[^\x00-\x7f]{2}", text)) > len(re.findall(r"[A-Za-z][^\x00-\x7f]", text))
            if is_worded and len(codes) >= FEWEST_CHARACTERS and everyday >= EVERYDAY_SHARE * len(codes):
                pages.append(page)
    return pages


def _code_page(sample: bytes, expected: list[str]) -> str:
    """Cyrillic words are made of high bytes alone, while accented letters stand among ASCII ones."""
    texts = {page: sample.decode(page, "replace").casefold() for page in (*CYRILLIC, *LATIN)}
    found = {page: sum(word in text for word in expected) for page, text in texts.items()}
    if max(found.values()):
        return max(found, key=found.__getitem__)
    among_ascii = len(re.findall(rb"(?<=[A-Za-z])[\xc0-\xff]|[\xc0-\xff](?=[A-Za-z])", sample))
    apart = len(re.findall(rb"(?<![A-Za-z])[\xc0-\xff](?![A-Za-z])|[\x80-\xaf](?=[\x80-\xaf])", sample))
    if apart > among_ascii:
        # In the right page, most of the letters are the language's frequent ones.
        high = bytes(byte for byte in sample if byte > 127)

        def frequent_share(page: str) -> float:
            letters = [letter for letter in high.decode(page, "replace").casefold() if not letter.isspace()]
            return sum(letter in FREQUENT_CYRILLIC for letter in letters) / max(len(letters), 1)

        # Windows' page is by far the most common, so another must fit clearly better.
        page = max(CYRILLIC, key=lambda page: frequent_share(page) + 0.1 * (page == "cp1251"))
        if frequent_share(page) >= LEAST_FREQUENT_SHARE or (page == "cp1251" and len(set(high)) < 12):
            return page
    elif len({texts[page] for page in LATIN[:2]}) == 1 or not among_ascii:
        return "cp1252"
    from charset_normalizer import from_bytes

    matches = list(from_bytes(sample, cp_isolation=list(CYRILLIC if apart > among_ascii else LATIN)))
    if not matches or (apart > among_ascii and matches[0].coherence < 0.2):
        raise InputError(f"it is not UTF-8, and its code page cannot be told from its text. {SET_ENCODING}")
    tied = [page for match in matches if match.chaos <= matches[0].chaos for page in match.could_be_from_charset]
    return "cp1252" if "cp1252" in tied else matches[0].encoding


def text_blocks(path: Path, encoding: str, size: int = BLOCK_BYTES) -> Iterator[bytes]:
    """Blocks that end at a line end, and outside quotes where that can be told."""
    decoder = codecs.getincrementaldecoder(encoding)("replace")
    rest, first = b"", True
    for block in raw_blocks(path, size):
        if encoding != "utf-8" or not block.isascii() or decoder.getstate()[0]:
            try:
                block = decoder.decode(block).encode()
            except UnicodeError:
                raise InputError(f"it is not {encoding} text. {SET_ENCODING}") from None
        block = rest + (block.removeprefix(codecs.BOM_UTF8) if first else block)
        block, first, held = block.replace(b"\0", b"") if 0 in block else block, False, b""
        if b"\r" in block:
            # A carriage return at the very end may be half of a Windows line end.
            block, held = (block[:-1], b"\r") if block.endswith(b"\r") else (block, b"")
            block = block.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        end = _record_end(block)
        rest = block[end:] + held
        if len(rest) > limits.LINE_BYTES:
            raise InputError(
                f"it has a line longer than the limit of {limits.LINE_BYTES // 2**20} MiB. Export it again as CSV."
            )
        if end:
            yield block[:end]
    if rest := rest.rstrip(b"\r\x1a\0"):
        yield rest.removesuffix(b"\n") + b"\n"


def _record_end(block: bytes) -> int:
    """The place after the last line end that has an even number of quotes before it."""
    last = end = block.rfind(b"\n") + 1
    if b'"' not in block:
        return last
    quotes = block.count(b'"', 0, end)
    while quotes % 2 and end and last - end < limits.CELL_CHARACTERS:
        earlier = block.rfind(b"\n", 0, end - 1) + 1
        quotes, end = quotes - block.count(b'"', earlier, end), earlier
    return last if quotes % 2 or not end else end
