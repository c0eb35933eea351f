"""The ledger: which files were loaded, under what mapping, in what order, and which were retracted."""

from dataclasses import dataclass
from datetime import datetime

from pipelines.definitions.errors import InputError, suggest
from pipelines.definitions.now import utc_now
from pipelines.warehouse.mapping import Mapping
from pipelines.warehouse.sql import Connection, execute, transaction
from pipelines.warehouse.views import refresh_views


@dataclass(frozen=True)
class StoredFile:
    """One arrival of a name with one content. Of two files, the one with the greater `position` corrects the other."""

    file_id: int
    position: float
    name: str
    sha256: str
    size: int
    loaded_at: datetime
    mapping: Mapping
    retracted: bool = False


def stored_files(connection: Connection) -> list[StoredFile]:
    """Every file that was ever loaded, with its latest mapping, in order of position."""
    rows = execute(
        connection,
        """SELECT file_id, coalesce(position, file_id), name, sha256, bytes, loaded_at,
                  arg_max(mapping, step) FILTER (action = 'load'),
                  arg_max(action, step) FILTER (action <> 'load') IS NOT DISTINCT FROM 'retract'
           FROM files JOIN steps USING (file_id) GROUP BY ALL ORDER BY 2, 1""",
    )
    return [
        StoredFile(file_id, position, name, sha256, size, loaded_at, Mapping.from_json(mapping), retracted)
        for file_id, position, name, sha256, size, loaded_at, mapping, retracted in rows
    ]


def next_number(connection: Connection, table: str, column: str) -> int:
    """One more than the greatest number in a column."""
    return execute(connection, f"SELECT coalesce(max({column}), 0) + 1 FROM {table}")[0][0]


def retract(connection: Connection, name: str, undo: bool = False) -> int:
    """Withdraw, or bring back, every load of a file name. Gives the number of files whose standing changed."""
    files = stored_files(connection)
    named = [file for file in files if file.name == name]
    if not named:
        raise InputError(
            f'No file named "{name}" has been loaded. {suggest(name, sorted({file.name for file in files}))}'
        )
    changing = [file.file_id for file in named if file.retracted == undo]
    with transaction(connection):
        first_step, run = next_number(connection, "steps", "step"), next_number(connection, "runs", "run")
        for step, file_id in enumerate(changing, first_step):
            values = step, file_id, "restore" if undo else "retract", run, utc_now()
            execute(connection, "INSERT INTO steps VALUES (?, ?, ?, ?, ?, NULL)", *values)
    refresh_views(connection)
    return len(changing)
