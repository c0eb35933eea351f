"""Runs the sources that are queries, and knows what each gave the last time."""

import json
import logging
import re
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

from estimators.text import Text
from pipelines.definitions.config import Config
from pipelines.definitions.sources import Source
from pipelines.warehouse.loads import StoredFile, stored_files
from pipelines.warehouse.sql import execute
from pipelines.warehouse.workspace import Workspace

logger = logging.getLogger(__name__)

# `:last` must reach the database in the type in which it came, or 10 would be less than 9.
PARSERS: dict[str, Any] = {
    "int": int,
    "float": float,
    "Decimal": Decimal,
    "date": date.fromisoformat,
    "datetime": datetime.fromisoformat,
    "bytes": bytes.fromhex,
}


@dataclass(frozen=True)
class Pull:
    """A query's result, saved at `path`. `repeats` is the stored result before it, if that has the same rows."""

    name: str
    sources: tuple[Source, ...]
    path: Path
    is_empty: bool
    digest: str
    greatest: Any
    repeats: StoredFile | None

    def record(self) -> dict[str, str | None]:
        """Its columns in the table `pulls`."""
        value = self.greatest.hex() if isinstance(self.greatest, bytes) else str(self.greatest)
        last_value = None if self.greatest is None else json.dumps([type(self.greatest).__name__, value])
        return {"digest": self.digest, "last_value": last_value}


@dataclass(frozen=True)
class _Earlier:
    file: StoredFile
    digest: str
    last_value: str | None


def pull_all(workspace: Workspace, config: Config, folder: Path) -> tuple[list[Pull], list[Text]]:
    """Each query's result, and a sentence for each query that failed. Sources that share a name share one result."""
    named: dict[str, list[Source]] = {}
    for source in config.source:
        if source.query:
            named.setdefault(source.label, []).append(source)
    if not named:
        return [], []
    from pipelines.loading.databases import QueryError

    history, pulls, failures = _earlier_pulls(workspace), [], []
    for number, (name, sources) in enumerate(named.items()):
        earlier = [pull for pull in history if pull.file.name == name]
        try:
            pulls.append(_pull(tuple(sources), earlier, folder, workspace.scratch / f"pulled-{number}"))
        except QueryError as error:
            failures.append(
                Text(
                    'The query "{source}" failed, so its rows may be out of date. {cause}',
                    source=name,
                    cause=str(error),
                )
            )
            logger.info("%s", failures[-1])
    return pulls, failures


def _earlier_pulls(workspace: Workspace) -> list[_Earlier]:
    if not workspace.database.exists():
        return []
    with workspace.connect() as connection:
        pulled = {row[0]: row[1:] for row in execute(connection, "SELECT file_id, digest, last_value FROM pulls")}
        return [_Earlier(file, *pulled[file.file_id]) for file in stored_files(connection) if file.file_id in pulled]


def _pull(sources: tuple[Source, ...], earlier: list[_Earlier], folder: Path, target: Path) -> Pull:
    from pipelines.loading.databases import QueryError, run_query

    source = sources[0]
    if any(_asks(other) != _asks(source) or other.database != source.database for other in sources):
        raise QueryError("Two sources with different queries have this name. Rename one.")
    if source.new_rows_by and (source.new_rows_from is None or not re.search(r":last\b", source.query or "")):
        raise QueryError("With new_rows_by, the query must use :last, and new_rows_from must give its first value.")
    # A rewritten query starts again from the beginning.
    alike = [pull for pull in earlier if _asks(pull.file.mapping.sources[0]) == _asks(source)]
    result = run_query(source, folder, _last_value(source, alike), target)
    if not result.rows and source.mode == "snapshot" and any(not pull.file.retracted for pull in earlier):
        raise QueryError("It gave no rows, so the last snapshot is kept. If that is right, retract it.")
    is_repeat = bool(alike) and alike[-1] is earlier[-1] and alike[-1].digest == result.digest
    repeats = alike[-1].file if is_repeat and not (source.new_rows_by and alike[-1].file.retracted) else None
    is_empty = not result.rows and bool(earlier)
    return Pull(source.label, sources, target, is_empty, result.digest, result.greatest, repeats)


def _asks(source: Source) -> tuple[str | None, ...]:
    return source.query, source.new_rows_by, source.new_rows_from


def _last_value(source: Source, alike: list[_Earlier]) -> Any:
    """What `:last` stands for: the greatest value of the latest result that had one and is not retracted."""
    for pull in reversed(alike):
        if pull.last_value and not pull.file.retracted:
            kind, text = json.loads(pull.last_value)
            return PARSERS.get(kind, str)(text)
    first = source.new_rows_from
    return int(first) if first and re.fullmatch(r"-?\d+", first) else first
