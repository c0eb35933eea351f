"""Small helpers for running SQL on a DuckDB connection."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import duckdb
import polars as pl

Connection = duckdb.DuckDBPyConnection


def query(connection: Connection, sql: str, *parameters: Any) -> pl.DataFrame:
    return connection.sql(sql, params=list(parameters) or None).pl()


def execute(connection: Connection, sql: str, *parameters: Any) -> list[Any]:
    return connection.execute(sql, list(parameters) or None).fetchall()


def append(connection: Connection, table: str, rows: pl.DataFrame) -> None:
    connection.register("new_rows", rows)
    execute(connection, f"INSERT INTO {table} BY NAME FROM new_rows")
    connection.unregister("new_rows")


@contextmanager
def transaction(connection: Connection) -> Iterator[None]:
    connection.begin()
    try:
        yield
    except BaseException:
        with suppress(duckdb.Error):
            connection.rollback()
        raise
    connection.commit()
