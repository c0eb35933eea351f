"""The raw tables, which follow `definitions/logs.py`, and the SQL that tells one of their rows from another."""

from pipelines.definitions.logs import LOGS, Log
from pipelines.warehouse.sql import Connection, execute

# Every other kind of column is a number.
SQL_TYPES = {"id": "TEXT", "text": "TEXT", "choice": "TEXT", "unit": "TEXT", "time": "TIMESTAMP", "flag": "BOOLEAN"}
SHEET_COLUMN = "sheet_column"
PLACES_A_LINE = 2**16


def stored_columns(log: Log) -> dict[str, str]:
    """The columns of a log's raw table with their SQL types, after `load_id`, `line` and `vehicle_key`."""
    return {column.name: SQL_TYPES.get(column.kind, "DOUBLE") for column in log.declared if column.name != "vehicle_id"}


def quoted(names: list[str] | dict[str, str]) -> str:
    """Column names as an SQL list."""
    return ", ".join(f'"{name}"' for name in names)


def place(log: Log) -> str:
    """SQL for a number that tells a row from the others of its load. A sheet with dates across has several a line."""
    column = f"coalesce({SHEET_COLUMN}, 0)::BIGINT" if SHEET_COLUMN in log.derived else "0"
    return f"(line::BIGINT * {PLACES_A_LINE} + {column})"


def missing_declarations(connection: Connection) -> list[str]:
    """The statements that add the tables and columns that are declared and missing. None drops or retypes."""
    sql = "SELECT table_name, column_name FROM duckdb_columns() WHERE starts_with(table_name, 'raw_')"
    present, statements = set(execute(connection, sql)), []
    for log in LOGS.values():
        table = f"raw_{log.name}"
        missing = [f'"{name}" {kind}' for name, kind in stored_columns(log).items() if (table, name) not in present]
        if (table, "load_id") in present:
            statements += [f"ALTER TABLE {table} ADD COLUMN {column}" for column in missing]
        else:
            columns = ", ".join(["load_id INTEGER", "line INTEGER", "vehicle_key INTEGER", *missing])
            statements.append(f"CREATE TABLE {table} ({columns})")
    return statements
