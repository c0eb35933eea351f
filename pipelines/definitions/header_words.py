"""The words in a header by which `init` knows a column, in English, Ukrainian and Russian.

A word is one piece of evidence: `init` also weighs what the column holds.
"""

from typing import NamedTuple


class Words(NamedTuple):
    """Keywords with commas between them, where `*` stands for any ending.

    A `sure` word settles what a column is, a `likely` one suggests it, and a `never` one rules it out.
    """

    sure: str = ""
    likely: str = ""
    never: str = ""


PREVIOUS = "prev*, prior, last, old, former, попередн*, минул*, стар, старе, предыдущ*, прошл*, старое, прежн*"
ESTIMATED = (
    "due, est, estim*, expect*, plan, planned, sched*, targ*, promis*, deadline, eta, next, required, sla, "
    "forecast, budget*, quote*, standard, норма, план*, очікуван*, термін, наступн*, ожидаем*, срок, следующ*, "
    "прогноз*"
)
PAPERWORK = (
    "post, posted, posting, printed, exported, modified, updated, invoice*, paid, billed, approv*, sync*, оплат*, "
    "рахун*, затвердж*, счет*, утвержд*, проведен*, signed, filed, підписан*, подписан*, акт, акта"
)
_BACK = (
    "back, restor*, return*, releas*, repaired, fixed, resolved, ready, in service, rts, on road, up, віднов*, "
    "поверн*, усун*, виход*, вихід, випуск*, готов*, восстанов*, возвра*, устран*, выход*, выпуск*, handed, "
    "collected, вийш*, вышел, видан*, выдан*, відремонт*, отремонт*"
)
_ENDS = (
    "end, ended, ending, finish*, actfinish, complet*, done, to, until, stop, arriv*, final, закінч*, заверш*, "
    "кінець, кінц*, викона*, прибут*, оконч*, конец, конц*, выполн*, прибыт*, по, до"
)
CLOSED = "clos*, закрит*, закрыт*"
_MONEY = "cost*, price, rate, amount, charge*, вартіст*, стоимост*, сум*, ціна, цена"
_FUEL = "fuel*, litre*, liter*, gallon*, gal, mpg, палив*, пальн*, топлив*, літр*, литр*, пмм, гсм"
_PEOPLE = (
    "driver*, operator*, mechanic, technician, tech, fitter, inspector, employee, crew, user, by, author, "
    "assigned*, foreman, supervisor, воді*, водит*, механік*, механик*, виконав*, исполнит*, майст*, мастер*, "
    "слюсар*, слесар*, автор, відповідальн*, ответствен*, диспетчер*, піб, фио"
)
_RIDERS = (
    "passenger*, pupil*, student*, rider*, child*, kids, on bus, on the bus, on board, пасажир*, пассажир*, учні*, "
    "учени*"
)
_RETIRED = "retire*, dispos*, sold, withdrawn, scrap*, decommission*, списан*, вибут*, выбыт*"
_NUMBERED = "no, nr, num, number, id, code, qty, quantity, count, номер, код, кільк*, колич*"

VEHICLE_ID = Words(
    "vehicle*, veh, bus, busno, truck, lorry, van, coach, tram, tractor, asset*, equip*, eq, fleet no, "
    "fleet number, fleet id, unit no, unit id, unit number, unit name, plate, reg no, rego, registration, гаражн*, "
    "гар, бортов*, борт, автомобіл*, автомобил*, авто, а м, тз, тс, машин*, автобус*, інвентарн*, инвентарн*, інв, "
    "инв, транспорт*, держ*, гос*, тролейбус*, троллейбус*, вагон*, обладнан*, оборудован*, рухом* склад*, "
    "подвижн* состав*, номерн* знак*, рег знак*",
    "unit, fleet, machine, plant, car, reg, vin, loco*, object, name, технік*, техник*, об єкт, объект, номер, id, код",
    "type, class, model, make, year, card, order, wo, status, group, route, count, age, hours, km, miles, odo*, "
    f"{_PEOPLE}, {_RIDERS}, тип, модел*, марк*, карт*, наряд*, заявк*, заказ*, замовлен*, маршрут*, п/п, з/п",
)
TIME = Words(
    "open*, fail*, report*, start*, actstart, from, begin*, out, down, off, trans*, read*, occur*, raised, depart*, "
    "malfunct*, breakdown, broke*, відкрит*, відмов*, почат*, поломк*, открыт*, отказ*, начал*, заправк*, заїзд*, "
    "заезд*, виїзд*, выезд*, схід, сход*, постав*, постанов*, звернен*, обращен*, виявлен*, обнаруж*, stopped, "
    "received, booked, зупин*, останов*, прийнят*, принят*, став, встал",
    "date*, day, when, time*, created, month, period, week*, changed, since, effective, дата, день, час, время, "
    "місяць, месяц, період, период, тиждень, неделя, з, с",
    f"{PREVIOUS}, {ESTIMATED}, {PAPERWORK}, {_BACK}, {_ENDS}, {CLOSED}",
)
# A vehicle is often back days before its order is closed.
END = Words(f"{_BACK}, {_ENDS}", f"in, out, {CLOSED}, виїзд*, выезд*", f"{PREVIOUS}, {ESTIMATED}, {PAPERWORK}")
WORK_START = Words(
    "start*, actstart, began, begun, почат*, начал*", "", f"{PREVIOUS}, {ESTIMATED}, {PAPERWORK}, {_ENDS}"
)
ENTERED = Words("entered, entry, logged, recorded, keyed, внесен*, введен*, ввод*", "creat*, posted, створен*, создан*")
SINCE = Words("since, effective, transfer*, moved, assigned, переведен*, перевод*", "from, date, дата, з, с", _ENDS)

ODOMETER = Words(
    "odo*, meter, hubo*, smu, reading, clock, counter, speedo*, одометр*, спідометр*, спидометр*, показ*, "
    "лічильник*, счетчик*",
    "mileage, kilomet*, km, kms, miles, mi, engine hours, пробіг*, пробег*, км, кілометр*, километр*, мотогод*, "
    "моточас*, напрацюв*, наработк*, distance",
    f"{ESTIMATED}, {_MONEY}, {_FUEL}, since, per, speed, швидк*, скорост*",
)
DISTANCE = Words(
    "distance, dist, driven, travel*, km run, miles run, trip km, trip miles, usage, відстан*, расстоян*, пройден*",
    "mileage, kilomet*, km, kms, miles, mi, engine hours, operating hours, hours worked, hours run, run* hours, "
    "run, covered, length, наїзд, наезд, пробіг*, пробег*, км, кілометр*, километр*, мотогод*, моточас*, напрацюв*, "
    "наработк*",
    f"{ESTIMATED}, {_MONEY}, {_FUEL}, per, speed, km h, since, ytd, швидк*, скорост*, км год, км ч, ткм, т км, 100",
)
AGE = Words("age, вік, возраст, напрацюв*, наработк*", "miles, km, hours, days, time, пробіг*, пробег*", "labo*")
UNIT = Words("uom, meter type, unit of measure, одиниц*, единиц*, од вим*, ед изм*", "unit, units")
METER_REPLACED = Words("meter replaced, new meter, meter change*, замін* одометр*, замен* одометр*")

_LABOR = (
    "праці, hours booked, tech hrs, labo*, man hours, manhours, man hrs, mech* hours, wrench, actlab*, lab hrs, "
    "трудо*, люд*, чел*, нормо*, н ч"
)
LABOR_HOURS = Words(_LABOR, "", f"{_MONEY}, total, {ESTIMATED}, estlab*")
HOURS = Words(
    "duration, dur, downtime, down, repair hours, repair time, off road, out of service, vor, ttr, elapsed, "
    "in shop, тривал*, длительн*, продолжит*, прост*, час ремонту, время ремонта, в ремонт*, у ремонт*, outage, "
    "stoppage, time lost",
    "hours, hrs, minutes, mins, days, годин*, год, часы, часов, хвилин*, минут*, днів, дней",
    f"{_LABOR}, {_MONEY}, {ESTIMATED}, engine, meter, delay*, gap, late, idle, since, мото*, затрим*, задерж*, опозд*",
)
COST = Words(
    "total cost, cost total, total amount, grand total, line total, всього, всего, разом, итого, загальн*, общ*",
    "cost*, amount, total, subtotal, price, charge*, spend, spent, вартіст*, стоимост*, сума, сумма, витрати, "
    "затраты, value, net, сплати, оплате",
    "cent*, unit, per, hours, hrs, time, downtime, km, miles, mileage, odo*, meter, code, fuel, purchase, пробіг*, "
    f"пробег*, reading, distance, праці, {ESTIMATED}",
)
# A cost that is one part of the whole.
PART_OF_COST = Words("part*, labo*, material*, outside, sublet, запчаст*, матеріал*, материал*, робіт, робот*, работ*")
CURRENCY = Words("currency, ccy, валюта")

SUBSYSTEM = Words(
    "subsystem, system, assembly, vmrs, систем*, підсистем*, подсистем*, агрегат*, вузол, узел",
    "component",
    f"status, {_MONEY}",
)
DESCRIPTION = Words(
    "desc*, complaint, defect*, fault*, problem, symptom*, issue, failure, опис*, несправн*, неисправн*, дефект*, "
    "поломк*, скарг*, жалоб*",
    "text, shorttext, note*, comment*, remark*, detail*, summary, work, task, reason, repair, примітк*, примечан*, "
    "комент*, коммент*, зміст, содержан*, причин*, робот*, робіт, работ*",
    f"vehicle, asset, equipment, product, fuel, status, {_PEOPLE}",
)
KIND = Words(
    "type, worktype, kind, event, incident, вид, тип, поді*, событи*, інцидент*, инцидент*",
    "category, class*, reason, cause, activity, nature, категор*, причин*, характер",
    f"vehicle, bus, product, asset, equipment, meter, payment, тз, тс, {_FUEL}",
)
STATUS = Words(
    "status, state, статус, стан, состояни*", "condition, availability, disposition, stage, готовн*, етап, этап"
)
ORDER_ID = Words(
    "wo, wonum, ro, order, ticket, job, notification, request, наряд*, заявк*, замовлен*, заказ*, акт, акта, акту",
    "ref, reference, number, id, document, doc, invoice, номер, документ*",
    f"type, status, desc*, date, yr, year, line, part, вид, тип, дата, п/п, з/п, {_MONEY}, {_PEOPLE}",
)
COMPONENT = Words(
    "part* replaced, replaced part*, part* changed, part* fitted, component replaced, замінен*, заменен*",
    "part, component, детал*, запчаст*",
    f"{_MONEY}, {_NUMBERED}, total",
)
POSITION = Words("position, pos, позиці*, позици*", "side, axle, wheel, вісь, ось, сторона", "gps, lat*, lon*")
ROAD_CALL = Words(
    "road call, roadcall, roadside, towed, tow, in service failure, схід, сход, на лінії, на линии, буксир*"
)
SERVICE = Words("service name, service type, service level, pm type, pm level, вид то", "service, обслугов*, обслужив*")

MODEL = Words("model, модел*", "make, марк*, type, тип", "year, рік, год")
DEPOT = Words(
    "depot, garage, депо, гараж, парк, автопарк, автоколон*, колон*",
    "base, site, yard, location, branch, division, department, підрозділ*, подразделен*, філі*, филиал*",
    f"from, {PREVIOUS}, звідки, откуда, з, из",
)
IN_SERVICE = Words(
    "in service, commission*, експлуатац*, эксплуатац*, введен*",
    "acqui*, purchase*, deliver*, придбан*, приобрет*",
    _RETIRED,
)
RETIRED = Words(_RETIRED)
DIAGNOSTICS_FROM = Words("diagnos*, діагност*, диагност*")

# Columns that do not tell whether a row is a failure, nor how far a vehicle ran.
BESIDE_THE_POINT = Words(
    f"{_PEOPLE}, {_RIDERS}, {_FUEL}, route, line, direction, bound, location, place, stop, address, city, shift, "
    "vendor, supplier, contractor, shop, workshop, bay, customer, company, priority, severity, urgency, warranty, "
    "day, weekday, week, month, year, yr, card, account, speed, lat*, lon*, qty, quantity, unit, uom, currency, "
    "weight, маршрут*, місце, место, адрес*, зміна, смена, постачальн*, поставщ*, контрагент*, організац*, "
    "организац*, склад, пріоритет*, приоритет*, гарант*, карт*, швидк*, скорост*, кільк*, колич*, місяць, месяц, "
    "рік, валюта"
)
FAULT_CODE = Words("spn, fmi, dtc, fault code, error code, trouble code, lamp, alarm, код помилки, код ошибки")
