"""Runs one query on a depot's database, without writing to it, and saves the result as CSV."""

import csv
import hashlib
import importlib.util
import logging
import math
import re
import sqlite3
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any, TextIO

import sqlalchemy
from sqlalchemy.exc import ArgumentError, DBAPIError, NoSuchModuleError

from pipelines.definitions.errors import FleetrelError, InputError
from pipelines.definitions.secrets import revealed, scrubbed
from pipelines.definitions.sources import Source

logger = logging.getLogger(__name__)

ROWS_A_FETCH = 10_000
RETRY_WAITS = (1, 4)
CONNECT_SECONDS = 15
# The server is given this long to end a query itself, before it is abandoned.
GRACE_SECONDS = 2
SQLITE_STEPS_A_CHECK = 10_000

# Run before the query, by SQLAlchemy's name for the kind of database. In any, the transaction is rolled back.
GUARDS = {
    "postgresql": ("SET TRANSACTION READ ONLY", "SET LOCAL statement_timeout = {milliseconds}"),
    "sqlite": ("PRAGMA query_only = ON",),
    "mysql": ("START TRANSACTION READ ONLY",),
    "mariadb": ("START TRANSACTION READ ONLY",),
    "oracle": ("SET TRANSACTION READ ONLY",),
}


class QueryError(FleetrelError):
    """A query gave no result. The message holds no part of the address."""


class _ConnectionLostError(Exception):
    """A fault that may pass if the query is tried again."""


@dataclass(frozen=True)
class Result:
    """`digest` is equal for equal rows in any order. `greatest` is the greatest value in the column `new_rows_by`."""

    rows: int
    digest: str
    greatest: Any


def run_query(source: Source, folder: Path, last: Any, target: Path) -> Result:
    """Write a source's result to `target`, with `last` bound to `:last`. A relative SQLite path starts in `folder`."""
    try:
        address = revealed(source.database or "")
    except InputError as error:
        raise QueryError(str(error)) from None
    for wait in (*RETRY_WAITS, None):
        try:
            return _within(source.timeout_seconds, lambda: _attempt(source, address, folder, last, target))
        except QueryError:
            raise
        except Exception as error:
            cause = scrubbed(_words_of(error), address)
            if wait is None or not isinstance(error, _ConnectionLostError):
                break
            logger.warning('The query "%s" is tried again in %g s: %s', source.name, wait, cause)
        time.sleep(wait)
    raise QueryError(cause)


def _within(seconds: float, work: Callable[[], Result]) -> Result:
    """A silent network can hold a driver for hours, so it works in a thread that can be left behind."""
    outcome: Future[Result] = Future()

    def attempt() -> None:
        try:
            outcome.set_result(work())
        except Exception as error:
            outcome.set_exception(error)

    started, worker = time.monotonic(), threading.Thread(target=attempt, daemon=True)
    worker.start()
    worker.join(seconds + GRACE_SECONDS)
    if not outcome.done() or (outcome.exception() and time.monotonic() - started >= seconds):
        raise QueryError(f"It took more than {seconds:g} s. Raise timeout_seconds, or ask for fewer rows.")
    return outcome.result()


def _attempt(source: Source, address: str, folder: Path, last: Any, target: Path) -> Result:
    deadline = time.monotonic() + source.timeout_seconds
    engine = _engine(address, folder, deadline)
    try:
        connection = engine.connect()
    except DBAPIError as error:
        # Repeating a wrong password could lock the account.
        is_lasting = engine.name == "sqlite" or re.search("password|login|denied", str(error.orig), re.IGNORECASE)
        raise error if is_lasting else _ConnectionLostError(_words_of(error)) from None
    try:
        with connection, target.open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
            for guard in GUARDS.get(engine.name, ()):
                connection.exec_driver_sql(guard.format(milliseconds=math.ceil(source.timeout_seconds * 1000)))
            # Only :last is a parameter. Any other colon is the user's text.
            statement = sqlalchemy.text(re.sub(r"(?<![:\w\\]):(?!last\b)(?=\w)", r"\\:", source.query or ""))
            streaming = connection.execution_options(stream_results=True)
            with streaming.execute(statement, {"last": last} if source.new_rows_by else {}) as result:
                return _save(result, file, source.new_rows_by, deadline)
    except DBAPIError as error:
        raise _ConnectionLostError(_words_of(error)) if error.connection_invalidated else error from None


def _engine(address: str, folder: Path, deadline: float) -> sqlalchemy.Engine:
    try:
        url = sqlalchemy.make_url(address)
    except (ArgumentError, ValueError):
        raise QueryError('Its address is not of the form "postgresql://user:password@host/database".') from None
    options: dict[str, Any] = {"poolclass": sqlalchemy.NullPool, "hide_parameters": True}
    if url.get_backend_name() == "sqlite":
        path = folder / (url.database or "")
        if not path.is_file():
            raise QueryError(f"There is no SQLite file {url.database}. Its path starts at the configuration's folder.")
        return sqlalchemy.create_engine("sqlite://", creator=lambda: _open_sqlite(path, deadline), **options)
    if url.drivername in ("postgres", "postgresql"):
        has_only_old = importlib.util.find_spec("psycopg2") and not importlib.util.find_spec("psycopg")
        url = url.set(drivername="postgresql+psycopg2" if has_only_old else "postgresql+psycopg")
    if url.drivername.startswith("postgresql+psycopg") and "connect_timeout" not in url.query:
        url = url.update_query_dict({"connect_timeout": str(CONNECT_SECONDS)})
    try:
        return sqlalchemy.create_engine(url, **options)
    except ImportError as error:
        package = "psycopg[binary]" if error.name == "psycopg" else error.name
        raise QueryError(f'Its driver is not installed. Install the package "{package}" beside fleetrel.') from None
    except NoSuchModuleError:
        raise QueryError("SQLAlchemy does not know the kind of database with which its address starts.") from None


def _open_sqlite(path: Path, deadline: float) -> sqlite3.Connection:
    # SQLite wants the host of a Windows share after an empty one: file:////host/share.
    uri = re.sub("^file://(?!/)", "file:////", path.absolute().as_uri())
    connection = sqlite3.connect(f"{uri}?mode=ro", uri=True, timeout=min(CONNECT_SECONDS, deadline - time.monotonic()))
    connection.set_progress_handler(lambda: time.monotonic() > deadline, SQLITE_STEPS_A_CHECK)
    return connection


def _save(result: sqlalchemy.CursorResult[Any], file: TextIO, new_rows_by: str | None, deadline: float) -> Result:
    if not result.returns_rows:
        raise QueryError("It gives no table. Write a SELECT.")
    names = list(result.keys())
    folded = [name.casefold() for name in names]
    if new_rows_by and new_rows_by.casefold() not in folded:
        raise QueryError(f'Its result has no column "{new_rows_by}", which new_rows_by names. Select it.')
    column = folded.index(new_rows_by.casefold()) if new_rows_by else None
    writer = csv.writer(file, quoting=csv.QUOTE_ALL, lineterminator="\n")
    writer.writerow(names)
    count, digest, greatest = 0, _hash(names), None
    for rows in result.partitions(ROWS_A_FETCH):
        if time.monotonic() > deadline:
            raise TimeoutError
        cells = [[as_text(value) for value in row] for row in rows]
        writer.writerows(cells)
        count, digest = count + len(cells), digest + sum(map(_hash, cells))
        if column is not None and (values := [row[column] for row in rows if row[column] is not None]):
            greatest = max(values if greatest is None else [greatest, *values])
    return Result(count, f"{digest:x}", greatest)


def _hash(cells: list[str]) -> int:
    return int.from_bytes(hashlib.blake2b("\0".join(cells).encode(errors="replace"), digest_size=16).digest())


def as_text(value: Any) -> str:
    """A database's value, written so that the reader can take it in only one way."""
    if isinstance(value, str):
        return value.replace("\0", "")
    if value is None or isinstance(value, bytes | memoryview):
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, timedelta):
        return f"{as_text(value.total_seconds())} s"
    if isinstance(value, float | Decimal):
        if not math.isfinite(value):
            return ""
        # 41.0 is the vehicle 41, and 1.2340 cannot be taken for 1,234.
        text = f"{Decimal(str(value)).normalize():f}"
        return f"{text}0" if len(text.partition(".")[2]) == len("000") else text
    return str(value)


def _words_of(error: BaseException) -> str:
    """The driver's own first line, without SQLAlchemy's copy of the statement."""
    lines = str(getattr(error, "orig", None) or error).strip().splitlines()
    return f"{lines[0].rstrip('.') if lines else type(error).__name__}."
