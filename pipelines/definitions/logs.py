"""The logs: each column, what it holds, and the keys by which a later row corrects an earlier one.

A column is declared here once. The reader, the warehouse's tables, `init` and `template` all follow.
"""

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

from estimators.doubts import Basis

Kind = Literal["id", "text", "time", "usage", "hours", "money", "count", "flag", "choice", "unit"]

STATES = ("repair", "maintenance", "diagnostic", "waiting", "storage")
KILOMETRES = {"km": 1.0, "mi": 1.609344, "m": 0.001}
# The format of the workspaces that this release writes. A file is read by the rules of the format that loaded it.
FORMAT = 2


class Words(NamedTuple):
    """Keywords with commas between them, where `*` stands for any ending.

    A `sure` word settles what a column is, a `likely` one suggests it, and a `never` one rules it out.
    """

    sure: str = ""
    likely: str = ""
    never: str = ""


_NOT_OWN = (
    "prev*, prior, last, next, due, posted, printed, exported, modified, попередн*, наступн*, предыдущ*, следующ*"
)
_ENDS = (
    "end, ended, finish*, close*, complet*, restor*, return*, releas*, to, until, back, "
    "закінч*, заверш*, закрит*, кінець, віднов*, оконч*, закрыт*, конец, восстанов*, выход*, вихід, по, до"
)
_FITTED = "diagnos*, діагност*, диагност*"
_RETIRED = "retire*, dispos*, sold, withdrawn, scrap*, списан*, вибут*, выбыт*"

VEHICLE_ID_WORDS = Words(
    "vehicle*, veh, bus, truck, asset, equipment, fleet no, fleet number, unit no, unit id, unit number, "
    "гаражн*, гар, бортов*, борт, автомобіл*, автомобил*, авто, тз, тс, машин*, автобус*, інвентарн*, инвентарн*",
    "unit, machine, car, plate, reg, rego, registration, vin, loco*, держ*, гос*, технік*, техник*, номер, id, код",
    "type, class, model, make, desc*, year, driver, card, order, wo, status, group, "
    "тип, модел*, марк*, воді*, водит*, карт*, наряд*, заявк*, заказ*, замовлен*, п/п, з/п",
)
TIME_WORDS = Words(
    "open*, fail*, report*, start*, from, begin*, out, down, trans*, read*, "
    "відкрит*, відмов*, почат*, поломк*, открыт*, отказ*, начал*, заправк*, заїзд*, заезд*",
    "date, day, when, time*, created, month, дата, день, час, время, місяць, месяц, з, с",
    f"{_NOT_OWN}, {_ENDS}",
)
END_WORDS = Words(_ENDS, "in", _NOT_OWN)
WORK_START_WORDS = Words("repair start*, work start*, start*, почат*, начал*", "", f"{_NOT_OWN}, {_ENDS}")
ODOMETER_WORDS = Words(
    "odo*, mileage, meter, hubo*, smu, engine hours, hour meter, kilomet*, "
    "одометр*, спідометр*, спидометр*, пробіг*, пробег*, мотогод*, моточас*, напрацюв*, наработк*",
    "km, kms, miles, mi, reading, км, показ*",
    f"{_NOT_OWN}, trip, driven, since, per, daily, distance, добов*, суточн*, за",
)
AGE_WORDS = Words("age, вік, возраст, напрацюв*, наработк*", "miles, km, hours, days, time, пробіг*, пробег*", "labo*")
LABOR_HOURS_WORDS = Words(
    "labo*, man hours, manhours, mech* hours, трудо*, люд*, чел*, нормо*",
    "",
    "cost, rate, amount, вартіст*, стоимост*, сум*",
)
HOURS_WORDS = Words(
    "duration, downtime, down hours, repair hours, repair time, тривал*, длительн*, продолжит*, прост*",
    "hours, hrs, годин*, год, часы, часов",
    "labo*, man, engine, meter, min*, days, трудо*, люд*, чел*, нормо*, мото*, хв*, мин*, дн*",
)
COST_WORDS = Words(
    "total cost, cost total, всього, всего, загальн*, общ*",
    "cost, amount, total, вартіст*, стоимост*, сума, сумма, витрати, затраты",
    "cent*, unit, per, hours, code",
)
SUBSYSTEM_WORDS = Words(
    "subsystem, system, component, assembly, vmrs, систем*, підсистем*, подсистем*, агрегат*, вузол, узел",
    "",
    "cost, status",
)
DESCRIPTION_WORDS = Words(
    "desc*, complaint, defect*, fault*, problem, symptom*, опис*, несправн*, неисправн*, дефект*",
    "text, shorttext, note*, comment*, remark*, work done, примітк*, примечан*, комент*, коммент*, зміст, содержан*",
    "vehicle, asset, product, fuel",
)
KIND_WORDS = Words(
    "type, kind, event, вид, тип, поді*, событи*",
    "category, class, reason, cause, activity, status, категор*, причин*, стан, состояни*",
    "vehicle, fuel, product, asset, палив*, топлив*",
)
ORDER_ID_WORDS = Words(
    "wo, order, ticket, job, наряд*, заявк*, замовлен*, заказ*, акт*",
    "",
    "type, status, desc*, date, cost, вид, тип, дата",
)
METER_REPLACED_WORDS = Words("meter replaced, new meter, meter change*, замін* одометр*, замен* одометр*", "", "")
MODEL_WORDS = Words("model, модел*", "make, марк*, type, тип", "year, рік, год")
DEPOT_WORDS = Words(
    "depot, garage, депо, гараж, парк, автопарк, автоколон*, колон*",
    "base, site, location, branch, department, підрозділ*, подразделен*, філі*, филиал*",
    "",
)
IN_SERVICE_WORDS = Words(
    "in service, commission*, експлуатац*, эксплуатац*, введен*",
    "acqui*, purchase*, deliver*, придбан*, приобрет*",
    _RETIRED,
)
RETIRED_WORDS = Words(_RETIRED, "", "")
DIAGNOSTICS_FROM_WORDS = Words(_FITTED, "", "")
DISTANCE_WORDS = Words(
    "distance, driven, travel*, trip km, trip miles, відстан*, расстоян*, пройден*",
    "mileage, km, kms, miles, hours, пробіг*, пробег*, км, мотогод*, моточас*, напрацюв*, наработк*",
    "odo*, initial, final, одометр*, спідометр*, спидометр*, показ*",
)
UNIT_WORDS = Words("uom, meter type, unit of measure, одиниц*, единиц*, од вим*, ед изм*", "unit, units")
STATUS_WORDS = Words("status, state, статус, стан, состояни*", "condition")
SINCE_WORDS = Words("since, effective, transfer*, moved, переведен*", "from, date, дата, з, с", _ENDS)
COMPONENT_WORDS = Words("part replaced, replaced part, замінен*, заменен*", "part, component, детал*, запчаст*", "cost")
POSITION_WORDS = Words("position, позиці*, позици*", "side, axle, вісь, ось", "gps, lat*, lon*")
ROAD_CALL_WORDS = Words("road call, roadcall, схід з лінії, сход с линии")
ENTERED_WORDS = Words("entered, posted, внесен*", "created, створен*, создан*")
SERVICE_WORDS = Words("service name, service type, вид то, вид обслуговування, вид обслуживания", "service")
CURRENCY_WORDS = Words("currency, валюта")


@dataclass(frozen=True)
class Column:
    """One column of a log.

    `feeds` are the facts that go wrong when its cells do. `words` are those by which `init` knows its header.
    A `derived` column is worked out by the reader and stored, and no file gives it. `since` is the workspace format
    that brought the column: a file that was loaded before then never gains it.
    """

    name: str
    kind: Kind
    meaning: str
    feeds: tuple[Basis, ...] = ()
    words: Words = Words()  # noqa: RUF009
    required: bool = False
    choices: tuple[str, ...] = ()
    derived: bool = False
    since: int = 1


@dataclass(frozen=True)
class Log:
    """A kind of record.

    `key` identifies a row that has no `id_column` value. Rows that differ in the flag `apart` never replace each
    other, whatever their key. `time` is the column that dates a record. `cell` is the column that a sheet with dates
    across its top holds in its cells. A log with `attributes` takes any further column as one to group by.
    """

    name: str
    meaning: str
    declared: tuple[Column, ...]
    key: tuple[str, ...]
    id_column: str | None = None
    apart: str | None = None
    time: str | None = None
    cell: str | None = None
    since: int = 1

    def __getitem__(self, name: str) -> Column:
        return {column.name: column for column in self.declared}[name]

    @cached_property
    def columns(self) -> dict[str, Kind]:
        """The columns that a file can give, with their kinds."""
        return {column.name: column.kind for column in self.declared if not column.derived}

    @cached_property
    def derived(self) -> dict[str, Kind]:
        """The columns that the reader works out, with their kinds."""
        return {column.name: column.kind for column in self.declared if column.derived}

    @cached_property
    def required(self) -> tuple[str, ...]:
        """The columns without which a row is rejected."""
        return tuple(column.name for column in self.declared if column.required)

    @property
    def has_attributes(self) -> bool:
        """Whether any further column of a file is an attribute to group by."""
        return "attributes" in self.derived


_USAGE, _FAILURES, _STATES, _GROUPS = (Basis.USAGE,), (Basis.FAILURES,), (Basis.STATES,), (Basis.GROUPS,)
_DURATIONS = (Basis.DURATIONS, Basis.STATES)

_VEHICLE = Column("vehicle_id", "id", "The vehicle's number, as in the other logs", (), VEHICLE_ID_WORDS, required=True)
_LABOR = Column("labor_hours", "hours", "Hours of labor", (Basis.LABOR,), LABOR_HOURS_WORDS)
_COST = Column("cost", "money", "The cost of parts and labor", (Basis.COST,), COST_WORDS)
_CURRENCY = Column("currency", "text", "The currency of the cost", (Basis.COST,), CURRENCY_WORDS, since=2)
_UNIT = Column("unit", "unit", "The row's unit: km, mi, m, h or days", _USAGE, UNIT_WORDS, since=2)
_OTHER_METER = Column(
    "is_other_meter", "flag", "The row's unit cannot be converted to the fleet's", derived=True, since=2
)
_SHEET_COLUMN = Column(
    "sheet_column", "count", "With dates across the top, the number of the cell's column", derived=True, since=2
)
_ATTRIBUTES = Column("attributes", "text", "The file's further columns, as a JSON object", _GROUPS, derived=True)

_EVENTS = Log(
    "events",
    "The table of statistics packages: failures and windows by age, with no dates",
    (
        replace(_VEHICLE, feeds=_USAGE + _FAILURES),
        Column("age", "usage", "The vehicle's usage at the event", _USAGE + _FAILURES, AGE_WORDS, required=True),
        Column(
            "event",
            "choice",
            "What happened",
            _USAGE + _FAILURES,
            KIND_WORDS,
            required=True,
            choices=("start", "failure", "end"),
        ),
        Column("count", "count", "The number of failures at this age", _FAILURES),
        _LABOR,
        _COST,
        _CURRENCY,
    ),
    key=("vehicle_id", "event"),
)
_FAILURE_LOG = Log(
    "failures",
    "One row for each failure or work order",
    (
        replace(_VEHICLE, feeds=_FAILURES),
        Column("failed_at", "time", "When the vehicle failed", _FAILURES, TIME_WORDS, required=True),
        Column("failure_id", "id", "The number of the work order", (), ORDER_ID_WORDS),
        Column("odometer", "usage", "The reading at the failure", (), ODOMETER_WORDS),
        Column("subsystem", "text", "The system that failed, such as brakes", (), SUBSYSTEM_WORDS),
        Column(
            "cause",
            "choice",
            "Why the work was needed",
            _FAILURES,
            KIND_WORDS,
            choices=("technical", "operational", "planned"),
        ),
        Column(
            "repair_class",
            "choice",
            "The size of the repair",
            (),
            KIND_WORDS,
            choices=("current", "medium", "overhaul"),
        ),
        Column("repair_started_at", "time", "When the work began", _DURATIONS, WORK_START_WORDS),
        Column("restored_at", "time", "When the vehicle was fit for service again", _DURATIONS, END_WORDS),
        Column("repair_hours", "hours", "The repair's duration, in place of its end", _DURATIONS, HOURS_WORDS),
        _LABOR,
        _COST,
        Column("description", "text", "What was wrong, in words", (), DESCRIPTION_WORDS),
        Column("is_open", "flag", "The file has a place for the repair's end, and it is empty", derived=True),
        Column("component", "text", "The part that was replaced", (), COMPONENT_WORDS, since=2),
        Column("position", "text", "Where that part sits, such as front left", (), POSITION_WORDS, since=2),
        Column("road_call", "flag", "True if the vehicle failed in service", (), ROAD_CALL_WORDS, since=2),
        Column("entered_at", "time", "When the order was entered", (), ENTERED_WORDS, since=2),
        _CURRENCY,
        Column("is_credit", "flag", "A negative cost alone, which is no failure", derived=True, since=2),
    ),
    key=("vehicle_id", "failed_at", "subsystem", "description"),
    id_column="failure_id",
    apart="is_credit",
    time="failed_at",
)
_DOWNTIME = Log(
    "downtime",
    "One row for each time that a vehicle was out of service",
    (
        replace(_VEHICLE, feeds=_STATES),
        Column("started_at", "time", "When the vehicle left service", _STATES, TIME_WORDS, required=True),
        Column("kind", "choice", "Why it was out of service", _STATES, KIND_WORDS, required=True, choices=STATES),
        Column("ended_at", "time", "When it came back; empty while it is still down", _DURATIONS, END_WORDS),
        Column("hours", "hours", "The duration, in place of the end", _DURATIONS, HOURS_WORDS),
        Column("downtime_id", "id", "The number of the record", (), ORDER_ID_WORDS),
        Column("service", "text", "The name of a numbered service", (Basis.SERVICES,), SERVICE_WORDS, since=2),
    ),
    key=("vehicle_id", "started_at", "kind"),
    id_column="downtime_id",
    time="started_at",
)
_ODOMETER = Log(
    "odometer",
    "Readings of each vehicle's odometer or hour meter",
    (
        replace(_VEHICLE, feeds=_USAGE),
        Column("read_at", "time", "When the meter was read", _USAGE, TIME_WORDS, required=True),
        Column("odometer", "usage", "What the meter showed", _USAGE, ODOMETER_WORDS, required=True),
        Column("meter_replaced", "flag", "True on the first reading of a new meter", _USAGE, METER_REPLACED_WORDS),
        _UNIT,
        _OTHER_METER,
        _SHEET_COLUMN,
    ),
    key=("vehicle_id", "read_at"),
    apart="is_other_meter",
    time="read_at",
    cell="odometer",
)
_USAGE_LOG = Log(
    "usage",
    "The distance or hours of each trip, day or month",
    (
        replace(_VEHICLE, feeds=_USAGE),
        Column("started_at", "time", "The start of the trip, day or month", _USAGE, TIME_WORDS, required=True),
        Column("usage", "usage", "The distance or hours within it", _USAGE, DISTANCE_WORDS, required=True),
        Column("ended_at", "time", "Its end; without one, a row lasts a day, a week or a month", _USAGE, END_WORDS),
        _UNIT,
        _OTHER_METER,
        _SHEET_COLUMN,
    ),
    key=("vehicle_id", "started_at"),
    apart="is_other_meter",
    time="started_at",
    cell="usage",
    since=2,
)
_STATUS = Log(
    "status",
    "Each vehicle's status, day by day or at each change",
    (
        replace(_VEHICLE, feeds=_STATES),
        Column("changed_at", "time", "The day or time from which it holds", _DURATIONS, TIME_WORDS, required=True),
        Column(
            "status",
            "choice",
            "Up, or why the vehicle is out of service",
            _DURATIONS,
            STATUS_WORDS,
            required=True,
            choices=("up", *STATES),
        ),
        _SHEET_COLUMN,
    ),
    key=("vehicle_id", "changed_at"),
    time="changed_at",
    cell="status",
    since=2,
)
_ASSIGNMENTS = Log(
    "assignments",
    "Moves between depots, and other attributes that change",
    (
        replace(_VEHICLE, feeds=_GROUPS),
        Column("since", "time", "The day from which the row's attributes hold", _GROUPS, SINCE_WORDS, required=True),
        _ATTRIBUTES,
    ),
    key=("vehicle_id", "since"),
    time="since",
    since=2,
)
_VEHICLES = Log(
    "vehicles",
    "The register: one row for each vehicle",
    (
        _VEHICLE,
        Column("model", "text", "The vehicle's model", _GROUPS, MODEL_WORDS),
        Column("depot", "text", "Where it is kept", _GROUPS, DEPOT_WORDS),
        Column("in_service", "time", "The day it entered service", _STATES, IN_SERVICE_WORDS),
        Column("retired", "time", "The day it left the fleet", _STATES, RETIRED_WORDS),
        Column("diagnostics_from", "time", "The day the improved diagnostics were fitted", (), DIAGNOSTICS_FROM_WORDS),
        _ATTRIBUTES,
    ),
    key=("vehicle_id",),
)

# A header that fits two logs is taken as the first of them.
LOGS = {
    log.name: log for log in (_EVENTS, _FAILURE_LOG, _DOWNTIME, _ODOMETER, _USAGE_LOG, _STATUS, _ASSIGNMENTS, _VEHICLES)
}
CHOICES = {column.name: column.choices for log in LOGS.values() for column in log.declared if column.choices}


def plain_name(header: str) -> str:
    """A header without its letter case and spacing: "Vehicle ID " is vehicle_id."""
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", header).casefold().strip("\ufeff \t\r\n"))
