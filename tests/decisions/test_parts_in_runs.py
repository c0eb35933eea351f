"""Parts, from a depot's logs to its actions."""

import numpy as np
import polars as pl
import pytest

import fleetrel
from estimators.decisions.advice import repriced
from estimators.decisions.entries import Decisions
from pipelines.warehouse.results import load_results
from reports.tables import actions_table, estimates_table
from tests.decisions.depots import DAILY, day, odometer, part_failures, run, table
from tests.support import Depot

NEW = {f"V{number}": 0 for number in range(12)}
PRICED = '[[component]]\nname = "Pad"\nplanned_cost = 100\nlead_days = 30\n'


def changes(*rows):
    names = ["vehicle_id", "failed_at", "position", "cause"]
    frame = pl.DataFrame([(vehicle, day(when), *rest) for vehicle, when, *rest in rows], names, orient="row")
    return frame.with_columns(component=pl.lit("pad"))


def stored(depot):
    return load_results(next(depot.workspace.rglob("results.zip")))[0]


@pytest.fixture(scope="module")
def priced(tmp_path_factory):
    depot = Depot(tmp_path_factory.mktemp("parts"))
    logs = {"failures": part_failures(1, NEW), "odometer": odometer(NEW)}
    return depot, run(depot, PRICED, report=True, **logs), logs


def test_the_advice_recovers_the_truth(priced):
    """A Weibull of shape 3 and scale 20,000 km, with costs of 100 and 1,000, is best replaced at 7,649 km."""
    _, result, _ = priced
    truths = {
        "weibull.shape": 3,
        "weibull.scale": 20_000,
        "replace_at": 7649,
        "saving": 0.647,
        "saving_replayed": 0.647,
    }
    for name, truth in truths.items():
        found = result.estimates.get(f"life.{name}", component="Pad")
        assert found.lower < truth < found.upper, name
        assert found.is_sound


def test_the_parts_past_their_age_are_listed_by_their_saving(priced):
    depot, result, logs = priced
    limit = result.estimates.get("life.replace_at", component="Pad").value
    last = logs["failures"].group_by("vehicle_id", "position").agg(pl.col("failed_at").max())
    past = last.filter((day(1000) - pl.col("failed_at")).dt.total_minutes() / 1440 * DAILY >= limit)
    listed = table(depot, "actions", action="replace_part")
    assert sorted(listed["vehicle_id"]) == sorted(past["vehicle_id"])
    assert listed["saving"].is_sorted(descending=True)
    assert (
        (listed["lower"] < listed["saving"]) & (listed["saving"] < listed["upper"]) & (listed["saving"] < 900)
    ).all()
    assert table(depot, "actions")["action"][-1] == "stock"
    assert "It pays to replace these parts before they fail: Pad." in (depot.out / "report.html").read_text("utf-8")


@pytest.mark.slow
def test_the_api_gives_what_the_run_gives(priced):
    _, result, logs = priced
    found = fleetrel.part_lives(**logs, components=[{"name": "Pad", "planned_cost": 100, "lead_days": 30}])
    for name in ("life.replace_at", "spares.stock"):
        assert found[name] == result.estimates.get(name, component="Pad")


@pytest.mark.slow
def test_a_stored_run_answers_for_other_prices_as_a_new_run_would(priced, depot):
    old, _, logs = priced
    entry = {"name": "Pad", "planned_cost": 300.0, "failure_cost": 2000.0, "lead_days": 60.0}
    before = stored(old)
    again = repriced(before, Decisions(component=[entry]))
    run(depot, "[[component]]\n" + "".join(f"{key} = {value!r}\n" for key, value in entry.items()), **logs)
    assert estimates_table(again).equals(estimates_table(stored(depot)))
    assert actions_table(again).equals(actions_table(stored(depot)))
    assert actions_table(before).equals(actions_table(stored(old)))
    other_lives = repriced(before, Decisions(component=[entry | {"original": True}]))
    assert "run again" in other_lives.estimate("life.replace_at", ("component", "Pad")).note


def test_which_first_parts_count(depot):
    """N is new after five days' usage, and U is used. Each of two positions gives its own lives."""
    rows = [("N", 100, "l", "technical"), ("N", 250, "l", "planned"), ("N", 250, "l", "planned")]
    rows += [("N", 300, "r", "technical"), ("U", 50, "l", "technical"), ("U", 350, "l", "technical")]
    failures = changes(*rows).with_columns(failure_id=pl.int_range(6))
    logs = {"failures": failures, "odometer": odometer({"N": 500, "U": 9000}, 400)}
    result = run(depot, **logs)
    ages, failed = [10_500, 15_000, 15_000, 30_500, 10_000, 30_000, 5000], [1, 0, 0, 1, 0, 1, 0]
    entered = [500, 0, 0, 500, 0, 0, 0]
    by_hand = fleetrel.life(ages, failed, entered=entered)
    assert result.estimates["life.suspensions"].value == 4
    assert result.estimates["life.mean"].value == pytest.approx(by_hand["life.mean"].value)
    assert table(depot, "findings", code="zero_life")["line"].to_list() in ([3], [4])

    original = fleetrel.part_lives(**logs, components=[{"name": "pad", "original": True}])
    by_hand = fleetrel.life([*ages, 14_000, 49_000], [*failed, 1, 0], entered=[*entered, 9000, 9000])
    assert original["life.mean"].value == pytest.approx(by_hand["life.mean"].value)


@pytest.mark.slow
def test_on_the_days_axis_a_vehicle_without_in_service_is_not_taken_for_new():
    failures = part_failures(2, NEW)
    assert fleetrel.part_lives(failures)["life.failures"].value == len(failures) - 2 * len(NEW)


@pytest.mark.slow
def test_a_part_that_does_not_wear_gets_stock_and_no_age(depot):
    failures = part_failures(3, NEW, lambda random, _: random.exponential(200))
    result = run(depot, PRICED, failures=failures, odometer=odometer(NEW))
    assert result.estimates["life.replace_at"].value is None
    assert result.estimates["spares.demand"].value == pytest.approx(24 * 30 / 200, rel=0.25)
    assert table(depot, "actions")["action"].to_list() == ["stock"]


@pytest.mark.slow
def test_a_doubted_cost_withholds_only_the_advice_that_uses_it(depot):
    failures = part_failures(1, NEW)
    signs = np.where(np.arange(len(failures)) % 2, " EUR", " UAH")
    failures = failures.with_columns(cost=pl.col("cost").cast(pl.String) + pl.Series(signs))
    result = run(depot, PRICED, failures=failures, odometer=odometer(NEW))
    assert result.estimates["life.replace_at"].doubt
    assert set(table(depot, "actions")["action"]) == {"fix_data", "stock"}
    stated = repriced(stored(depot), Decisions(component=[{"name": "Pad", "planned_cost": 100, "failure_cost": 900}]))
    assert stated.estimate("life.replace_at", ("component", "Pad")).is_sound


@pytest.mark.slow
@pytest.mark.parametrize(
    "code", ["missing_position", "rare_position", "zero_life", "part_not_carried", "components_unnamed"]
)
def test_records_that_would_give_wrong_lives_are_doubted(depot, code):
    failures, logs = part_failures(4, NEW), {"odometer": odometer(NEW)}
    if code == "missing_position":
        failures = failures.with_columns(position=pl.when(pl.int_range(pl.len()) % 4 > 0).then("position"))
    elif code == "rare_position":
        failures[0, "position"] = "both"
    elif code == "zero_life":
        single = failures.filter(position="l").drop("position")
        failures = pl.concat([single, single]).with_columns(failure_id=pl.int_range(pl.len()))
    elif code == "part_not_carried":
        failures = failures.filter(pl.col("vehicle_id").is_in(list(NEW)[:8]))
        logs["failures_other"] = part_failures(5, NEW).select("vehicle_id", "failed_at")
        logs["vehicles"] = pl.DataFrame({"vehicle_id": list(NEW), "model": ["A"] * 8 + ["B"] * 4})
    else:
        logs["failures_old"] = failures.filter(pl.col("failed_at") < day(500)).drop("component", "position")
        failures = failures.filter(pl.col("failed_at") >= day(500))
    result = run(depot, PRICED, failures=failures, **logs)
    assert code in result.estimates["life.mean"].doubt
    assert set(table(depot, "actions")["action"]) == {"fix_data"}
    if code == "part_not_carried":
        mended = run(depot, PRICED + 'group = { model = "A" }').estimates["life.weibull.scale"]
        assert mended.is_sound and mended.lower < 20_000 < mended.upper


@pytest.mark.slow
def test_advice_that_fails_on_the_later_history_is_doubted(depot):
    """From day 640 the parts fail at random, so changing them early only adds cost."""
    fleet = {f"V{number}": 0 for number in range(40)}
    failures = part_failures(
        5, fleet, lambda random, at: 60 * (random.weibull(5) if at < 640 else random.exponential())
    )
    entry = '[[component]]\nname = "pad"\nplanned_cost = 300\nfailure_cost = 1000'
    result = run(depot, entry, failures=failures, odometer=odometer(fleet))
    assert result.estimates["life.saving"].value > 0 > result.estimates["life.saving_replayed"].upper
    assert "advice_failed_replay" in result.estimates["life.replace_at"].doubt
    assert not len(table(depot, "actions", action="replace_part"))


@pytest.mark.slow
def test_attributes_called_component_and_service_still_group(depot):
    vehicles = pl.DataFrame({"vehicle_id": list(NEW), "component": ["Pad", "other"] * 6, "service": ["urban"] * 12})
    downtime = pl.DataFrame(
        {"vehicle_id": ["V1"], "started_at": [day(5)], "hours": [2], "kind": ["maintenance"], "service": ["A"]}
    )
    logs = {"failures": part_failures(1, NEW), "odometer": odometer(NEW), "vehicles": vehicles, "downtime": downtime}
    result = run(depot, '[fleet]\ngroup_by = ["component", "service"]\n' + PRICED, report=True, **logs)
    assert result.estimates.get("usage", component="Pad").value == 6 * 1000 * DAILY
    assert result.estimates.get("life.failures", component="Pad").value == len(logs["failures"])
    assert set(table(depot, "estimates", group_by="service", group="A")["metric"]) == {
        "service.count",
        "service.on_time",
    }


@pytest.mark.slow
def test_a_misspelt_part_is_named_with_the_nearest(depot):
    result = run(
        depot, '[[component]]\nname = "pads"', failures=changes(("A", 5, None, None)), odometer=odometer({"A": 0}, 20)
    )
    assert "No row of the failure log" in result.estimates.get("life.b10", component="pads").note
    assert any("nearest names in the log: pad" in caution for caution in stored(depot).cautions)
