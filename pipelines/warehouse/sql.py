"""Small helpers for running SQL on a DuckDB connection."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import duckdb
import polars as pl

Connection = duckdb.DuckDBPyConnection


def query(connection: Connection, sql: str, *parameters: Any) -> pl.DataFrame:
    """A query's result as a frame."""
    return connection.sql(sql, params=list(parameters) or None).pl()


def execute(connection: Connection, sql: str, *parameters: Any) -> list[Any]:
    """Run statements, and give the last one's rows as tuples."""
    return connection.execute(sql, list(parameters) or None).fetchall()


def append(connection: Connection, table: str, rows: pl.DataFrame) -> None:
    """Add rows to a table, by the names of their columns."""
    # DuckDB finds `rows` by its name. A registered frame would be kept in memory until the transaction ends.
    connection.execute(f"INSERT INTO {table} BY NAME FROM rows")


@contextmanager
def transaction(connection: Connection) -> Iterator[None]:
    """Commit all that the block does, or none of it."""
    connection.begin()
    try:
        yield
    except BaseException:
        with suppress(duckdb.Error):
            connection.rollback()
        raise
    connection.commit()


def one_of(column: str, numbers: Iterable[int]) -> str:
    """The condition that a column holds one of these numbers, which may be none."""
    ordered = sorted(set(map(int, numbers)))
    if not ordered:
        return "false"
    # The range lets DuckDB skip whole blocks of rows, and alone it is quicker than any list.
    within = f"{column} BETWEEN {ordered[0]} AND {ordered[-1]}"
    if ordered[-1] - ordered[0] + 1 == len(ordered):
        return f"({within})"
    return f"({within} AND {column} IN ({', '.join(map(str, ordered))}))"


def literal(text: str) -> str:
    """Text as an SQL literal, for the few statements that take no parameter."""
    return "'" + text.replace("'", "''") + "'"


def has_table(connection: Connection, schema: str, table: str) -> bool:
    """Whether the warehouse itself has this table."""
    sql = "FROM duckdb_tables() WHERE database_name = current_database() AND schema_name = ? AND table_name = ?"
    return bool(execute(connection, sql, schema, table))
