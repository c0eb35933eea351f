"""Sizes past which a file is refused. All are well above real use."""

from pipelines.definitions.errors import InputError

FILE_BYTES = 8 * 2**30
UNPACKED_TEXT_BYTES = 8 * 2**30
UNPACKED_WORKBOOK_BYTES = 2**30
# Logs pack 5 to 30 times. Only a file made of one repeated byte or row packs this well.
PACKING_RATIO = 500
WORKBOOK_CELLS = 50_000_000
# A sheet is held in memory as a full rectangle. Past the first limit, it may span only so many cells for each it holds.
SPARSE_SHEET_CELLS = 4_000_000
SPAN_PER_CELL = 20
# Smaller data may pack as well as they like.
FREELY_PACKED_BYTES = 96 * 2**20
COLUMNS = 1000
CELL_CHARACTERS = 50_000
LINE_BYTES = 4 * 2**20


def check_unpacking(unpacked: int, packed: int) -> None:
    """Refuse a gzip or Parquet file that expands as no log does. Both sizes are in bytes."""
    if unpacked > UNPACKED_TEXT_BYTES:
        raise too_large("its unpacked size", UNPACKED_TEXT_BYTES)
    if unpacked > max(FREELY_PACKED_BYTES, PACKING_RATIO * packed):
        raise InputError(
            f"it unpacks to over the limit of {PACKING_RATIO} times its size, as no log does. "
            "Check the export, or save it as plain CSV."
        )


def too_large(what: str, limit: int) -> InputError:
    """The refusal of a size over `limit` bytes."""
    return InputError(
        f"{what} is over the limit of {limit // 2**20:,} MiB. Export it in parts, such as one file a year."
    )


def too_many_columns() -> InputError:
    """The refusal of a table that is too wide."""
    return InputError(f"it has more columns than the limit of {COLUMNS:,}. Export only the columns that the logs need.")


def too_long_cell(line: int) -> InputError:
    """The refusal of a cell that is too long."""
    return InputError(
        f"line {line} has a cell over the limit of {CELL_CHARACTERS:,} characters. Shorten it, or close its quote."
    )
