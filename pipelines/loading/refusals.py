"""Which logs a refused file would have fed, so that the figures that lack its rows can be doubted."""

import re
from collections.abc import Sequence
from pathlib import Path

from pipelines.definitions.errors import InputError
from pipelines.definitions.logs import LOGS
from pipelines.definitions.sources import Source
from pipelines.ingest import limits
from pipelines.ingest.formats import open_grids
from pipelines.ingest.grid import Grid
from pipelines.ingest.header import nearest_header
from pipelines.ingest.periods import period_columns
from pipelines.ingest.standard import recognize

_LIKE_A_DATE = re.compile(r"\d[-/.]\d\d?[-/.]\d|\b(19|20)\d\d|\b1\d{9}")


def logs_meant(path: Path, name: str, sources: Sequence[Source]) -> list[str]:
    """Those of the sources that take its name, or else its header. If neither tells, it may be any log."""
    if logs := {source.log for source in sources if source.matches(name)}:
        return sorted(logs)
    try:
        grids = open_grids(path) if path.stat().st_size <= limits.FILE_BYTES else []
    except (InputError, OSError):
        grids = []
    fitting: set[str] = {source.log for source in sources for grid in grids if not nearest_header(grid, source)[1]}
    # Any table with a vehicle_id passes for a register, so that says nothing of one with dates.
    fitting |= {log for grid in grids if (log := recognize(grid)) and (log != "vehicles" or not _has_dates(grid))}
    if fitting or (grids and not any(map(_has_dates, grids))):
        return sorted(fitting)
    return [log for log in LOGS if log in name.casefold()] or sorted(LOGS)


def _has_dates(grid: Grid) -> bool:
    """A note or a list of telephones is no log of anything."""
    dated = [cells for _, cells in grid.head if len(cells) > 1 and any(map(_LIKE_A_DATE.search, cells))]
    return bool(dated) or any(len(period_columns(cells)) > 2 for _, cells in grid.head[:10])
