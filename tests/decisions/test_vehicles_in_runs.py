"""Costs, road calls, the age to replace a vehicle, services, and the actions on single vehicles."""

import numpy as np
import polars as pl
import pytest
from scipy import integrate, optimize

import fleetrel
from estimators.decisions.services import on_time_share
from tests.decisions.depots import ageing_fleet, day, odometer, run, table
from tests.support import Depot

LAW = {"failure_cost": 900, "power_law_beta": 1.7, "power_law_lambda": 2e-8}


def test_costs_and_downtime_by_hand(depot):
    """The accident's 900 is no technical failure's, and storage is no downtime."""
    result = depot.by_hand().run()
    assert result.estimates["cost_per_usage"].value == pytest.approx(750.5 / 5)
    assert result.estimates.get("cost_per_usage", model="B").value == pytest.approx(200)
    rows = table(depot, "vehicles").select("cost", "cost_per_usage", "downtime_hours").rows()
    assert rows == [(350.5, pytest.approx(350.5 / 3), 24), (400, 200, 20)]
    assert result.estimates["road_calls"].value is None


def test_costs_and_road_calls_go_to_the_depot_of_their_time(depot):
    failures = pl.DataFrame(
        [
            ("A", day(10), 100, "yes", None),
            ("A", day(70), 300, "no", None),
            ("B", day(50), 500, "yes", None),
            ("B", day(60), 900, "yes", "operational"),
        ],
        ["vehicle_id", "failed_at", "cost", "road_call", "cause"],
        orient="row",
    )
    moves = pl.DataFrame({"vehicle_id": ["A", "A", "B"], "since": [day(0), day(40), day(0)], "depot": ["N", "S", "S"]})
    found = run(depot, failures=failures, odometer=odometer({"A": 0, "B": 0}, 100), assignments=moves).estimates
    assert [found.get("cost_per_usage", depot=name).value for name in "NS"] == pytest.approx([100 / 4, 800 / 16])
    assert [found.get("mtbf_road_call", depot=name).value for name in "NS"] == pytest.approx([4000, 16_000])
    assert found["road_calls"].value == 2


@pytest.mark.slow
def test_missing_costs_are_a_doubt_on_the_cost_alone():
    failures, readings = ageing_fleet(1, 8)
    failures = failures.with_columns(cost=pl.when(pl.int_range(pl.len()) % 3 > 0).then("cost"), road_call=True)
    found = fleetrel.costs(failures, readings)
    assert (found["cost_per_usage"].doubt, found["mtbf_road_call"].doubt) == ("costs_missing", "")


@pytest.mark.parametrize("half_life", [None, 60_000, 200_000])
def test_the_stated_replacement_age_is_the_least_of_its_formula(half_life):
    def cost(age):
        return (250_000 * (1 - (2 ** (-age / half_life) if half_life else 0)) + 900 * 2e-8 * age**1.7) / age

    least = optimize.minimize_scalar(cost, bounds=(3e5, 5e6))
    found = fleetrel.replacement(price=250_000, resale_half_life=half_life, **LAW)
    assert found["replacement.usage"].value == pytest.approx(least.x, rel=1e-5)
    assert found["replacement.cost_per_usage"].value == pytest.approx(1000 * least.fun)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"power_law_beta": 1, "power_law_lambda": 2e-4}, "only falls"),
        ({"power_law_beta": 0.7, "resale_half_life": 1e5}, "only falls"),
        ({"resale_half_life": 1e7}, "a new vehicle is always the cheapest"),
        ({"failure_cost": None}, "Set failure_cost to"),
        ({"power_law_lambda": None}, "Set power_law_lambda to"),
    ],
)
def test_no_replacement_age_comes_with_its_reason(keys, words):
    age = fleetrel.replacement(price=250_000, **LAW | keys)["replacement.usage"]
    assert age.value is None
    assert words in age.note


@pytest.mark.slow
def test_a_run_finds_the_true_replacement_age_and_the_vehicles_past_it(depot):
    def rate(age):
        return 30 * 1.6 / 1e5 * (age / 1e5) ** 0.6 * (500 * (1 + age / 1e5) + 10 * 20)

    least = optimize.minimize_scalar(lambda age: (60_000 + integrate.quad(rate, 0, age)[0]) / age, bounds=(1e4, 1e6))
    failures, readings = ageing_fleet(2)
    found = run(
        depot, "[[replacement]]\nprice = 60000\ndowntime_cost = 20", failures=failures, odometer=readings
    ).estimates
    age, cost = found["replacement.usage"], found["replacement.cost_per_usage"]
    assert 0.85 * least.x < age.lower < least.x < age.upper < 1.15 * least.x
    assert cost.lower < 1000 * least.fun < cost.upper
    # The vehicles end at 100, 130, 160 and 190 thousand km, and the true age lies between the second and the third.
    assert 135_000 < least.x < 150_000
    due = table(depot, "actions", action="replace_vehicle")
    assert len(due) == found["replacement.due"].value
    assert {f"V{n}" for n in range(3, 60, 4)} <= set(due["vehicle_id"]) <= {f"V{n}" for n in range(60) if n % 4 > 1}
    oldest = due.filter(vehicle_id="V3").row(0, named=True)
    assert oldest["lower"] < integrate.quad(rate, 190_000, 226_500)[0] - 36_500 * least.fun < oldest["upper"]


@pytest.mark.slow
def test_a_fleet_that_does_not_age_gets_no_replacement_age():
    failures, readings = ageing_fleet(3, 20, beta=1, cost_growth=0)
    age = fleetrel.replacement(price=60_000, failures=failures, odometer=readings)["replacement.usage"]
    assert age.value is None
    assert "shown to rise" in age.note


def service_log(*rows):
    frame = pl.DataFrame(
        [(v, day(d), name) for v, d, name in rows], ["vehicle_id", "started_at", "service"], orient="row"
    )
    return frame.with_columns(hours=3, kind=pl.lit("maintenance"))


def test_services_by_hand(depot):
    """A is due every 100 days' usage, and late after 110. C includes B, which includes A.

    T1's intervals are 110, 111, 99 and 60 days, with two rows for the visit of day 320. T2's last was 105 days before
    the end: due, but not late. T3 has none in 400 days, and T4 has been retired.
    """
    rows = [("T1", 0, "A"), ("T1", 110, "a"), ("T1", 221, "C"), ("T1", 320, "B"), ("T1", 320.2, "A"), ("T1", 380, "A")]
    rows += [("T2", 295, "A"), ("T4", 10, "A")]
    names = ["T1", "T2", "T3", "T4"]
    vehicles = pl.DataFrame({"vehicle_id": names, "retired": [None, None, None, day(300)]})
    schedule = """
        service = [
          { name = "A", every = 10000 },
          { name = "B", every_days = 300, includes = ["A"] },
          { name = "C", every = 90000, includes = ["B"] },
        ]"""
    logs = {"downtime": service_log(*rows), "odometer": odometer(dict.fromkeys(names, 5000), 400), "vehicles": vehicles}
    found = run(depot, schedule, **logs).estimates
    assert [found.get(f"service.{name}", service="A").value for name in ("count", "on_time", "overdue")] == [6, 0.75, 1]
    assert [found.get(f"service.{name}", service="B").value for name in ("count", "on_time", "overdue")] == [1, 1, 2]
    assert table(depot, "actions", action="service").select("subject", "vehicle_id", "due").rows() == [
        ("A", "T3", f"{day(100):%F}"),
        ("A", "T2", f"{day(395):%F}"),
        ("B", "T2", f"{day(300):%F}"),
        ("B", "T3", f"{day(300):%F}"),
    ]


@pytest.mark.slow
def test_a_service_that_the_log_calls_otherwise_makes_nobody_overdue():
    log = service_log(("T1", 0, "ТО-1"), ("T1", 100, "ТО-1"))
    found = fleetrel.services(log, odometer({"T1": 0}, 400), schedule=[{"name": "TO-1", "every": 5000}])
    assert found.get("service.overdue", service="TO-1").value is None
    assert found.get("service.count", service="ТО-1").value == 2


def test_the_share_on_time_has_exact_limits_that_widen_for_habitual_lateness():
    on_time = np.arange(100) < 80
    alike, habitual = on_time_share(on_time, np.arange(100) % 10), on_time_share(on_time, np.arange(100) // 10)
    assert (alike.lower, alike.upper) == pytest.approx((0.7082, 0.8733), abs=1e-4)
    assert habitual.lower < 0.5


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('[[component]]\nname = "a"\nplanned_cost = -1', "line 3: component[1].planned_cost"),
        ('[[component]]\nname = "a"\nplaned_cost = 1', 'Did you mean "planned_cost"'),
        ('[[component]]\nname = "a"\nservice_level = 95', "service_level"),
        ('[[component]]\nname = "a"\n[[component]]\nname = "A"', "two [[component]] entries"),
        ('[[component]]\nname = "a"\ngroup = { model = "Z" }', 'model = "Z"'),
        ('[[service]]\nname = "A"', "every_days"),
        ('[[service]]\nname = "A"\nevery = 5\nincludes = ["X"]', "no [[service]] entry"),
        ('[[service]]\nname = "A"\nevery = 5\nincludes = ["A"]', "and so itself"),
        ('[[replacement]]\nprice = "much"', "price"),
    ],
)
def test_a_bad_entry_is_a_clear_error(depot, text, words):
    with pytest.raises(fleetrel.InputError) as error:
        depot.by_hand().configure(text).run()
    assert words in str(error.value)


@pytest.mark.slow
def test_a_flagged_vehicle_is_inspected_where_it_stands_out_and_an_old_one_overhauled(depot):
    failures, readings = ageing_fleet(4, 12)
    extra = pl.DataFrame({"vehicle_id": "V0", "failed_at": [day(d) for d in range(5, 1000, 14)], "subsystem": "doors"})
    overhaul = pl.DataFrame(
        {"vehicle_id": ["V3"], "failed_at": [day(900)], "repair_class": "overhaul", "cause": "planned"}
    )
    failures = pl.concat([failures.with_columns(subsystem=pl.lit("engine")), extra, overhaul], how="diagonal")
    # These inputs give an overhaul at √(22,500 / 1,000 / 1e-9) = 150,000 km.
    entry = (
        "[[service_interval]]\noverhaul_cost = 22500\nfailure_cost = 1000\npower_law_beta = 2\npower_law_lambda = 1e-9"
    )
    run(depot, entry, failures=failures, odometer=readings)
    assert table(depot, "actions", action="inspect").select("vehicle_id", "subject").rows() == [("V0", "doors")]
    # V3 has just had one, and the others may have had theirs before the records begin.
    assert not len(table(depot, "actions", action="overhaul"))
    risk = table(depot, "vehicles")["risk"]
    assert risk.is_between(0, 1).all() and risk[0] > risk.median()

    never = Depot(depot.root / "never")
    run(never, entry, failures=failures.filter(pl.col("repair_class").is_null()), odometer=readings)
    assert set(table(never, "actions", action="overhaul")["vehicle_id"]) == {"V2", "V3", "V6", "V7", "V10", "V11"}


@pytest.mark.slow
def test_the_overhauls_due_by_a_norm_are_those_that_demand_counts(depot):
    failures, readings = ageing_fleet(4, 8)
    found = run(depot, "[[demand]]\ndays = 90\nusage_to_overhaul = 165000", failures=failures, odometer=readings)
    due = table(depot, "actions", action="overhaul")
    assert len(due) == found.estimates.get("demand.overhaul_due", demand="default").value
    assert due.filter(vehicle_id="V2")["due"].item() == f"{day(1050):%F}"


def test_the_api_takes_the_usage_and_assignments_logs():
    usage = pl.DataFrame({"vehicle_id": "A", "started_at": [day(d) for d in range(20)], "usage": 100})
    failures = pl.DataFrame({"vehicle_id": "A", "failed_at": [day(2.5), day(15.5)], "cost": [50, 300]})
    moves = pl.DataFrame({"vehicle_id": "A", "since": [day(0), day(5)], "depot": ["N", "S"]})
    found = fleetrel.costs(failures, usage=usage, assignments=moves)
    assert [found.get("cost_per_usage", depot=name).value for name in "NS"] == pytest.approx([100, 200])
