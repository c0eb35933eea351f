"""The part of the schema that follows `definitions/logs.py`: a raw table and a view for each log."""

from pipelines.definitions.logs import LOGS, Log
from pipelines.warehouse.sql import Connection, execute, transaction

# Every other kind of column is a number.
SQL_TYPES = {"id": "TEXT", "text": "TEXT", "choice": "TEXT", "unit": "TEXT", "time": "TIMESTAMP", "flag": "BOOLEAN"}


def stored_columns(log: Log) -> dict[str, str]:
    """The columns of a log's raw table with their SQL types, after `load_id`, `line` and `vehicle_key`."""
    kinds = {**log.columns, **getattr(log, "derived", {})}
    return {name: SQL_TYPES.get(kind, "DOUBLE") for name, kind in kinds.items() if name != "vehicle_id"}


def _view(log: Log) -> str:
    key = ", ".join("vehicle_key" if name == "vehicle_id" else f'raw."{name}"' for name in log.key)
    if log.id_column:
        key = f"{log.id_column}, CASE WHEN {log.id_column} IS NULL THEN ({key}) END"
    unit = "unit," if "usage" in log.columns.values() and "unit" not in log.columns else ""
    return f"""CREATE OR REPLACE VIEW {log.name} AS
        SELECT vehicle_id, raw.* EXCLUDE (vehicle_key, line, load_id), {unit} file, line, load_id
        FROM raw_{log.name} raw JOIN current_loads USING (load_id) JOIN vehicle_keys USING (vehicle_key)
        QUALIFY precedence = max(precedence) OVER (PARTITION BY {key})"""


def missing_declarations(connection: Connection) -> list[str]:
    """The statements that add the tables and columns that are declared and missing. None drops or retypes."""
    present = set(execute(connection, "SELECT table_name, column_name FROM duckdb_columns() WHERE NOT internal"))
    statements = []
    for log in LOGS.values():
        table = f"raw_{log.name}"
        if missing := {name: kind for name, kind in stored_columns(log).items() if (table, name) not in present}:
            statements.append(
                f"CREATE TABLE IF NOT EXISTS {table} (load_id INTEGER, line INTEGER, vehicle_key INTEGER)"
            )
            statements += [f'ALTER TABLE {table} ADD COLUMN "{name}" {kind}' for name, kind in missing.items()]
            statements.append(_view(log))
    return statements


def follow_declarations(connection: Connection) -> None:
    if statements := missing_declarations(connection):
        with transaction(connection):
            execute(connection, ";".join(statements))
