"""Each feature leaves its mark in the logs. The checks read the CSV files, and use none of the estimators."""

from datetime import date

import polars as pl
import pytest

import fleetrel
from pipelines.simulation.depot import Truth
from pipelines.simulation.features import Feature
from pipelines.simulation.files import write_simulation

ALIKE = Truth(beta=1, fitted_share=0, frailty_variance=0.001, storage_share=0, used_share=1)


@pytest.fixture
def logs_with(tmp_path):
    def simulated(*features, truth=ALIKE, vehicles=58, years=3):
        write_simulation(tmp_path, vehicles, years, 5, truth=truth, features=features)
        paths = tmp_path.glob("*.csv")
        return {path.stem: pl.read_csv(path, try_parse_dates=True, infer_schema_length=None) for path in paths}

    return simulated


def technical(logs):
    return logs["failures"].filter(cause="technical").join(logs["vehicles"], on="vehicle_id")


@pytest.mark.parametrize("feature", list(Feature))
def test_any_feature_works_on_the_smallest_depot(tmp_path, feature):
    assert fleetrel.simulate(tmp_path, vehicles=1, years=0.01, features=[feature])["features"] == [feature]


def test_hard_winters(logs_with):
    month = technical(logs_with("hard_winters"))["failed_at"].dt.month()
    assert (month == 1).sum() / (month == 7).sum() == pytest.approx(1.45 / 0.55, rel=0.2)


def test_a_new_contractor_changes_everyone(logs_with):
    later = technical(logs_with("new_contractor"))["failed_at"].dt.date() >= date(2024, 7, 2)
    assert later.sum() / (~later).sum() == pytest.approx(0.7, rel=0.1)


def test_a_vehicle_that_moves_fails_like_its_new_depot(logs_with):
    logs = logs_with("transfers")
    moves = logs["assignments"].group_by("vehicle_id").last().filter(depot="South")
    rows = technical(logs).join(moves, on="vehicle_id")
    days_after = (date(2026, 1, 1) - moves["since"]).dt.total_days().sum()
    after = (rows["failed_at"] >= rows["since"]).sum()
    ratio = (after / days_after) / ((len(rows) - after) / (1096 * len(moves) - days_after))
    assert ratio == pytest.approx(2, rel=0.15)


def test_an_overhaul_renews(logs_with):
    logs = logs_with("overhauls", truth=Truth(beta=2, fitted_share=0))
    overhauls = logs["failures"].filter(repair_class="overhaul").select("vehicle_id", at="odometer")
    near = technical(logs).join(overhauls, on="vehicle_id").select(since=pl.col("odometer") - pl.col("at"))["since"]
    assert near.is_between(0, 20_000).sum() < 0.2 * near.is_between(-20_000, 0).sum()


def test_a_retired_vehicle_has_no_later_record(logs_with):
    logs = logs_with("bad_ones_retired")
    retired = logs["vehicles"].drop_nulls("retired")
    assert len(retired) == 23
    for log, time in (("odometer", "read_at"), ("failures", "failed_at")):
        assert logs[log].join(retired, on="vehicle_id").filter(pl.col(time) > pl.col("retired")).is_empty()


def test_split_visits_and_waybills_keep_the_totals(logs_with):
    whole, kept = logs_with(years=1), logs_with("split_visits", "usage_log", years=1)
    assert len(kept["failures"]) > 2 * len(whole["failures"])
    assert kept["failures"]["cost"].sum() == pytest.approx(whole["failures"]["cost"].sum(), rel=1e-4)
    ends = whole["odometer"].group_by("vehicle_id").agg(usage=pl.col("odometer").max() - pl.col("odometer").min())
    assert kept["usage"]["usage"].sum() == ends["usage"].sum()
    assert "odometer" not in kept


def test_a_log_of_the_user_s_own_is_never_overwritten(tmp_path):
    fleetrel.simulate(tmp_path, vehicles=2, years=0.1)
    (tmp_path / "usage.csv").write_text("mine", encoding="utf-8")
    with pytest.raises(fleetrel.InputError, match="not from a simulation"):
        fleetrel.simulate(tmp_path, vehicles=2, years=0.1)
    assert (tmp_path / "usage.csv").read_text(encoding="utf-8") == "mine"


def test_a_misspelt_feature_is_named(depot):
    said = depot.command("simulate", depot.logs, "--with", "hard_winter")
    assert (said.status, 'Did you mean "hard_winters"' in said.text) == (2, True)
