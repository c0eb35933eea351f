"""Finds the header below any titles, and which of a file's columns feed which of a log's."""

from collections.abc import Sequence
from dataclasses import dataclass

from pipelines.definitions.errors import InputError, suggest
from pipelines.definitions.logs import LOGS, plain_name
from pipelines.definitions.sources import Source
from pipelines.ingest.grid import Grid, Row

UNKNOWN_FILE = (
    "its header is not that of any log{found}. Run `fleetrel init` on it to get a [[source]] for fleetrel.toml, "
    "or take it out of the folder."
)


@dataclass(frozen=True)
class Binding:
    """For each column of the log, and each column in `where`, its places in the header."""

    grid: Grid
    source: Source
    line: int
    header: list[str]
    columns: dict[str, list[int]]
    where: dict[int, list[str]]

    def title(self, name: str) -> str:
        return " + ".join(self.header[index] for index in self.columns.get(name, [])) or name


def _names(cells: Sequence[str]) -> list[str]:
    return [plain_name(cell) for cell in cells]


def _needed(source: Source) -> list[str]:
    unmapped = [name for name in LOGS[source.log].required if name not in source.columns | source.constants]
    return [*(title for titles in source.columns.values() for title in titles), *unmapped, *source.where]


def nearest_header(grid: Grid, source: Source) -> tuple[Row, list[str]]:
    """The first row with the most of the columns that the source needs, and those that it lacks."""

    def lacking(row: Row) -> list[str]:
        names = _names(row[1])
        return [title for title in _needed(source) if plain_name(title) not in names]

    row = min(
        grid.head,
        key=lambda row: (len(lacking(row)), bool(lacking(row)) and sum(map(bool, row[1])) < 2),
        default=(1, []),
    )
    return row, lacking(row)


def bind(grid: Grid, source: Source) -> Binding:
    (line, cells), lacking = nearest_header(grid, source)
    header, names = [" ".join(cell.split()) for cell in cells], _names(cells)
    if lacking:
        raise InputError(
            f'line {line}: the header has no column "{lacking[0]}", which the {source.log} log needs. '
            f"{suggest(lacking[0], filter(None, header))} Rename it, or name it in this source's columns in "
            "fleetrel.toml; `fleetrel init` proposes them."
        )

    def place(title: str) -> int:
        if names.count(plain_name(title)) > 1:
            if header.count(title) == 1:
                return header.index(title)
            raise InputError(f'line {line}: two columns are named "{title}". Rename or delete one of them.')
        return names.index(plain_name(title))

    own = {name: plain_name(name) for name in source.columns}
    columns = {own[name]: [place(title) for title in titles] for name, titles in source.columns.items()}
    taken = {index for places in columns.values() for index in places}
    for index, name in enumerate(names):
        belongs = name in LOGS[source.log].columns or (LOGS[source.log].has_attributes and name)
        belongs = belongs and name != "unit"
        if belongs and index not in taken and name not in own.values() and name not in source.constants:
            columns[name] = [place(name)]
    where = {place(title): kept for title, kept in source.where.items()}
    return Binding(grid, source, line, header, columns, where)


def recognize(grid: Grid) -> str | None:
    """The log whose standard columns a row has, or most nearly has."""
    for _, cells in grid.head:
        names = set(_names(cells))
        for log in LOGS.values():
            if log.name != "vehicles" and names.issuperset(log.required):
                return log.name
        for log in LOGS.values():
            if log.time in names or (log.name == "events" and "event" in names and "vehicle_id" in names):
                return log.name
        if "vehicle_id" in names:
            if len(names & LOGS["vehicles"].columns.keys()) > 1:
                return "vehicles"
            others = (log for log in LOGS.values() if log.name != "vehicles")
            nearest = max(others, key=lambda log: (len(names & set(log.required)), len(names & log.columns.keys())))
            return nearest.name if len(names & nearest.columns.keys()) > 1 else "vehicles"
    return None


def unknown_file(grid: Grid) -> InputError:
    line, cells = max(grid.head[:10], key=lambda row: sum(map(bool, row[1])), default=(1, []))
    shown = ", ".join(cell.strip()[:30] for cell in cells[:8] if cell.strip())
    return InputError(UNKNOWN_FILE.format(found=f" (line {line}: {shown})" if shown else ""))
