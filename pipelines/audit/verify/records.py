"""Checks a run's files against their hashes, and its several records of each fact against each other.

Nothing here depends on how a release computes, so nothing here is ever excused.
"""

import io
import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import polars as pl
from python_calamine import CalamineError, CalamineWorkbook

from pipelines.audit.verify.tables import KEYS, PROSE, as_text, mismatches, parsed
from pipelines.audit.verify.verdict import Difference
from pipelines.definitions.errors import InputError
from pipelines.publishing.runs import operands_column
from pipelines.publishing.stored import RECORD_FILE, RESULTS_FILE, damaged_outputs, read_output, stored_results
from pipelines.warehouse.durable import sha256_of
from pipelines.warehouse.results import load_results
from pipelines.warehouse.runs import RunRecord, estimates_of
from pipelines.warehouse.sql import Connection, execute
from pipelines.warehouse.workspace import Workspace
from reports.tables import output_tables

FIRST_RELEASE = "0.1.0"
WORKBOOK_FILE = "results.xlsx"
IN_WAREHOUSE = "the warehouse's table estimates"
FIRST_TABLES = ("estimates", "curves", "vehicles", "findings")
NUMBERS_IN_WORKBOOK = {
    "estimates": ("value", "lower", "upper", "n"),
    "curves": ("x", "x_end", "value", "se", "lower", "upper", "n"),
    "vehicles": ("usage", "failures", "expected", "rate_ratio", "lower", "upper", "k_ti"),
}
Tables = dict[str, pl.DataFrame]


@dataclass
class Recorded:
    """A run as it was published: the release that made it, its tables as text, and where its records disagree.

    `operands` has the numbers in each figure's formula, by the figure's key in `tables`. `refused_logs` is as in
    `Edition`: a refused file is not stored, so only run.json tells of it.
    """

    release: str
    tables: Tables = field(default_factory=dict)
    operands: dict[tuple[str, ...], str] = field(default_factory=dict)
    differences: list[Difference] = field(default_factory=list)
    refused_logs: dict[str, list[str]] = field(default_factory=dict)


def altered_archive(workspace: Workspace, connection: Connection, run: RunRecord) -> list[Difference]:
    """The files that the run knew whose archived copy does not have their hash."""
    altered = []
    for name, sha256 in _known_files(connection, run):
        path = workspace.archived(sha256)
        if not path.is_file() or sha256_of(path) != sha256:
            fate = "has been altered" if path.is_file() else "is missing"
            altered.append(Difference("the archive", f"{name}: its archived copy, archive/{sha256}, {fate}."))
    return altered


def read_records(workspace: Workspace, connection: Connection, run: RunRecord) -> Recorded:
    """Gather the run's tables from its files; if it is pruned, from its stored results."""
    damaged, folder = damaged_outputs(workspace, run), workspace.run_folder(run.run).relative_to(workspace.root)
    recorded = Recorded(run.version)
    recorded.differences = [
        Difference("the outputs", f"{(folder / name).as_posix()}: this output {fate}.")
        for name, fate in damaged.items()
    ]

    def sound(name: str) -> bytes | None:
        return read_output(workspace, run, name) if name in run.output_hashes() and name not in damaged else None

    in_warehouse = estimates_of(connection, run.run)
    try:
        if content := sound(RECORD_FILE):
            stated = json.loads(content)
            # Only the first release wrote no hashes here, whatever the installation may have said of its version.
            recorded.release = stated["versions"]["fleetrel"] if "outputs" in stated else FIRST_RELEASE
            recorded.refused_logs = stated.get("refused_logs", {})
            recorded.differences += _against_run_json(stated, connection, run)
        recorded.tables = {name: parsed(content) for name in KEYS if (content := sound(f"{name}.csv"))}
        if (stored := stored_results(workspace, run)) and RESULTS_FILE not in damaged:
            results = load_results(stored)[0]
            tables = output_tables(results)
            tables["estimates"] = tables["estimates"].with_columns(operands_column(results))
            _add_witness(recorded, {name: as_text(tables[name]) for name in KEYS if name in tables}, RESULTS_FILE)
            with_operands = as_text(tables["estimates"].select(*KEYS["estimates"], "operands"))
            recorded.differences += _both_ways(
                "estimates", with_operands, RESULTS_FILE, as_text(in_warehouse), IN_WAREHOUSE
            )
        elif not stored and (content := sound(WORKBOOK_FILE)):
            # With no stored results, the workbook is the one other record of a figure that is now computed otherwise.
            _add_witness(recorded, _workbook_tables(content), WORKBOOK_FILE)
    except (ValueError, KeyError, TypeError, InputError, CalamineError, pl.exceptions.PolarsError) as error:
        recorded.differences.append(Difference("the outputs", f"{folder.as_posix()}: a file is damaged: {error}"))

    recorded.differences += _unlisted(run)
    as_stored = as_text(in_warehouse)
    recorded.operands = {row[:-1]: row[-1] for row in as_stored.select(*KEYS["estimates"], "operands").rows()}
    in_files = recorded.tables.setdefault("estimates", as_stored).drop("operands", strict=False)
    recorded.tables["estimates"] = in_files
    # Stored results give the unit in this release's words.
    reworded = () if sound("estimates.csv") else ("unit",)
    recorded.differences += _both_ways("estimates", as_stored.drop("operands"), IN_WAREHOUSE, in_files, "", reworded)
    return recorded


def _known_files(connection: Connection, run: RunRecord) -> list[tuple[str, str]]:
    known = "SELECT name, sha256 FROM files SEMI JOIN (FROM steps WHERE step <= ?) USING (file_id) ORDER BY file_id"
    return execute(connection, known, run.step)


def _unlisted(run: RunRecord) -> Iterator[Difference]:
    """A file that is struck off the list of hashes would escape every other check."""
    for name in (RECORD_FILE, "report.html", WORKBOOK_FILE, *(f"{table}.csv" for table in FIRST_TABLES)):
        if name not in run.output_hashes():
            yield Difference("the run's record", f"The warehouse's table runs has lost the hash of {name}.")


def _against_run_json(stated: dict[str, Any], connection: Connection, run: RunRecord) -> Iterator[Difference]:
    hashes = {name: sha256 for name, sha256 in run.output_hashes().items() if name != RECORD_FILE}
    period = {"from": str(run.period_from), "to": str(run.period_to)} if run.period_from else None
    pairs = {
        "the number": (run.run, stated["run"]),
        "the time": (f"{run.made_at} UTC", stated["made_at"]),
        "the release": (run.version, stated["versions"]["fleetrel"]),
        "the label": ((run.label, run.revision), (stated["label"], stated["revision"])),
        "the period": (period, stated["period"]),
        "the configuration": (json.loads(run.config), stated["configuration"]),
        "the list of outputs": (hashes, stated.get("outputs", hashes)),
    }
    for fact, (in_warehouse, in_file) in pairs.items():
        if in_warehouse != in_file:
            yield Difference("the run's record", f"The warehouse's table runs and run.json differ in {fact}.")
    loaded = set(execute(connection, f"SELECT DISTINCT file, sha256 FROM loads_at({run.step})"))
    listed = {(file["name"], file["sha256"]) for file in stated["files"]}
    for name, sha256 in sorted(loaded ^ listed):
        has, lacks = (RECORD_FILE, "the warehouse") if (name, sha256) in listed else ("the warehouse", RECORD_FILE)
        yield Difference("the files", f"{name}, with the hash {sha256}, is a file of the run in {has}, not in {lacks}.")


def _add_witness(recorded: Recorded, tables: Tables, place: str) -> None:
    """Compare another record of the tables with the CSV files, or let it stand in for those that are gone."""
    for name, table in tables.items():
        if name in recorded.tables:
            in_file = recorded.tables[name]
            shared = [column for column in table if column.name in in_file.columns]
            in_file = pl.DataFrame([in_file[column.name] for column in shared])
            recorded.differences += _both_ways(name, pl.DataFrame(shared), place, in_file, "", PROSE.get(name, ()))
        else:
            recorded.tables[name] = table


def _both_ways(
    table: str, one: pl.DataFrame, place: str, other: pl.DataFrame, other_place: str, ignored: tuple[str, ...] = ()
) -> Iterator[Difference]:
    """`other_place` is the table's CSV file unless it is named."""
    other_place = other_place or f"{table}.csv"
    for mismatch in mismatches(table, one, other, ignored):
        yield Difference(f"{place} and {other_place}", mismatch.worded(place, other_place))
    for mismatch in mismatches(table, other, one, ignored):
        if mismatch.is_lacking:
            yield Difference(f"{place} and {other_place}", mismatch.worded(other_place, place))


def _workbook_tables(content: bytes) -> Tables:
    """The keys and the numbers of the sheets that repeat a CSV file."""
    book, tables = CalamineWorkbook.from_filelike(io.BytesIO(content)), {}
    for table, numbers in NUMBERS_IN_WORKBOOK.items():
        header, *rows = book.get_sheet_by_name(table).to_python()
        kinds = dict.fromkeys(KEYS[table], pl.String) | dict.fromkeys(numbers, pl.Float64)
        places = {name: header.index(name) for name in kinds}
        columns = {name: [None if row[place] == "" else row[place] for row in rows] for name, place in places.items()}
        tables[table] = as_text(pl.DataFrame(columns, kinds, strict=False))
    return tables
