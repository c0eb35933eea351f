import math

import polars as pl
import pytest

from tests.support import ROOT, values


def test_inputs_come_from_the_estimates(depot):
    depot.by_hand().configure(
        """
        [[task]]
        hours = 8
        operating_hours_per_day = 12
        operational_loss_share = 0

        [[service_interval]]
        group = { model = "A" }
        required_probability = 0.9"""
    )
    result, mtbf, outage = depot.run(), 1228 / 3 / 2, 26 / 3
    p = (mtbf + outage * math.exp(-8 * (1 / mtbf + 1 / outage))) / (mtbf + outage)
    assert values(result, "task.p_vehicle", "task.expected_vehicles") == pytest.approx([p, 2 * p])
    assert values(result, "service_interval.usage") == pytest.approx([-1500 * math.log(0.9)])


def test_with_no_entries_nothing_is_invented(depot):
    found = depot.by_hand().run().estimates
    assert found["task.p_vehicle"].value is not None
    for metric, key in (
        ("demand.overhaul", "usage_to_overhaul"),
        ("program.a", "life"),
        ("life_cycle.p_final", "stages"),
    ):
        estimate = found.get(metric, **{metric.split(".")[0]: "default"})
        assert estimate.value is None
        assert key in estimate.note


@pytest.mark.slow
def test_the_demo_feeds_all_five_models_with_limits(demo):
    table = pl.read_csv(demo.out / "estimates.csv").filter(pl.col("lower") < pl.col("upper"))
    assert {"task", "program", "demand", "workshop", "life_cycle", "service_interval"} <= set(table["group_by"])
    omega, interval = (table.filter(metric=name).row(0, named=True) for name in ("omega", "service_interval.usage"))
    assert interval["upper"] / interval["lower"] == pytest.approx(omega["upper"] / omega["lower"], rel=0.06)
    assert "constant failure flow" in interval["note"]


@pytest.mark.slow
def test_a_verdict_whose_limits_straddle_the_requirement_says_so(depot):
    entry = "[[task]]\nhours = 8\nrequired_vehicles = 1\nrequired_probability = {}"
    p = values(depot.configure(entry.format(0.5)).run(ROOT / "data" / "depot", depot.logs), "task.p_planned")[0]
    result = depot.configure(entry.format(p)).run(ROOT / "data" / "depot", depot.logs)
    assert "straddle" in result.estimates["task.suitable"].note


def test_an_unknown_group_is_named(depot):
    said = depot.by_hand().configure('[[task]]\ngroup = { model = "Z" }').command("run", depot.logs, "--direct")
    assert said.status == 2
    assert 'model = "Z"' in said.text


def test_the_example_scenario_is_complete_and_needs_no_logs(depot):
    said = depot.command("model", ROOT / "data" / "scenario.toml", "--out", depot.out)
    table = pl.read_csv(depot.out / "estimates.csv")
    assert said.status == 0
    assert "Assign 41 vehicles to have 38 running with 95% probability." in (depot.out / "report.html").read_text(
        encoding="utf-8"
    )
    assert "Service every 527 km" in said.text
    assert table.filter(pl.col("value").is_null())["note"].to_list() == ["This is the baseline."]
    assert not depot.workspace.exists()
