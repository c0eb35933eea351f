import polars as pl
import pytest

import fleetrel
from estimators.metrics import find_metric
from pipelines.audit.explain import explain
from pipelines.warehouse.workspace import Workspace
from tests.support import ROOT


def test_explain_fills_in_the_formula_and_lists_the_rows(depot):
    depot.by_hand().write("more.csv", "vehicle_id,read_at,odometer\n007,2024-01-10,99999")
    depot.run()
    said = depot.command("explain", "omega", "--group", "model=A").text
    assert "= 1000 * 2 / 3000" in said
    assert all(f"{row} " in said for row in ("failures.csv:2", "failures.csv:3", "odometer.csv:2", "more.csv:2"))
    assert "failures.csv:4" not in said


def test_a_long_list_is_cut_and_can_be_exported_whole(depot):
    result = depot.run(ROOT / "data" / "depot")
    said = depot.command("explain", "mttr", "--export", depot.root / "rows.csv").text
    rows = pl.read_csv(depot.root / "rows.csv")
    assert "more. --export FILE writes them all" in said
    assert rows["role"].value_counts()["count"].max() == result.estimates["mttr"].n


def lines_of(depot, metric, group, role):
    rows = explain(Workspace(depot.workspace), metric, group, None).rows
    return rows.filter(role=role).select("file", "line").rows()


def test_a_group_s_rows_are_those_of_its_time(depot):
    depot.by_hand().write("assignments.csv", "vehicle_id,since,depot\n007,2024-01-16,South")
    depot.run()
    assert lines_of(depot, "omega", "depot=South", "Failures counted") == [("failures.csv", 3)]
    assert lines_of(depot, "omega", "depot=South", "Odometer readings") == [("odometer.csv", 3), ("odometer.csv", 4)]
    assert lines_of(depot, "omega", "depot=South", "Assignments") == [("assignments.csv", 2)]
    assert lines_of(depot, "k_ti", "depot=South", "Downtime intervals") == [("downtime.csv", 5)]


def test_waybills_and_statuses_are_traced(depot):
    fleetrel.simulate(depot.logs, vehicles=2, years=0.3, features=["usage_log", "status_log"])
    depot.run()
    waybills = lines_of(depot, "usage", "month=2025-11", "Usage rows")
    days = pl.read_csv(depot.logs / "usage.csv").with_row_index("line", 2)
    assert [line for _, line in waybills] == days.filter(pl.col("started_at").str.starts_with("2025-11"))[
        "line"
    ].to_list()
    assert len(lines_of(depot, "k_ti", None, "Statuses")) == len(pl.read_csv(depot.logs / "status.csv"))


@pytest.mark.slow
def test_explain_covers_every_kind_of_figure(demo):
    table, kinds = pl.read_csv(demo.out / "estimates.csv", infer_schema_length=None), {}
    for metric, group_by, group, value in table.select("metric", "group_by", "group", "value").rows():
        kinds.setdefault((find_metric(metric).assumes, group_by), (metric, f"{group_by}={group}", value))
    assert len(kinds) > 25
    for metric, group, value in kinds.values():
        explanation = explain(Workspace(demo.workspace), metric, group, None)
        assert ("Unavailable" if value is None else f"= {value:.10g}") in "\n".join(explanation.lines), metric
        assert len(explanation.rows.filter(pl.col("role") != "Vehicles")) or not value, (metric, group)
