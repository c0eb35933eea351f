"""Sizes past which a file is refused. All are well above real use."""

from pipelines.definitions.errors import InputError

FILE_BYTES = 8 * 2**30
UNPACKED_TEXT_BYTES = 8 * 2**30
UNPACKED_WORKBOOK_BYTES = 2**30
# Logs pack 5 to 30 times. Only a file made of one repeated byte or row packs this well.
PACKING_RATIO = 500
WORKBOOK_CELLS = 50_000_000
COLUMNS = 1000
CELL_CHARACTERS = 50_000
LINE_BYTES = 4 * 2**20


def too_large(what: str, limit: int) -> InputError:
    return InputError(
        f"{what} is over the limit of {limit // 2**20:,} MiB. Export it in parts, such as one file a year."
    )


def too_many_columns() -> InputError:
    return InputError(f"it has more columns than the limit of {COLUMNS:,}. Export only the columns that the logs need.")


def too_long_cell(line: int) -> InputError:
    return InputError(
        f"line {line} has a cell over the limit of {CELL_CHARACTERS:,} characters. Shorten it, or close its quote."
    )
