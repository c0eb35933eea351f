import json
import math

import polars as pl
import pytest

import fleetrel
from estimators.metrics import find_metric
from pipelines.simulation.depot import Truth
from pipelines.simulation.files import write_simulation
from pipelines.timeline import shards
from tests.support import ROOT, SHARED_DATA, Depot, needs_shared, values


def test_a_fleet_worked_out_by_hand(depot):
    result, up = depot.by_hand().run(), 1488 - 30 - 10 - 2 - 2 - 216
    expected = {
        "vehicles": 2, "usage": 5000, "failures": 3, "omega": 0.6, "mtbf": 5000 / 3, "mttr": 8, "mtbf_hours": up / 3,
        "hours_up": up, "hours_repair": 30, "hours_storage": 216, "k_ti": up / (up + 42), "k_g": up / (up + 30),
        "availability": up / (up + 44), "k_pr": (504 - 20) / (504 - 2), "labor_hours": 18.5, "cost": 750.5,
    }  # fmt: skip
    assert values(result, *expected) == pytest.approx(list(expected.values()))
    assert values(result, "omega", model="A") == pytest.approx([2 / 3])
    assert values(result, "omega", "mttr", subsystem="brakes") == pytest.approx([0.4, 8])
    assert values(result, "labor.exponential.mean", repair_class="current") == [22.5 / 4]
    assert result.vehicles.to_polars().select("vehicle_id", "usage", "failures").rows() == [
        ("007", 3000, 2),
        ("7", 2000, 1),
    ]


def test_a_period_cuts_usage_by_interpolation(depot):
    result = depot.by_hand().run(from_date="2024-01-16", to_date="2024-01-21")
    assert values(result, "usage", "failures", "hours_repair") == pytest.approx([600 + 400, 2, 20])


@pytest.mark.parametrize("logs", [["vehicles.csv"], ["odometer.csv"], ["failures.csv"], ["downtime.csv"], []])
@pytest.mark.parametrize("period", [{}, {"from_date": "2019-01-01", "to_date": "2019-02-01"}])
def test_whatever_is_missing_has_a_reason_and_no_wild_number(depot, logs, period):
    table = depot.by_hand(*logs).run(**period).estimates.to_polars()
    assert table.filter(pl.col("value").is_null())["note"].null_count() == 0
    assert all(math.isfinite(x) for name in ("value", "lower", "upper") for x in table[name].drop_nulls())
    assert table.filter((pl.col("lower") > pl.col("value")) | (pl.col("upper") < pl.col("value"))).is_empty()
    assert all(map(find_metric, table["metric"].unique()))


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    depot = Depot(tmp_path_factory.mktemp("large"))
    fleetrel.simulate(depot.logs, vehicles=400, years=3, seed=3)
    return depot, depot.run(), json.loads((depot.logs / "truth.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    ("metric", "repair_class", "parameter"),
    [
        ("labor.exponential.mean", "current", "current_labor_mean"),
        ("labor.normal.mean", "medium", "medium_labor_mean"),
        ("labor.normal.sd", "medium", "medium_labor_sd"),
        ("duration.exponential.mean", "current", "current_duration_mean"),
        ("duration.rayleigh.scale", "medium", "medium_duration_scale"),
    ],
)
@pytest.mark.slow
def test_the_repair_parameters_are_recovered(large, metric, repair_class, parameter):
    _, result, truth = large
    estimate = result.estimates.get(metric, repair_class=repair_class)
    assert estimate.value == pytest.approx(truth["parameters"][parameter], abs=estimate.upper - estimate.lower)
    assert estimate.upper / estimate.lower < 1.15


@pytest.mark.slow
def test_the_totals_and_the_worst_vehicles_are_recovered(large):
    _, result, truth = large
    assert values(result, "usage", "failures") == [truth["totals"]["usage"], truth["totals"]["failures"]]
    assert result.estimates.get("rate_ratio", model="B").lower > 1.2
    flagged = result.vehicles.to_polars().filter("flagged")["vehicle_id"]
    assert len(flagged) > 0
    assert min(truth["vehicle_factors"][vehicle] for vehicle in flagged) > 1.3


@pytest.mark.slow
def test_the_diagnostic_system_is_worth_its_true_seven_tenths(large):
    effect, plain = (large[1].estimates[f"diagnostics.{name}"] for name in ("rate_ratio", "plain_ratio"))
    assert effect.value == pytest.approx(0.7, abs=0.05)
    assert not effect.excludes(0.7)
    assert plain.lower > 0.8


@pytest.mark.slow
def test_the_backtest_holds_and_repeats_are_as_by_chance(large):
    coverage, repeats, chance = values(large[1], "forecast.backtest_coverage", "repeat_share", "repeat_share_by_chance")
    assert coverage >= 10 / 12
    assert repeats == pytest.approx(chance, abs=0.015)


@pytest.mark.slow
def test_wear_out_is_recovered(depot):
    write_simulation(depot.logs, 300, 2, 0, truth=Truth(fitted_share=0))
    result = depot.run()
    assert result.estimates["power_law.beta"].value == pytest.approx(1.35, abs=0.06)
    assert result.estimates["trend.verdict"].note == "wearing out"


@pytest.mark.slow
def test_functions_on_frames_give_what_a_run_gives(depot):
    result = depot.run(ROOT / "data" / "depot").estimates
    logs = {path.stem: pl.read_csv(path, try_parse_dates=True) for path in (ROOT / "data" / "depot").glob("*.csv")}
    with pytest.warns(UserWarning, match="odometer_outlier"):
        assert fleetrel.time_metrics(**logs)["k_ti"] == result["k_ti"]
        # test_factors.py holds this figure to a known truth.
        assert fleetrel.diagnostics_effect(**logs)["diagnostics.k_ti_change"] == result["diagnostics.k_ti_change"]
        ahead = fleetrel.forecast(logs["failures"].to_pandas(), logs["odometer"], vehicles=logs["vehicles"])
    assert ahead["forecast.failures"] == result["forecast.failures"]


@pytest.mark.slow
def test_shards_and_threads_change_no_byte(tmp_path, monkeypatch):
    whole, sharded = Depot(tmp_path / "whole"), Depot(tmp_path / "sharded")
    whole.run(ROOT / "data" / "depot")
    monkeypatch.setattr(shards, "SHARD_ROWS", 700)
    sharded.configure('[runtime]\nthreads = 3\nmemory_limit = "1GiB"').run(ROOT / "data" / "depot", sharded.logs)
    assert sharded.tables() == whole.tables()


@pytest.mark.slow
def test_usage_status_and_moves_give_the_simulated_totals_in_any_shards(tmp_path, monkeypatch):
    whole, sharded = Depot(tmp_path / "whole"), Depot(tmp_path / "sharded")
    truth = fleetrel.simulate(
        whole.logs, vehicles=12, years=1, seed=2, features=["usage_log", "status_log", "transfers"]
    )
    result = whole.run()
    assert values(result, "usage", "failures") == pytest.approx(
        [truth["totals"][name] for name in ("usage", "failures")], rel=0.01
    )
    monkeypatch.setattr(shards, "SHARD_ROWS", 500)
    sharded.run(whole.logs)
    assert sharded.tables() == whole.tables()


@needs_shared
def test_madison(depot):
    result = depot.configure('[fleet]\nusage_unit = "mi"').run(SHARED_DATA / "madison", depot.logs)
    readings = pl.read_csv(SHARED_DATA / "madison" / "odometer.csv")
    usage = readings.group_by("vehicle_id").agg(pl.col("odometer").max() - pl.col("odometer").min())["odometer"].sum()
    assert values(result, "vehicles", "failures", "usage") == [166, 124, usage]
    assert result.estimates["trend.verdict"].note == "wearing out"


def test_a_seed_fixes_the_simulation(tmp_path):
    def written(name, seed):
        fleetrel.simulate(tmp_path / name, vehicles=5, years=0.5, seed=seed, dirty=True)
        return {path.name: path.read_bytes() for path in (tmp_path / name).iterdir()}

    assert written("one", 1) == written("same", 1) != written("other", 2)
