"""Opens unfamiliar files, finds each sheet's header, and gathers the sheets that are one kind of export."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from pipelines.definitions.errors import InputError
from pipelines.definitions.logs import plain_name
from pipelines.ingest import limits
from pipelines.ingest.formats import open_grids
from pipelines.ingest.grid import Grid, Row
from pipelines.ingest.header import titles_above
from pipelines.ingest.periods import file_stem, period_columns
from pipelines.onboarding.columns import MOST
from pipelines.onboarding.vocabulary import TOPICS, meaning_of, mentions


@dataclass(eq=False)
class Sheet:
    """A sheet or a text file, with its header. `siblings` are all the sheets of its workbook."""

    path: Path
    grid: Grid
    header: Row
    siblings: list[Grid] = field(default_factory=list)
    is_about_services: bool = False

    @property
    def label(self) -> str:
        """What a message calls it."""
        return f'{self.path.name}, sheet "{self.grid.sheet}"' if len(self.siblings) > 1 else self.path.name

    @property
    def period_places(self) -> set[int]:
        """The places of the header's cells that are months or days, if it has dates across its top."""
        return _period_places(self.header[1])

    @property
    def titles(self) -> list[str]:
        """The header's cells that are not dates."""
        dated = self.period_places
        return [" ".join(title.split()) for place, title in enumerate(self.header[1]) if place not in dated]

    @property
    def names(self) -> list[str]:
        """The texts around the table that may say what it is: the sheet's name, the titles above, the file's name."""
        return [self.grid.sheet or "", *titles_above(self.grid, self.header[0]), file_stem(self.path.name)]

    def says(self, topic: str) -> bool:
        """Whether its own name, or failing that its file's, speaks of a topic. Repairs exclude any other."""
        for name in (self.names[0], self.names[-1]):
            if mentions(name, TOPICS["failures"]) or meaning_of(name, "work") == "repair":
                return topic == "failures"
            if mentions(name, TOPICS[topic]):
                return True
        return False


def _period_places(cells: Sequence[str]) -> set[int]:
    """One month in a title, as in "Km in May", makes no row of dates."""
    places = set(period_columns(cells))
    return places if len(places) >= 2 else set()


def find_header(grid: Grid) -> Row:
    """The first row that is about as full as any, and has words or successive dates for cells."""

    def width(row: Row) -> int:
        return sum(bool(cell.strip()) for cell in row[1])

    def n_titles(row: Row) -> int:
        worded = {cell.strip() for cell in row[1] if sum(map(str.isalpha, cell)) >= sum(map(str.isdigit, cell))} - {""}
        periods = [(p.year or 0, p.month or 0, p.day or 0) for p in period_columns(row[1]).values()]
        are_successive = len(set(periods)) > 1 and len(periods) >= width(row) / 2
        return max(len(worded), min(len(worded) + len(periods), width(row)) * are_successive)

    widest = max(map(width, grid.head), default=0)
    for place, row in enumerate(grid.head):
        is_label = any(cell.strip().endswith(":") for cell in row[1]) and width(row) < widest
        if width(row) > max(widest / 2, 1) and n_titles(row) > MOST * width(row) and not is_label:
            # Of a header in two rows, the lower has the finer titles. Those merged over both stand in each.
            for lower in grid.head[place + 1 : place + 2]:
                shares_titles = any(upper and upper == below for upper, below in zip(row[1], lower[1], strict=False))
                if (shares_titles or width(row) <= MOST * widest) and n_titles(lower) > n_titles(row):
                    return lower
            return row
    raise InputError("no row near its top looks like a header. Add a row of column names.")


def open_sheets(path: Path) -> tuple[list[Sheet], list[str]]:
    """A file's sheets that have a header, and a note on each of the others. Raises InputError if none has."""
    if path.stat().st_size > limits.FILE_BYTES:
        raise limits.too_large("its size", limits.FILE_BYTES)
    grids = open_grids(path)
    grids = grids if grids[0].sheet else grids[:1]
    sheets, faults = [], {}
    for grid in grids:
        try:
            sheets.append(Sheet(path, grid, find_header(grid), grids))
        except InputError as error:
            faults[grid.sheet] = error
    if not sheets:
        raise next(iter(faults.values()))
    return sheets, [f'{path.name}: The sheet "{name}" is left out: {why}' for name, why in faults.items()]


def pool_alike(sheets: Sequence[Sheet]) -> list[list[Sheet]]:
    """Sheets with the same titles are one kind of export, unless their names say that they record different things."""
    pools: dict[object, list[Sheet]] = {}
    of_repairs = [sheet for sheet in sheets if sheet.says("failures")]
    for sheet in sheets:
        # "Service" and "maintenance" may name all of a workshop's records, but not where "Repairs" are kept apart.
        has_twin = any(other.titles == sheet.titles or other.path == sheet.path for other in of_repairs)
        sheet.is_about_services = sheet.says("services") or (has_twin and sheet.says("upkeep"))
        # With dates across the top, a sheet of fuel has the same header as one of distance.
        topics = [
            next((topic for topic, known in TOPICS.items() if mentions(name, known)), "")
            for name in (sheet.names[0], sheet.names[-1])
            if sheet.period_places
        ]
        titles = frozenset(map(plain_name, sheet.titles)) - {""}
        pools.setdefault((titles, sheet.is_about_services, *topics), []).append(sheet)
    return list(pools.values())
