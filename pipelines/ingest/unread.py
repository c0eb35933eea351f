"""Sheets that no source read, although they look like the next of a series that one did."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

from estimators.text import Text
from pipelines.definitions.errors import InputError
from pipelines.definitions.sources import Source
from pipelines.ingest.grid import Grid
from pipelines.ingest.header import nearest_header
from pipelines.ingest.periods import month_number

# The names that programs give to new sheets say nothing of what is in them.
_DEFAULT_NAMES = {"sheet", "лист", "аркуш", "table", "tabelle"}


def _series(name: str) -> str:
    """A sheet's name without its numbers and months: "Orders Jan 2025" and "Orders Feb 2025" are of one series."""
    words = re.findall(r"[^\W\d_]+", name.casefold())
    return " ".join(word for word in words if word in _DEFAULT_NAMES or not month_number(word))


def unread_sheets(
    source: Source, read: Sequence[Grid], taken: set[str | None], open_sheet: Callable[[str], Grid]
) -> Iterator[tuple[str, bool]]:
    """A sentence on each such sheet, and whether it is grave enough for a doubt.

    `read` are the sheets that this source read, and `taken` the names of those that any source did.
    """
    series = [_series(grid.sheet or "") for grid in read]
    titles = {title for title in nearest_header(read[0], source)[0][1] if title}
    for name in read[0].visible_sheets:
        if name in taken or _series(name) not in series:
            continue
        with suppress(InputError):
            grid = open_sheet(name)
            (line, cells), lacking = nearest_header(grid, source)
            if len(titles & set(cells)) <= len(titles) / 2 or grid.head[-1][0] == line:
                continue
            if lacking:
                detail = Text(
                    'The sheet "{sheet}" has no column "{title}", and was not read.', sheet=name, title=lacking[0]
                )
            else:
                detail = Text('The sheet "{sheet}" has the same header, but `sheet` does not name it.', sheet=name)
            # One sheet that is chosen by name, such as this year's, may well be all that is wanted.
            is_chosen = source.sheet is not None and sum(_series(each or "") == _series(name) for each in taken) == 1
            yield detail, not is_chosen and _series(name) not in _DEFAULT_NAMES
