import pytest

from pipelines.warehouse.spellings import loose_form
from tests.support import values

LOOSE = '[fleet]\nids = "loose"\n'
FAILURES, ODOMETER = "vehicle_id,failed_at,description", "vehicle_id,read_at,odometer"


def readings(vehicle, days, start=0):
    return [f"{vehicle},2024-01-{day:02},{start + 100 * day}" for day in days]


@pytest.mark.parametrize(
    "spellings", [("101", "0101", "101.0", "1-01"), ("AB 0012-CE", "ав12се", "Ab\u201112 ce"), ("0", "00", "0.0")]
)
def test_spellings_of_one_id_have_one_loose_form(spellings):
    assert len(set(map(loose_form, spellings))) == 1


def test_other_ids_keep_their_own():
    ids = ("1", "10", "100", "101", "11", "1.05", "1.5", "A1", "1A", "Б1", "B1")
    assert len(set(map(loose_form, ids))) == len(ids)


def test_corrections_and_views_see_one_vehicle_under_the_registers_spelling(shelf):
    shelf.configure(LOOSE).put("v.csv", "vehicle_id,model", ["T-01,A"])
    shelf.put("a.csv", FAILURES, ["t1,2024-01-02,door"]).put("b.csv", FAILURES, ["Т 1,2024-01-02,door"])
    assert shelf.column("vehicle_id") == shelf.sql("FROM failures")["vehicle_id"].to_list() == ["T-01"]
    assert shelf.codes("file", "vehicle_id") == [("id_joined", "a.csv", "T-01"), ("id_joined", "b.csv", "T-01")]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("vehicle_id,model", ["007,A", "7,B"]),
        (ODOMETER, readings("007", [1, 8, 15]) + readings("7", [2, 9, 16], start=5000)),
        (ODOMETER, readings("007", [1, 8]) + readings("7", [9, 16], start=90_000)),
        ("vehicle_id,started_at,usage", [f"{v},2024-0{m}-01,{len(v)}00" for v in ("007", "7") for m in (1, 2, 3)]),
    ],
    ids=["register", "parallel readings", "an impossible jump", "monthly distances"],
)
def test_two_real_vehicles_stay_apart_with_no_doubt(shelf, header, rows):
    shelf.put("a.csv", header, rows).put("f.csv", FAILURES, ["007,2024-01-03,a", "7,2024-01-10,b"])
    assert shelf.codes() == []
    assert shelf.configure(LOOSE).column("vehicle_id") == ["007", "7"]


def test_readings_that_continue_each_other_are_doubted_or_joined(shelf):
    shelf.put("o.csv", ODOMETER, readings("007", [1, 15]) + readings("7", [8, 22]))
    assert shelf.codes("detail")[0][1].endswith('"007" ≈ "7".')
    assert shelf.configure(LOOSE).column("vehicle_id", "odometer") == ["7"] * 4


def test_a_spelling_that_fits_two_vehicles_is_doubted_until_an_alias_settles_it(shelf):
    shelf.configure(LOOSE).put("v.csv", "vehicle_id,model", ["007,A", "7,B"])
    shelf.put("f.csv", FAILURES, ["07,2024-01-03,a"])
    assert (shelf.column("vehicle_id"), shelf.codes()) == (["07"], ["ids_nearly_match"])
    shelf.configure(LOOSE + 'aliases = { "07" = "007" }')
    assert (shelf.column("vehicle_id"), shelf.codes()) == (["007"], ["id_joined"])


def test_aliases_chain_name_an_id_that_no_file_has_and_merge_the_register(shelf):
    shelf.configure('[fleet]\naliases = { old = "mid", mid = "new", x = "y", y = "x" }')
    shelf.put("v.csv", "vehicle_id,model", ["old,A", "mid,B", "y,C"])
    assert shelf.look("vehicles")[0].select("vehicle_id", "model").rows() == [("new", "B"), ("x", "C")]


def test_findings_made_while_reading_name_the_joined_vehicle(shelf):
    shelf.configure(LOOSE).put("f.csv", FAILURES, ["7,2024-01-02,a", "07,2024-01-03,b", "07,2024-01-03,b"])
    assert shelf.codes("vehicle_id") == [("duplicate", "7"), ("id_joined", "7")]


def test_a_retracted_spelling_raises_no_doubt(shelf):
    shelf.put("a.csv", FAILURES, ["101,2024-01-03,a"]).put("b.csv", FAILURES, ["0101,2024-01-04,b"])
    assert shelf.codes() == ["ids_nearly_match"]
    shelf.retract("b.csv")
    assert shelf.codes() == []


@pytest.mark.slow
def test_a_run_explain_and_verify_all_see_one_vehicle(depot):
    depot.write("o.csv", "\n".join([ODOMETER, *readings("N-101", [1, 31])]))
    depot.write("f.csv", f"{FAILURES}\nn101,2024-01-10,a\nN 0101,2024-01-20,b")
    assert depot.run().estimates.get("mtbf").doubt
    result = depot.configure(LOOSE + 'aliases = { "N-101" = "Bus 5" }').run()
    assert values(result, "vehicles", "mtbf") == [1, 1500]
    assert result.vehicles.to_polars()["vehicle_id"].to_list() == ["Bus 5"]
    assert depot.command("explain", "failures").text.count("Bus 5") >= 2
    assert [depot.command("verify", "--run", run).status for run in (1, 2)] == [0, 0]
