import tomllib

import openpyxl
import pytest

from tests.support import SHARED_DATA, needs_shared, values


def initialized(depot, path=None):
    said = depot.command("init", path or depot.logs)
    assert said.status == 0, said.text
    return tomllib.loads((depot.workspace / "fleetrel.toml").read_text(encoding="utf-8")), said.text


def swipes(header, separator=",", date="2024-01-{:02}"):
    rows = [
        (
            date.format(day),
            f"{day % 12 + 6}:15",
            bus,
            9000 + day,
            35.5 + day % 7,
            start + 100 * day,
            start + 100 * day - 300,
        )
        for day in range(1, 29, 3)
        for bus, start in (("AB-11", 50_000), ("AB-12", 9000), ("AB-13", 120_000))
    ]
    return "\n".join(separator.join(map(str, row)) for row in [header, *rows])


@pytest.mark.parametrize(
    ("header", "unit", "encoding"),
    [
        (
            ["Trans Date", "Trans Time", "Unit No", "Card No", "Gallons", "Odometer (miles)", "Prev Odometer"],
            "mi",
            "utf-8",
        ),
        (["Дата", "Час", "Гаражний №", "Картка", "Літри", "Пробіг, км", "Попередній пробіг"], "km", "cp1251"),
        (["Дата", "Время", "Гос. номер", "Карта", "Литры", "Спидометр, км", "Предыдущие показания"], "km", "utf-16"),
    ],
)
def test_a_fuel_card_export_in_three_languages(depot, header, unit, encoding):
    depot.write("export_2024-01.csv", swipes(header, ";", "{:02}.01.2024").encode(encoding))
    config, _ = initialized(depot)
    assert config["fleet"]["usage_unit"] == unit
    assert config["source"] == [
        {
            "log": "odometer",
            "files": "export_*.csv",
            "date_order": "dmy",
            "columns": {"vehicle_id": header[2], "read_at": header[:2], "odometer": header[5]},
        }
    ]
    assert values(depot.run(), "vehicles", "usage") == [3, 8100]


def test_columns_are_found_by_their_contents_and_marked(depot):
    rows = [
        f"2024-01-{day:02},{bus},{(day * 7) % 11 + 30.5},{start + 90 * day}"
        for day in range(1, 21)
        for bus, start in (("x1", 500), ("x2", 7000))
    ]
    depot.write("dump.csv", "\n".join(["aa,bb,cc,dd", *rows]))
    config, said = initialized(depot)
    assert config["source"][0]["columns"] == {"vehicle_id": "bb", "read_at": "aa", "odometer": "dd"}
    assert '"dd" was taken as the odometer by its contents alone' in said


@pytest.mark.parametrize(
    ("header", "kinds"),
    [
        (["WO No", "Bus", "Opened", "Closed", "Type", "Labor Hours", "Complaint"], ["Road call", "PM-A", "Inspection"]),
        (
            ["№ наряду", "Автобус", "Відкрито", "Закрито", "Вид робіт", "Трудомісткість", "Опис"],
            ["Ремонт", "ТО-1", "Огляд"],
        ),
    ],
)
def test_work_orders_feed_two_logs_and_services_are_no_failures(depot, header, kinds):
    book = openpyxl.Workbook()
    book.active.append(["Workshop, January"])
    book.active.append(header)
    for n in range(12):
        day = f"2024-01-{n + 10}"
        book.active.append([500 + n, 41 + n % 2, f"{day} 08:00", f"{day} 11:00", kinds[n % 3], 2.5, f"Brake noise {n}"])
    book.create_sheet("Notes").append(["Printed in February"])
    book.save(depot.logs / "orders.xlsx")
    config, said = initialized(depot)
    assert [source["log"] for source in config["source"]] == ["failures", "downtime"]
    assert 'The sheet "Notes" is left out' in said
    assert values(depot.run(), "failures", "labor_hours", "hours_repair", "hours_maintenance", "hours_diagnostic") == [
        4,
        10,
        12,
        12,
        12,
    ]


def test_a_register(depot):
    depot.write("register.csv", "Fleet No,Make,Garage,Commissioned\n41,Volvo,North,2019-05-13\n42,MAN,South,2020-02-01")
    assert initialized(depot)[0]["source"][0]["columns"] == {
        "vehicle_id": "Fleet No",
        "model": "Make",
        "depot": "Garage",
        "in_service": "Commissioned",
    }


def test_an_ambiguous_date_order_is_offered_and_never_guessed(depot):
    depot.write(
        "faults.csv", "Bus,Date,Defect\n1,03/04/2024,door\n1,05/04/2024,horn\n2,05/06/2024,fan\n2,06/06/2024,fan"
    )
    config, said = initialized(depot)
    assert "date_order" not in config["source"][0]
    assert "would be refused" in said
    assert depot.command("run", depot.logs, "--direct").status == 2
    path = depot.workspace / "fleetrel.toml"
    path.write_text(path.read_text(encoding="utf-8").replace("# date_order", "date_order"), encoding="utf-8")
    assert values(depot.run(), "failures") == [4]


def test_unknown_order_types_are_counted_to_the_last_unended_line(depot):
    depot.write(
        "jobs.csv", b"Asset,Date,PMType\nA,2024-01-01,PM01\nA,2024-01-02,PM01\nB,2024-01-03,PM02\nB,2024-01-04,PM01"
    )
    config, said = initialized(depot)
    assert "where" not in config["source"][0]
    assert '"PM01" (3), "PM02" (1)' in said


def test_text_from_the_file_stays_text_in_the_configuration(depot):
    title = 'Bus "no" \\ #1 = x'
    depot.write("faults [1].csv", 'Date,"Bus ""no"" \\ #1 = x"\n2024-01-01,4\n2024-01-02,4\n2024-01-03,5\n2024-01-04,5')
    assert initialized(depot)[0]["source"][0]["columns"]["vehicle_id"] == title
    assert values(depot.run(), "failures") == [4]


def test_standard_files_need_no_source_and_nothing_is_overwritten(depot):
    assert "source" not in initialized(depot.by_hand())[0]
    before = (depot.workspace / "fleetrel.toml").read_bytes()
    again = depot.command("init", depot.logs)
    assert (again.status, "never overwrites" in again.text) == (2, True)
    assert (depot.workspace / "fleetrel.toml").read_bytes() == before


def test_a_file_that_is_no_log_does_not_stop_the_others(depot):
    depot.by_hand("failures.csv").write("menu.csv", "Dish,Price\nA very long name of a soup of the day,3.5")
    said = depot.command("init", depot.logs)
    assert (said.status, "Left out menu.csv" in said.text) == (2, True)
    assert (depot.workspace / "fleetrel.toml").exists()


@pytest.mark.slow
@needs_shared
def test_urbana_needs_no_edit(depot):
    initialized(depot, SHARED_DATA / "urbana")
    assert 670_000 < values(depot.run(SHARED_DATA / "urbana"), "usage")[0] < 730_000


@pytest.mark.slow
@needs_shared
def test_excavators_need_no_edit(depot):
    assert initialized(depot, SHARED_DATA / "excavators")[0]["source"][0]["columns"] == {
        "vehicle_id": "Asset",
        "failed_at": "BscStartDate",
        "description": "OriginalShorttext",
        "cost": "Cost",
    }
    assert values(depot.run(SHARED_DATA / "excavators"), "vehicles") == [5]
