"""A fleet whose arrays lie in files has the figures of one that is held in memory."""

import pickle
from dataclasses import dataclass

import numpy as np
import polars as pl
import pytest

from pipelines import paging
from pipelines.paging import Pager
from pipelines.timeline import shards
from tests.support import ROOT, TABLES, Depot


@pytest.fixture(autouse=True)
def small_arrays_count(monkeypatch):
    monkeypatch.setattr(paging, "FEWEST_BYTES", 1000)


def test_a_run_under_a_tight_limit_has_the_same_tables(tmp_path, monkeypatch):
    free, limited, mapped = Depot(tmp_path / "free"), Depot(tmp_path / "limited"), []
    real = Pager._mapped
    monkeypatch.setattr(Pager, "_mapped", lambda *given: mapped.append(1) or real(*given))
    monkeypatch.setattr(shards, "BYTES_A_TIMELINE_ROW", 2**30)
    monkeypatch.setattr(shards, "SHARD_ROWS", 5000)
    for depot, config in ((free, ""), (limited, '[runtime]\nmemory_limit = "1GiB"')):
        assert not mapped
        depot.configure(config).run(ROOT / "data" / "depot", config=depot.logs / "fleetrel.toml")
    assert len(mapped) > 50
    assert limited.tables([*TABLES, "actions.csv"]) == free.tables([*TABLES, "actions.csv"])


@pytest.mark.parametrize("seed", range(5))
def test_stacking_is_concatenation(tmp_path, seed):
    random = np.random.default_rng(seed)

    def piece(length):
        x = pl.Series(random.random(length))
        rare_null = x.set(x < 0.0005, None)
        return pl.DataFrame({"x": x, "n": (100 * x).cast(pl.Int8), "gaps": rare_null, "text": x.cast(pl.String)})

    pieces = [piece(length).with_columns(none=pl.lit(None, pl.Int64)) for length in random.choice([0, 9, 900], 30)]
    stacked = Pager(tmp_path).stacked({"rows": frame, "never": frame.clear()} for frame in pieces)
    assert stacked["rows"].equals(pl.concat(pieces))
    assert (len(stacked["never"]), stacked["never"].schema) == (0, pieces[0].schema)


def test_an_object_keeps_its_values_and_shares_what_it_shared(tmp_path, monkeypatch):
    @dataclass(frozen=True)
    class Held:
        tables: dict
        pair: tuple

    monkeypatch.setattr(paging, "OWN_PACKAGES", (__name__,))
    table, pager = np.arange(6000.0).reshape(3, -1), Pager(tmp_path)
    held = pager.watch(Held({"table": table, "turned": table.T}, (table, "text")))
    pager.page_out()
    first = held.tables["table"]
    pager.page_out()
    assert held.pair[0] is held.tables["table"] is first
    assert not first.flags.writeable
    assert np.array_equal(first, table)
    assert np.array_equal(held.tables["turned"], table.T)
    assert pickle.loads(pickle.dumps(pager)).folder is None
