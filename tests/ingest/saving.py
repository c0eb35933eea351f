"""Small exports for the tests, and what the reader makes of them."""

import io
from datetime import datetime

import openpyxl

from pipelines.definitions.sources import Source
from pipelines.ingest.context import Context
from pipelines.ingest.reader import read_export
from tests.support import lines

NOW = datetime(2026, 6, 1)


def workbook(merges=(), change=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for merge in merges:
            sheet.merge_cells(merge)
    if change:
        change(book)
    book.save(content := io.BytesIO())
    return content.getvalue()


def read_all(folder, content, name="export.csv", workspace_format=2, usage_unit="km", zone="UTC", **source):
    (path := folder / "incoming").write_bytes(content if isinstance(content, bytes) else lines(content).encode())
    sources = [Source(files="*", **source)] if source else []
    return read_export(path, sources, Context(zone, usage_unit, NOW, name, workspace_format))


def read(folder, content, **options):
    (reading,) = read_all(folder, content, **options)
    return reading


def rows(reading, *columns):
    """The vehicle and the given columns of each row, with times as text."""
    named = reading.rows.with_columns(vehicle_id=reading.vehicle_ids.gather(reading.rows["vehicle"]))
    return [tuple(map(_shown, row)) for row in named.select("vehicle_id", *columns).rows()]


def _shown(cell):
    return f"{cell:%Y-%m-%d %H:%M}".removesuffix(" 00:00") if isinstance(cell, datetime) else cell


def found(reading):
    return reading.findings.select("code", "line").rows()
