import os
from functools import partial
from pathlib import Path

import pytest

from pipelines.definitions.errors import InputError
from pipelines.definitions.operation import Runtime
from pipelines.loading import files
from pipelines.warehouse.connection import MIB, is_busy, resources
from pipelines.warehouse.sql import execute
from tests.warehouse.support import Shelf

HEADER = "vehicle_id,failed_at,description,component"


def rows(days):
    return [f"1,2024-01-0{day},{day},pump" for day in days]


@pytest.mark.skipif(os.name == "nt", reason="Windows allows no ? in a name")
def test_a_question_mark_in_the_path_does_no_harm(tmp_path):
    shelf = Shelf(tmp_path / "it's what?x=1").put("a.csv", HEADER, rows([1])).put("b.csv", HEADER, rows([2]))
    assert shelf.column() == ["1", "2"]
    with shelf.workspace.reading() as readable, readable.connect() as connection:
        assert execute(connection, "SELECT count(*) FROM failures") == [(2,)]


@pytest.mark.parametrize("folder", ["Matlock", "could not set lock on file"])
def test_a_damaged_file_is_not_called_busy(tmp_path, folder):
    workspace = Shelf(tmp_path / folder).workspace
    workspace.root.mkdir(parents=True)
    workspace.database.write_bytes(b"not a database" * 1000)
    with pytest.raises(InputError, match="restore a backup"), workspace.connect():
        pass


def test_windows_words_for_a_busy_file_are_known():
    message = "Cannot open file: The process cannot access the file because it is being used by another process."
    assert is_busy(Path("fleet.duckdb"), message)


def test_each_thread_gets_its_memory(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    assert resources(Runtime()) == (8, 1024 * MIB)
    assert resources(Runtime(threads=16)) == (16, 2048 * MIB)
    assert resources(Runtime(threads=16, memory_limit=1024 * MIB)) == (2, 256 * MIB)


def test_the_kept_state_can_be_dropped(shelf):
    shelf.put("f.csv", HEADER, rows([1, 2, 3, 4])).put("f.csv", HEADER, rows([1, 2, 4]))
    with shelf.workspace.connect() as connection:
        execute(connection, "DROP SCHEMA derived CASCADE")
    assert shelf.column() == ["1", "2", "4"]
    shelf.load()
    assert sorted(shelf.sql("FROM failures")["description"]) == ["1", "2", "4"]


def test_a_superseded_file_of_format_1_that_has_lain_untouched_is_not_taken_as_changed_back(shelf, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(files, "Mapping", partial(files.Mapping, format=1))
        shelf.put("inbox/f.csv", HEADER, rows([1, 2])).put("mended/f.csv", HEADER, rows([1, 2, 3]))
    with shelf.workspace.connect() as connection:
        execute(connection, "DELETE FROM sightings; UPDATE files SET loaded_at = loaded_at + INTERVAL 1 HOUR")
    assert shelf.load(shelf.root / "inbox").unchanged == ["f.csv"]


def test_loads_of_format_1_withdraw_nothing_and_gain_no_column_until_they_are_renewed(shelf, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(files, "Mapping", partial(files.Mapping, format=1))
        shelf.put("f.csv", HEADER, rows([1, 2, 3, 4])).put("f.csv", HEADER, rows([1, 2, 4]))
    assert shelf.load(shelf.root / "f.csv").unchanged == ["f.csv"]
    assert shelf.look()[0]["component"].to_list() == [None] * 4
    assert shelf.load(renew=True).stored == ["f.csv"] * 2
    assert shelf.column("component") == ["pump"] * 3
    assert len(shelf.column(step=2)) == 4
