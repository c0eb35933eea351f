"""Writes a run's output files into a folder."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import polars as pl

from estimators.results import Results, RunFacts
from reports.page import render_report
from reports.tables import as_csv, output_tables
from reports.workbook import workbook_bytes


def write_outputs(folder: Path, results: Results, facts: RunFacts) -> dict[str, pl.DataFrame]:
    """Gives the tables. They are mostly native code and the page is Python, so they are made side by side."""
    tables = output_tables(results)
    with ThreadPoolExecutor(1) as pool:
        workbook = pool.submit(workbook_bytes, tables, results, facts)
        (folder / "report.html").write_bytes(render_report(results, facts).encode())
        for name, frame in tables.items():
            (folder / f"{name}.csv").write_bytes(as_csv(frame).encode())
        (folder / "results.xlsx").write_bytes(workbook.result())
    return tables
