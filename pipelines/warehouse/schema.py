"""The warehouse's tables and views, and the migrations that bring an older one up to date.

Rows are only appended. Each change to what is known is a numbered step, and the state at any step is a query, so
corrections, retraction and replay are one mechanism.
"""

import duckdb

from pipelines.definitions.errors import InputError
from pipelines.warehouse.declared import missing_declarations
from pipelines.warehouse.sql import Connection, execute, transaction
from pipelines.warehouse.views import rebuild_views

_VERSION_1 = """
CREATE TABLE files (file_id INTEGER, name TEXT, sha256 TEXT, bytes BIGINT, loaded_at TIMESTAMP);
CREATE TABLE steps (step INTEGER, file_id INTEGER, action TEXT, run INTEGER, made_at TIMESTAMP, mapping TEXT);
CREATE TABLE loads (
    load_id INTEGER, step INTEGER, file_id INTEGER, precedence BIGINT, log TEXT, sheet TEXT, snapshot_of TEXT,
    unit TEXT, covers_from DATE, covers_to DATE, rows_read BIGINT, rows_skipped BIGINT, rows_replaced BIGINT,
    rows_stored BIGINT, notes TEXT
);
CREATE TABLE load_findings (load_id INTEGER, line INTEGER, code TEXT, action TEXT, vehicle_id TEXT, detail TEXT);
CREATE TABLE vehicle_keys (vehicle_key INTEGER, vehicle_id TEXT);
CREATE TABLE raw_vehicles (
    load_id INTEGER, line INTEGER, vehicle_key INTEGER, model TEXT, depot TEXT, in_service TIMESTAMP,
    retired TIMESTAMP, diagnostics_from TIMESTAMP, attributes TEXT
);
CREATE TABLE raw_odometer (
    load_id INTEGER, line INTEGER, vehicle_key INTEGER, read_at TIMESTAMP, odometer DOUBLE, meter_replaced BOOLEAN
);
CREATE TABLE raw_failures (
    load_id INTEGER, line INTEGER, vehicle_key INTEGER, failed_at TIMESTAMP, failure_id TEXT, odometer DOUBLE,
    subsystem TEXT, cause TEXT, repair_class TEXT, repair_started_at TIMESTAMP, restored_at TIMESTAMP,
    repair_hours DOUBLE, labor_hours DOUBLE, cost DOUBLE, description TEXT, is_open BOOLEAN
);
CREATE TABLE raw_downtime (
    load_id INTEGER, line INTEGER, vehicle_key INTEGER, started_at TIMESTAMP, kind TEXT, ended_at TIMESTAMP,
    hours DOUBLE, downtime_id TEXT
);
CREATE TABLE raw_events (
    load_id INTEGER, line INTEGER, vehicle_key INTEGER, age DOUBLE, event TEXT, count DOUBLE, labor_hours DOUBLE,
    cost DOUBLE
);
CREATE TABLE runs (
    run INTEGER, step INTEGER, last_step INTEGER, made_at TIMESTAMP, label TEXT, revision INTEGER, asked_from DATE,
    asked_to DATE, period_from DATE, period_to DATE, config TEXT, outputs TEXT, fingerprint TEXT, version TEXT
);
CREATE TABLE estimates (
    run INTEGER, metric TEXT, group_by TEXT, "group" TEXT, value DOUBLE, lower DOUBLE, upper DOUBLE, unit TEXT,
    n BIGINT, method TEXT, note TEXT, operands TEXT
);

CREATE MACRO loads_at(upto) AS TABLE
    WITH latest AS (
        SELECT file_id,
               max(step) FILTER (action = 'load') AS step,
               arg_max(action, step) FILTER (action <> 'load') AS standing
        FROM steps WHERE step <= upto GROUP BY file_id
    ), standing AS (
        SELECT loads.*, files.name AS file, files.sha256
        FROM loads JOIN latest USING (file_id, step) JOIN files USING (file_id)
        WHERE standing IS DISTINCT FROM 'retract'
    )
    SELECT *, snapshot_of IS NULL OR file_id = max(file_id) OVER (PARTITION BY snapshot_of) AS in_force FROM standing;

CREATE VIEW current_loads AS FROM loads_at(2147483647) WHERE in_force;
CREATE VIEW latest_estimates AS FROM estimates WHERE run = (SELECT max(run) FROM runs WHERE label IS NULL);
""" + "".join(
    f"""
CREATE VIEW {log} AS
    SELECT vehicle_id, raw.* EXCLUDE (vehicle_key, line, load_id), {unit} file, line, load_id
    FROM raw_{log} raw JOIN current_loads USING (load_id) JOIN vehicle_keys USING (vehicle_key)
    QUALIFY precedence = max(precedence) OVER (PARTITION BY {key});
"""
    for log, unit, key in (
        ("vehicles", "", "vehicle_key"),
        ("odometer", "unit,", "vehicle_key, read_at"),
        (
            "failures",
            "unit,",
            "failure_id, CASE WHEN failure_id IS NULL THEN (vehicle_key, failed_at, subsystem, description) END",
        ),
        ("downtime", "", "downtime_id, CASE WHEN downtime_id IS NULL THEN (vehicle_key, started_at, kind) END"),
        ("events", "unit,", "vehicle_key, event"),
    )
)

# `files.position` orders the files, where that differs from the order in which they came.
# `load_details` has a row for each load of format 2 or later. repeats.py explains its last columns, and `last_held`.
# `skipped_ids` are the ids of rows that `where` or `unless` skipped, and that some earlier file has.
# `sightings` is what each path last held, and `pulls` what each query gave.
_VERSION_2 = """
ALTER TABLE estimates ADD COLUMN doubt TEXT;
ALTER TABLE load_findings ADD COLUMN column_name TEXT;
ALTER TABLE files ADD COLUMN position DOUBLE;
CREATE TABLE load_details (
    load_id INTEGER, source TEXT, first_at TIMESTAMP, last_at TIMESTAMP, first_key INTEGER, last_key INTEGER,
    base_load INTEGER, repeats BLOB
);
CREATE TABLE last_held (load_id INTEGER, line INTEGER, first_load INTEGER, first_place BIGINT);
CREATE TABLE skipped_ids (load_id INTEGER, line INTEGER, id TEXT);
CREATE TABLE sightings (path_hash TEXT, sha256 TEXT, stamp TEXT);
CREATE TABLE pulls (file_id INTEGER, digest TEXT, last_value TEXT);

CREATE OR REPLACE MACRO loads_at(upto) AS TABLE
    WITH latest AS (
        SELECT file_id,
               max(step) FILTER (action = 'load') AS step,
               arg_max(action, step) FILTER (action <> 'load') AS standing
        FROM steps WHERE step <= upto GROUP BY file_id
    ), standing AS (
        SELECT loads.*, files.name AS file, files.sha256, coalesce(files.position, file_id) AS position
        FROM loads JOIN latest USING (file_id, step) JOIN files USING (file_id)
        WHERE standing IS DISTINCT FROM 'retract'
    )
    SELECT * EXCLUDE (position) REPLACE (row_number() OVER (ORDER BY position, precedence) AS precedence),
           snapshot_of IS NULL OR position = max(position) OVER (PARTITION BY snapshot_of) AS in_force
    FROM standing;
CREATE OR REPLACE VIEW current_loads AS FROM loads_at(2147483647) WHERE in_force;
CREATE OR REPLACE VIEW latest_estimates AS FROM estimates WHERE run = (SELECT max(run) FROM runs WHERE label IS NULL)
"""

# The script at position n takes a warehouse from format n to n + 1. A released script is never edited.
MIGRATIONS = [_VERSION_1, _VERSION_2]


def check_version(connection: Connection, name: str) -> int:
    """The warehouse's format. Raises InputError if this release cannot read it; `name` is the file's, for that."""
    try:
        version = execute(connection, "SELECT max(version) FROM format")[0][0] or 0
    except duckdb.CatalogException:
        raise InputError(f"{name}: is a DuckDB file that fleetrel did not write. Choose another --workspace.") from None
    if version > len(MIGRATIONS):
        raise InputError(
            f"{name}: a newer release of fleetrel wrote it (format {version}; this release reads up to "
            f"{len(MIGRATIONS)}). Upgrade fleetrel. Nothing was changed."
        )
    return version


def is_up_to_date(connection: Connection, name: str) -> bool:
    """Whether `migrate` would leave the warehouse as it is."""
    return check_version(connection, name) == len(MIGRATIONS) and not missing_declarations(connection)


def migrate(connection: Connection, name: str) -> None:
    """Bring the tables and views up to date in one transaction, so that an interrupted upgrade changes nothing."""
    if is_up_to_date(connection, name):
        return
    version = check_version(connection, name)
    with transaction(connection):
        for number, script in enumerate(MIGRATIONS[version:], version + 1):
            execute(connection, f"{script}; INSERT INTO format VALUES ({number})")
        for statement in missing_declarations(connection):
            execute(connection, statement)
        # A new warehouse gets its views with its first load.
        if version:
            rebuild_views(connection)
