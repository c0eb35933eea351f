"""A file that waits on the disk in parts gives the rows and findings of one that is read whole."""

import random
from datetime import datetime, timedelta

import pytest

from pipelines.definitions.sources import Source
from pipelines.ingest import decoding, delimited, duplicates
from pipelines.ingest.context import Context
from pipelines.ingest.parts import Spill
from pipelines.ingest.reader import read_export
from pipelines.loading import arrivals
from tests.support import ROOT, Depot

START, ROWS = datetime(2024, 1, 1), 300


def small_blocks(monkeypatch, size):
    monkeypatch.setattr(delimited, "text_blocks", lambda path, code, size=size: decoding.text_blocks(path, code, size))
    monkeypatch.setattr(duplicates, "HASHES_A_PASS", ROWS // 3)


def orders(draw):
    yield "failure_id,vehicle_id,failed_at,cost,description"
    for _ in range(ROWS):
        order, text = draw.randrange(2 * ROWS), draw.choice(["", "", "pads", "pump"])
        day = START + timedelta(days=order % 9)
        yield f"{order if order % 4 else ''},{order % 3},{day},{draw.choice([-5, 20, 'x' * (order < 9)])},{text}"


def shuffled_readings(draw):
    yield "vehicle_id,read_at,odometer"
    for row in range(ROWS):
        day = draw.randrange(200)
        # Only the last parts have a unit, and so a column for it.
        yield f"{draw.randrange(3)},{START + timedelta(days=day)},{100 * day}{' mi' * (row > 250)}"


def readings_repeated_only_across_parts(_):
    yield "vehicle_id,read_at,odometer"
    for row in range(ROWS):
        # The header and every line take 28 bytes, and a part has 20 lines.
        day = row - (row == 39)
        yield f"7,{START + timedelta(days=day)},{10000 + day}"


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("lines", "source"),
    [
        (orders, {"log": "failures"}),
        (orders, {"log": "failures", "lines": "sum"}),
        (orders, {"log": "failures", "unless": {"description": ["pump"]}}),
        (orders, {"log": "vehicles"}),
        (shuffled_readings, {"log": "odometer"}),
        (readings_repeated_only_across_parts, {"log": "odometer"}),
    ],
)
def test_parts_change_no_row_and_no_finding(tmp_path, monkeypatch, lines, source, seed):
    small_blocks(monkeypatch, 20 * 28)
    (path := tmp_path / "export.csv").write_text("\n".join(lines(random.Random(seed))), encoding="utf-8")
    sources, folder = [Source(files="*", **source)], tmp_path / "parts [a]"
    (whole,), (parted,) = (
        read_export(path, sources, Context("UTC", "km", datetime(2025, 1, 1), spill=spill))
        for spill in (None, Spill(folder, 1000))
    )
    assert len(list(folder.iterdir())) > 10
    assert parted.kept == whole.kept == len(whole.rows) < ROWS
    assert parted.rows.sort("line").equals(whole.rows)
    assert parted.findings.equals(whole.findings)
    assert parted.skipped_ids.equals(whole.skipped_ids)
    assert (parted.read, parted.replaced, parted.notes) == (whole.read, whole.replaced, whole.notes)


def test_a_run_from_parts_has_the_same_tables_and_verifies(tmp_path, monkeypatch):
    whole, parted = Depot(tmp_path / "whole"), Depot(tmp_path / "parted")
    whole.run(ROOT / "data" / "depot")
    small_blocks(monkeypatch, 50_000)
    monkeypatch.setattr(duplicates, "HASHES_A_PASS", 10_000)
    monkeypatch.setattr(arrivals, "MEMORY_SHARE_A_FILE", 0)
    parted.run(ROOT / "data" / "depot")
    assert parted.tables() == whole.tables()
    assert parted.command("verify").status == 0
    assert not list(parted.workspace.rglob("*.arrow"))
