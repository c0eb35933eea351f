"""The models fed from simulated fleets, against what is known to be true of those fleets."""

import ast
import math
import tomllib
from unittest import mock

import numpy as np
import polars as pl
import pytest

import fleetrel
from estimators.doubts import Basis, Doubt
from estimators.models.entries import Scenario
from estimators.models.evidence import UnknownGroupError
from estimators.models.labels import input_label
from estimators.models.scenario import rework
from estimators.models.sheet import NO_ADVICE
from pipelines.publishing.stored import RESULTS_FILE
from pipelines.warehouse.results import load_results
from tests.runs.model_fleets import cheapest_overhaul, overhauled_fleet, waiting_fleet
from tests.support import ROOT, Depot

PEAK = "[[task]]\nhours = 8\nrequired_vehicles = 86\nrequired_probability = 0.85\n"
OVERHAULS = """
    [[task]]
    hours = 8
    required_vehicles = 30
    required_probability = 0.9

    [[program]]
    name = "today"
    cost = 100

    [[program]]
    name = "half"
    cost = 110
    omega_factor = 0.5

    [[demand]]
    days = 30
    usage_to_overhaul = 80000
    medium_labor_sd = 20

    [[workshop]]

    [[service_interval]]
    required_probability = 0.9
    overhaul_cost = 15000"""


def stored(depot):
    return load_results(max(depot.workspace.rglob(RESULTS_FILE)))[0]


def scenario(text):
    return Scenario(**tomllib.loads(text))


def sheet_of(results, table, name="default"):
    return next(sheet for sheet in results.sheets if (sheet.table, sheet.name) == (table, name))


@pytest.fixture(scope="module")
def overhauled(tmp_path_factory):
    depot = Depot(tmp_path_factory.mktemp("overhauled"))
    overhauled_fleet(depot.logs, seed=0, labor_slope=0.03)
    depot.configure(OVERHAULS).run()
    return depot, stored(depot)


@pytest.mark.slow
@pytest.mark.parametrize("hidden", [False, True])
def test_the_chance_of_enough_vehicles_is_that_of_the_fleet_as_it_runs(depot, hidden):
    up = waiting_fleet(depot.logs, seed=1, hidden=hidden)
    found = depot.configure(PEAK).run().estimates
    assert found["task.p_enough"].value == pytest.approx(np.mean(up >= 86), abs=0.06)
    assert found["task.days_met"].value == pytest.approx(np.mean(up[:365] >= 86), abs=0.01)
    assert found["task.vehicles_assured"].value == pytest.approx(np.quantile(up, 0.15), abs=1)
    own = rework(stored(depot), scenario(PEAK + "mtbf_hours = 600\nmttr = 78"))
    assert own.value("task.p_enough", ("task", "default")) > 0.999


@pytest.mark.slow
def test_shortages_that_hit_the_whole_fleet_lower_the_vehicles_to_count_on(depot):
    up = waiting_fleet(depot.logs, seed=2, swing=0.8)[:365]
    depot.configure(PEAK.replace("0.85", "0.95")).run()
    task = sheet_of(stored(depot), "task")
    assert task.inputs["correlation"].estimate.value > 0
    assert task.results["vehicles_assured"].value == pytest.approx(np.quantile(up, 0.05), abs=2)


def test_the_age_for_overhaul_rests_on_the_age_since_the_last_one(overhauled):
    interval = sheet_of(results := overhauled[1], "service_interval")
    assert interval.inputs["power_law_beta"].estimate.value == results.value("ageing.beta")
    assert interval.results["overhaul_usage"].value == pytest.approx(cheapest_overhaul(15_000), rel=0.04)
    assert "Overhaul every" in interval.advice


@pytest.mark.slow
def test_the_age_for_overhaul_allows_for_one_that_renews_in_part(depot):
    overhauled_fleet(depot.logs, seed=0, rho=0.5, per_cycle=10)
    found = depot.configure(OVERHAULS).run().estimates["service_interval.overhaul_usage"]
    assert found.value == pytest.approx(cheapest_overhaul(15_000, 0.5, per_cycle=10), rel=0.1)
    assert "only a part" in found.note


def test_periods_are_estimated_from_the_spans_between_overhauls(overhauled):
    today, half = (sheet_of(overhauled[1], "program", name).inputs for name in ("today", "half"))
    assert today["2: length"].estimate.value == pytest.approx(80_000, rel=0.06)
    # A span holds about 20.8 failures, and a mission is a day's 200 km.
    assert -math.log(today["2: p"].estimate.value) == pytest.approx(200 * 20.8 / 80_000, rel=0.12)
    assert half["2: p"].estimate.value == pytest.approx(today["2: p"].estimate.value ** 0.5)
    assert 1 - half["2: k_ti"].estimate.value == pytest.approx((1 - today["2: k_ti"].estimate.value) / 2, rel=0.01)


def test_overhauls_fall_due_from_each_vehicles_last_one(overhauled):
    depot, results = overhauled
    rows = pl.read_csv(depot.logs / "failures.csv", try_parse_dates=True).filter(repair_class="overhaul")
    last = rows.group_by("vehicle_id").agg(pl.col("failed_at").max())
    days_since = (np.datetime64("2022-01-01") + 1500 - last["failed_at"].to_numpy()) / np.timedelta64(1, "D")
    due = last["vehicle_id"].filter(200 * (days_since + 30) >= 80_000)
    assert 0 < len(due) == results.value("demand.overhaul_due", ("demand", "default"))
    assert set(sheet_of(results, "demand").overhauls_due.ids) == set(due.cast(str))


def test_planned_labor_is_the_recorded_mean_grown_to_todays_age(overhauled):
    depot, results = overhauled
    labor = pl.read_csv(depot.logs / "failures.csv").filter(repair_class="current")["labor_hours"]
    demand = sheet_of(results, "demand")
    assert demand.inputs["current_labor_mean"].estimate.value == pytest.approx(labor.mean())
    each = demand.results["current_labor_hours"].value / demand.results["current"].value
    assert each == pytest.approx(5 + 0.03 * 303, rel=0.1)
    assert each > 1.25 * labor.mean()


@pytest.mark.slow
def test_a_stored_run_answers_a_changed_scenario_as_a_new_run_would(overhauled, tmp_path):
    depot, results = overhauled
    changed = OVERHAULS.replace("15000", "30000").replace("hours = 8", "hours = 12") + "\n[[life_cycle]]"
    reworked, again = rework(results, scenario(changed)), Depot(tmp_path).configure(changed)
    again.run(*depot.logs.glob("*.csv"), config=again.logs / "fleetrel.toml")
    expected = stored(again)
    assert [(s.results, s.advice) for s in reworked.sheets] == [(s.results, s.advice) for s in expected.sheets]
    key = "service_interval.overhaul_usage", ("service_interval", "default")
    assert reworked.value(*key) > 1.2 * results.value(*key)
    with pytest.raises(UnknownGroupError, match="depot"):
        rework(results, scenario('[[task]]\ngroup = { depot = "North" }'))


def test_each_formula_gives_its_figure_and_each_input_has_a_label(overhauled):
    example = tomllib.loads((ROOT / "data" / "scenario.toml").read_text(encoding="utf-8"))
    functions, checked = {"exp": math.exp, "ln": math.log, "min": min, "max": max}, set()
    for results in (
        overhauled[1],
        rework(overhauled[1], Scenario(**{key: example[key] for key in Scenario.model_fields})),
    ):
        for sheet in results.sheets:
            assert all("_" not in input_label(sheet.table, name) for name in sheet.inputs)
            for name in sheet.results:
                figure = results.figures[f"{sheet.table}.{name}", (sheet.table, sheet.name)]
                calls = [node.func.id for node in ast.walk(ast.parse(figure.formula)) if isinstance(node, ast.Call)]
                if figure.estimate.value is not None and set(calls) <= set(functions):
                    assert eval(figure.formula, functions | figure.operands) == pytest.approx(figure.estimate.value)
                    checked.add(figure.declared.name)
    assert len(checked) >= 35


@pytest.mark.parametrize(
    ("questioned", "doubted", "sound"),
    [
        (Basis.COST, {"service_interval.overhaul_usage"}, {"service_interval.usage", "demand.labor_hours"}),
        (Basis.LABOR, {"demand.labor_hours", "workshop.repaired"}, {"demand.current", "task.suitable"}),
        (Basis.FAILURES, {"demand.current", "task.suitable", "program.rank"}, {"demand.overhaul", "demand.usage"}),
    ],
)
@pytest.mark.slow
def test_a_figure_inherits_the_doubts_of_just_its_estimated_inputs(overhauled, tmp_path, questioned, doubted, sound):
    depot = Depot(tmp_path).configure(OVERHAULS)
    with mock.patch("pipelines.analysis.estimates.data_doubts", return_value=[Doubt("x", "", "", (questioned,))]):
        depot.run(*overhauled[0].logs.glob("*.csv"), config=depot.logs / "fleetrel.toml")
    results = stored(depot)
    marked = {name for (name, _), figure in results.figures.items() if figure.estimate.doubt}
    assert doubted <= marked
    assert not sound & marked
    assert ("Overhaul every" in sheet_of(results, "service_interval").advice) == (questioned == Basis.LABOR)
    assert (sheet_of(results, "task").advice == NO_ADVICE) == (questioned == Basis.FAILURES)
    own = rework(results, scenario("[[service_interval]]\nomega = 0.2\nrequired_probability = 0.9"))
    assert own.estimate("service_interval.usage", ("service_interval", "default")).is_sound


@pytest.mark.slow
def test_the_diagnostic_system_enters_by_its_adjusted_effect(depot):
    fleetrel.simulate(depot.logs, vehicles=60, years=3, seed=1)
    depot.configure("").run()
    results = stored(depot)
    effect, entries = results.estimate("diagnostics.rate_ratio"), ""
    for name in ("improved", "baseline"):
        entries += f'[[service_interval]]\nname = "{name}"\ngroup = {{ diagnostics = "{name}" }}\n'
    entries += '[[program]]\nlife = 1e6\n[[program]]\nname = "fitted"\nomega_factor = "diagnostics"'
    found = rework(results, scenario(entries))
    improved, baseline = (
        sheet_of(found, "service_interval", name).inputs["omega"].estimate.value for name in ("improved", "baseline")
    )
    before, after = (results.value("failures", ("diagnostics", name)) for name in ("baseline", "improved"))
    assert improved == pytest.approx(1000 * (before * effect.value + after) / results.value("usage"))
    assert improved / baseline == pytest.approx(effect.value)
    factor = sheet_of(found, "program", "fitted").inputs["omega_factor"].estimate
    assert (factor.value, factor.lower, factor.upper) == pytest.approx((effect.value, effect.lower, effect.upper), 0.02)


def test_a_groups_past_follows_the_assignments(depot):
    # Vehicle 7 spends 16 of the 30 days between its readings in the South, and fails once there.
    depot.by_hand().write("assignments.csv", "vehicle_id,since,depot\n7,2024-01-15,South")
    entry = '[[service_interval]]\nname = "{0}"\ngroup = {{ depot = "{0}" }}\n'
    depot.configure(entry.format("North") + entry.format("South")).run()
    for name in ("North", "South"):
        omega = sheet_of(results := stored(depot), "service_interval", name).inputs["omega"].estimate.value
        assert omega == pytest.approx(results.value("omega", ("depot", name)))
    assert omega == pytest.approx(1000 / (2000 * 16 / 30))


@pytest.mark.slow
def test_labor_of_zero_that_rounding_cannot_explain_is_doubted(depot):
    overhauled_fleet(depot.logs, seed=0, vehicles=8, days=700)
    failures = pl.read_csv(depot.logs / "failures.csv")
    labor = pl.when(pl.int_range(pl.len()) % 3 > 0).then(pl.col("labor_hours")).otherwise(0)
    failures.with_columns(labor_hours=labor).write_csv(depot.logs / "failures.csv")
    found = depot.run().estimates
    assert found.get("demand.current_labor_hours", demand="all").doubt == "zero_labor"
    assert found.get("demand.current", demand="all").is_sound
