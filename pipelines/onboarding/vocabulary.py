"""What depots call things, in English, Ukrainian and Russian. `*` stands for any ending."""

import re
from functools import cache

# For each role: words that settle it, words that suggest it, and words that rule it out.
_NOT_OWN = (
    "prev*, prior, last, next, due, posted, printed, exported, modified, попередн*, наступн*, предыдущ*, следующ*"
)
_ENDS = (
    "end, ended, finish*, close*, complet*, restor*, return*, releas*, to, until, back, "
    "закінч*, заверш*, закрит*, кінець, віднов*, оконч*, закрыт*, конец, восстанов*, выход*, вихід, по, до"
)
_FITTED = "diagnos*, діагност*, диагност*"
_RETIRED = "retire*, dispos*, sold, withdrawn, scrap*, списан*, вибут*, выбыт*"
HEADERS = {
    "vehicle_id": (
        "vehicle*, veh, bus, truck, asset, equipment, fleet no, fleet number, unit no, unit id, unit number, "
        "гаражн*, гар, бортов*, борт, автомобіл*, автомобил*, авто, тз, тс, машин*, автобус*, інвентарн*, инвентарн*",
        "unit, machine, car, plate, reg, rego, registration, vin, loco*, держ*, гос*, технік*, техник*, номер, id, код",
        "type, class, model, make, desc*, year, driver, card, order, wo, status, group, "
        "тип, модел*, марк*, воді*, водит*, карт*, наряд*, заявк*, заказ*, замовлен*, п/п, з/п",
    ),
    "time": (
        "open*, fail*, report*, start*, from, begin*, out, down, trans*, read*, "
        "відкрит*, відмов*, почат*, поломк*, открыт*, отказ*, начал*, заправк*, заїзд*, заезд*",
        "date, day, when, time*, created, month, дата, день, час, время, місяць, месяц, з, с",
        f"{_NOT_OWN}, {_ENDS}",
    ),
    "end": (_ENDS, "in", _NOT_OWN),
    "work_start": ("repair start*, work start*, start*, почат*, начал*", "", f"{_NOT_OWN}, {_ENDS}"),
    "odometer": (
        "odo*, mileage, meter, hubo*, smu, engine hours, hour meter, kilomet*, "
        "одометр*, спідометр*, спидометр*, пробіг*, пробег*, мотогод*, моточас*, напрацюв*, наработк*",
        "km, kms, miles, mi, reading, км, показ*",
        f"{_NOT_OWN}, trip, driven, since, per, daily, distance, добов*, суточн*, за",
    ),
    "age": ("age, вік, возраст, напрацюв*, наработк*", "miles, km, hours, days, time, пробіг*, пробег*", "labo*"),
    "labor_hours": (
        "labo*, man hours, manhours, mech* hours, трудо*, люд*, чел*, нормо*",
        "",
        "cost, rate, amount, вартіст*, стоимост*, сум*",
    ),
    "hours": (
        "duration, downtime, down hours, repair hours, repair time, тривал*, длительн*, продолжит*, прост*",
        "hours, hrs, годин*, год, часы, часов",
        "labo*, man, engine, meter, min*, days, трудо*, люд*, чел*, нормо*, мото*, хв*, мин*, дн*",
    ),
    "cost": (
        "total cost, cost total, всього, всего, загальн*, общ*",
        "cost, amount, total, вартіст*, стоимост*, сума, сумма, витрати, затраты",
        "cent*, unit, per, hours, code",
    ),
    "subsystem": (
        "subsystem, system, component, assembly, vmrs, систем*, підсистем*, подсистем*, агрегат*, вузол, узел",
        "",
        "cost, status",
    ),
    "description": (
        "desc*, complaint, defect*, fault*, problem, symptom*, опис*, несправн*, неисправн*, дефект*",
        "text, shorttext, note*, comment*, remark*, work done, "
        "примітк*, примечан*, комент*, коммент*, зміст, содержан*",
        "vehicle, asset, product, fuel",
    ),
    "kind": (
        "type, kind, event, вид, тип, поді*, событи*",
        "category, class, reason, cause, activity, status, категор*, причин*, стан, состояни*",
        "vehicle, fuel, product, asset, палив*, топлив*",
    ),
    "order_id": (
        "wo, order, ticket, job, наряд*, заявк*, замовлен*, заказ*, акт*",
        "",
        "type, status, desc*, date, cost, вид, тип, дата",
    ),
    "meter_replaced": ("meter replaced, new meter, meter change*, замін* одометр*, замен* одометр*", "", ""),
    "model": ("model, модел*", "make, марк*, type, тип", "year, рік, год"),
    "depot": (
        "depot, garage, депо, гараж, парк, автопарк, автоколон*, колон*",
        "base, site, location, branch, department, підрозділ*, подразделен*, філі*, филиал*",
        "",
    ),
    "in_service": (
        "in service, commission*, експлуатац*, эксплуатац*, введен*",
        "acqui*, purchase*, deliver*, придбан*, приобрет*",
        _RETIRED,
    ),
    "retired": (_RETIRED, "", ""),
    "diagnostics_from": (_FITTED, "", ""),
}

# Words in a file's name, its sheet's name or its headers that tell what it records.
TOPICS = {
    "odometer": "fuel*, pump, gallon*, litre*, liter*, card, transaction*, telemat*, gps, readings, odometer*, "
    "mileage, waybill*, заправ*, палив*, топлив*, літр*, литр*, азс, пмм, гсм, подорожн*, шлях*, путев*",
    "failures": "fail*, breakdown*, defect*, fault*, repair*, order*, wo, workshop, complaint*, "
    "відмов*, отказ*, поломк*, несправн*, неисправн*, ремонт*, наряд*, заявк*",
    "downtime": "downtime, outage*, off road, vor, простій, простої, простою, простой, простои, простоя",
}
UNITS = {
    "h": "engine hours, hour meter, smu, hours, hrs, мотогод*, моточас*, м/г, м/ч",
    "km": "km, kms, kilomet*, км, кілометр*, километр*",
    "mi": "mi, mile, miles, мил*",
    "days": "days, днів, дней",
}

# The first entry that matches a value wins.
VALUES = {
    "kind": {
        "waiting": "wait*, await*, hold, очікуван*, ожидан*",
        "storage": "stor*, mothball*, laid up, lay up, reserve, зберіган*, хранен*, консервац*, резерв*",
        "diagnostic": "inspect*, diagnos*, check*, mot, огляд*, техогляд*, діагност*, контрол*, осмотр*, техосмотр*, "
        "диагност*, д 1, д 2",
        "repair": "repair*, breakdown*, road call*, roadcall*, correct*, unsched*, unplan*, fail*, defect*, fault*, "
        "overhaul*, accident*, collision*, cm, ремонт*, капремонт*, пр, тр, кр, відмов*, отказ*, поломк*, дтп, "
        "позаплан*, внеплан*",
        "maintenance": "pm, service*, servicing, maint*, prevent*, sched*, plan*, то, сто, ето, сезонн*, "
        "обслугов*, техобслугов*, обслужив*, техобслужив*, план*",
    },
    "cause": {
        "operational": "accident*, collision*, crash*, vandal*, misuse, abuse, driver*, operation*, "
        "дтп, аварія, авария, експлуатац*, эксплуатац*, воді*, водит*",
        "technical": "technical, wear*, mechanical, технічна, техническая, знос*, износ*",
    },
    "repair_class": {
        "overhaul": "overhaul*, rebuild*, major, кр, капіт*, капит*, капремонт*",
        "medium": "medium, intermediate, ср, середн*, средн*",
        "current": "current, minor, running, пр, тр, поточн*, текущ*",
    },
    "event": {
        "start": "start*, begin*, entry, почат*, начал*",
        "end": "end, censor*, suspen*, кінець, конец, цензур*",
        "failure": "fail*, repair*, replace*, відмов*, отказ*, ремонт*, замін*, замен*",
    },
}
VOID_STATUS = "cancel*, void*, deleted, rejected, скасован*, анульован*, отмен*, аннулир*"
NO_VEHICLE = ("0", "00", "000", "0000", "-", "?", "n/a", "none", "null", "unknown")


def words(text: str) -> str:
    """Lower-case words with single spaces: "BscStartDate" is "bsc start date"."""
    spaced = re.sub(r"(?<=[a-zа-яіїє])(?=[A-ZА-ЯІЇЄ])|(?<=[A-Z])(?=[A-Z][a-z]{2})|(?<=[^\W\d])(?=\d)", " ", text)
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))


@cache
def _pattern(keywords: str) -> re.Pattern[str]:
    parts = (r"\w*\s?".join(map(words, keyword.split("*"))).removesuffix(r"\s?") for keyword in keywords.split(", "))
    return re.compile(rf"\b(?:{'|'.join(parts)})\b" if keywords else "$^.")


def mentions(text: str, keywords: str) -> bool:
    return bool(_pattern(keywords).search(words(text)))


def header_score(title: str, role: str) -> int:
    """2 for a word that settles it, 1 for one that suggests it, and -1 for one that rules it out."""
    sure, likely, never = HEADERS[role]
    return -1 if mentions(title, never) else 2 if mentions(title, sure) else int(mentions(title, likely))


def meaning_of(value: str, column: str) -> str | None:
    # PM01 and its kin are order types whose meaning each site sets, and often mean a repair.
    if re.fullmatch(r"(?i)pm\d\d", value.strip()):
        return None
    return next((name for name, keywords in VALUES[column].items() if mentions(value, keywords)), None)
