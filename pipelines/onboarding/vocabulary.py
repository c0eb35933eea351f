"""What depots write in cells and in the names of files, in English, Ukrainian and Russian. `*` stands for any ending.

The words of headers are in `definitions/header_words.py`.
"""

import re
from functools import cache, lru_cache

from pipelines.definitions.header_words import Words
from pipelines.definitions.logs import CHOICES
from pipelines.ingest.grid import FLAGS

SURE, LIKELY, UNKNOWN, NEVER = 2, 1, 0, -1

# Words in the name of a file or sheet, or in a title above the header, that tell what it records.
TOPICS = {
    "usage": "mileage, odo*, km, kms, kilomet*, miles, distance*, trip*, waybill*, usage, meter*, reading*, пробіг*, "
    "пробег*, км, одометр*, спідометр*, спидометр*, подорожн*, шлях*, путев*, рейс*, мотогод*, моточас*, напрацюв*, "
    "наработк*",
    "fuel": "fuel*, gallon*, litre*, liter*, diesel, заправ*, палив*, пальн*, топлив*, літр*, литр*, азс, пмм, гсм",
    "money": "cost*, spend*, expens*, revenue, budget, витрат*, затрат*, вартіст*, стоимост*, виручк*, выручк*",
    "failures": "fail*, breakdown*, defect*, fault*, repair*, order*, workorder*, wo, workshop, road call*, "
    "roadcall*, відмов*, отказ*, поломк*, несправн*, неисправн*, дефект*, ремонт*, наряд*, заявк*, сход*",
    "services": "pm, pms, preventive, preventative, scheduled, planned, inspection*, mot, то, техогляд*, техосмотр*, "
    "техобслугов*, техобслужив*, планов*",
    "upkeep": "service*, servicing, maintenance, обслугов*, обслужив*",
    "downtime": "downtime, outage*, off road, vor, простій, простої, простою, простой, простои, простоя",
    "moves": "transfer*, move*, assign*, allocat*, переведен*, перевод*, переміщ*, перемещ*, закріпл*, закрепл*",
    "other": "fine, fines, toll*, parking, wash*, insur*, licen*, payroll, штраф*, мийк*, мойк*, страхов*",
}

_WAITING = "wait*, await*, on hold, no parts, очікуван*, очікує, ожидан*, ожидает"
_STORAGE = "storage, stored, mothball*, laid up, lay up, зберіган*, хранен*, консервац*"
_INSPECTION = (
    "inspect*, insp, diagnos*, check*, mot, огляд*, техогляд*, діагност*, контрол*, осмотр*, техосмотр*, диагност*, "
    "д 1, д 2"
)
_ACCIDENT = "accident*, collision*, crash*, vandal*, misuse, abuse, дтп, аварія, авария, вандал*"
_UNPLANNED = (
    "non sched*, nonsched*, not sched*, unsched*, unplan*, non plan*, not plan*, non pm, non routine, correct*, "
    "reactive, emergenc*, breakdown*, break down, broke*, road call*, roadcall*, roadside, fail*, defect*, fault*, "
    "won t start, no start, brk, emg, emerg, зламан*, сломан*, malfunction*, cm, em, bd, позаплан*, непланов*, "
    "не планов*, внеплан*, аварійн*, аварийн*, відмов*, отказ*, поломк*, несправ*, неисправ*, не справн*, "
    "не исправ*, схід, сход"
)
_PLANNED = (
    "pm, pmi, ppm, pma, pmb, pmc, prevent*, sched*, plan*, routine, periodic, annual, campaign, recall, prev, то, "
    "ето, що, ео, со, сто, ппр, сезонн*, план*, регламент*, профілакт*, профилакт*"
)
_REPAIR = (
    "repair*, rep, rpr, mechanical, mech, technical, fix, overhaul*, ремонт*, рем, капремонт*, пр, тр, кр, поточн*, "
    "текущ*, заявочн*, заявков*, капітальн*, капитальн*"
)
_SERVICE = (
    "svc, service, services, servicing, maint*, oil change, lube, обслугов*, техобслугов*, обслужив*, техобслужив*"
)
_NOT_WORKSHOP = (
    "traffic, congestion, weather, diver*, security, passenger*, clean*, wash*, unsanitary, late, delayed, blocked, "
    "хвороб*, болезн*, held, затор*, пробк*, погод*, перекрит*, перекрыт*, мийк*, мойк*, пасажир*, пассажир*"
)

# For each kind of category, its meanings. The first entry that matches a value wins, so "Unscheduled maintenance" is
# a repair, "Planned repair" is maintenance, and "Not available" is not up.
MEANINGS: dict[str, tuple[tuple[str, str], ...]] = {
    "work": (
        ("waiting", _WAITING),
        ("storage", _STORAGE),
        ("accident", f"{_ACCIDENT}, operational"),
        ("unrelated", "emergency services, medical, police"),
        ("repair", _UNPLANNED),
        ("diagnostic", _INSPECTION),
        ("maintenance", _PLANNED),
        ("repair", _REPAIR),
        ("maintenance", _SERVICE),
        ("unrelated", _NOT_WORKSHOP),
    ),
    "status": (
        ("waiting", _WAITING),
        ("storage", f"{_STORAGE}, retired, sold, disposed, списан*"),
        ("repair", f"{_UNPLANNED}, {_ACCIDENT}"),
        ("diagnostic", _INSPECTION),
        ("maintenance", _PLANNED),
        ("repair", f"{_REPAIR}, shop, workshop, down, vor, oos, off road, out of service"),
        ("down", "not, non, un*, inactive, не, прост*"),
        (
            "up",
            "up, in service, active, avail*, operat*, running, working, ok, ready, in use, on road, on route, "
            "on the road, roadworthy, маршрут*, serviceable, fit, idle, spare, standby, reserve, parked, day off, "
            "лінії, лінія, линии, линия, справн*, исправ*, робот*, работ*, працю*, експлуат*, эксплуат*, рейс*, "
            "готов*, резерв*, вихідн*, выходн*",
        ),
        ("maintenance", _SERVICE),
    ),
    "order": (
        (
            "void",
            "can, canc*, cncl, cxl, void*, delet*, reject*, declin*, duplicate*, abandon*, withdrawn, not required, "
            "скасов*, анульов*, відхил*, відмін*, видален*, отмен*, аннулир*, отклон*, удален*, отказ, відмова",
        ),
        (
            "real",
            "clos*, clsd, comp*, done, finish*, open*, new, progress, inprg, wip, appr*, wappr, wmatl, pend*, "
            f"active, resolv*, fixed, invoiced, paid, posted, released, teco, noco, assigned, started, {_WAITING}, "
            "закрит*, закрыт*, викон*, выполн*, заверш*, відкрит*, открыт*, нов*, робот*, работ*, проведен*, "
            "оплач*, усун*, устран*",
        ),
    ),
    "cause": (
        ("operational", f"{_ACCIDENT}, driver*, operation*, експлуатац*, эксплуатац*, воді*, водит*"),
        ("technical", "technical, wear*, mechanical, технічна, техническая, знос*, износ*"),
        ("planned", "planned"),
    ),
    "repair_class": (
        ("overhaul", "overhaul*, rebuild*, кр, капіт*, капит*, капремонт*"),
        ("medium", "medium repair, intermediate, ср, середн* ремонт, средн* ремонт"),
        ("current", "current, running, пр, тр, поточн*, текущ*"),
    ),
    "event": (
        ("start", "start*, begin*, entry, почат*, начал*"),
        ("end", "end, censor*, suspen*, кінець, конец, цензур*"),
        ("failure", "fail*, repair*, replace*, відмов*, отказ*, ремонт*, замін*, замен*"),
    ),
}
# A description with one of these tells of planned work. "Check" or "service" alone would also fit a fault.
PLANNED_WORK = (
    "pm, pmi, preventive, preventative, scheduled, routine, periodic, oil change, oil and filter*, oil service, "
    "annual, mot, km service, mile service, a service, b service, service a, service b, то 1, то 2, то 3, планов*, "
    "сезонн*, техобслугов*, техобслужив*, технічне обслуговування, техническое обслуживание, заміна оливи, "
    "замена масла, техогляд, техосмотр, safety inspection, weekly, monthly"
)
# What people type into a column of marks, beside the words that the reader knows for true and false.
MARKS = FLAGS | dict.fromkeys(["+", "✓", "✔", "v", "х", "*"], True)
ROAD_CALLS = "road call*, roadcall*, roadside, схід, сход"
NO_VEHICLE = ("0", "00", "000", "0000", "?", "unknown")


@lru_cache(maxsize=50_000)
def words(text: str) -> str:
    """Lower-case words with single spaces: "BscStartDate" is "bsc start date"."""
    spaced = re.sub(r"(?<=[a-zа-яіїє])(?=[A-ZА-ЯІЇЄ])|(?<=[A-Z])(?=[A-Z][a-z]{2})|(?<=[^\W\d])(?=\d)", " ", text)
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold().replace("ё", "е")))


@cache
def _pattern(keywords: str) -> re.Pattern[str]:
    parts = (r"\w*\s?".join(map(words, keyword.split("*"))).removesuffix(r"\s?") for keyword in keywords.split(", "))
    return re.compile(rf"\b(?:{'|'.join(parts)})\b" if keywords else "$^.")


def mentions(text: str, keywords: str) -> bool:
    """Whether the text has one of the keywords, which have commas between them."""
    return bool(_pattern(keywords).search(words(text)))


def header_score(title: str, known: Words) -> int:
    """SURE for a word that settles it, LIKELY for one that suggests it, NEVER for one that rules it out."""
    if mentions(title, known.never):
        return NEVER
    return SURE if mentions(title, known.sure) else LIKELY if mentions(title, known.likely) else UNKNOWN


def meaning_of(value: str, category: str) -> str | None:
    """What a cell means as a value of one of the categories in `MEANINGS`, if that is known."""
    # PM01 and its kin are order types whose meaning each site sets, and often mean a repair.
    if re.fullmatch(r"(?i)z?pm\d\d", value.strip()):
        return None
    if category in ("cause", "repair_class") and value.lower() in CHOICES[category]:
        return value.lower()
    # ТО is often typed with Latin letters.
    value = re.sub(r"^[TТ][OО](?=[ -]?\d?$)", "ТО", value)
    return next((name for name, keywords in MEANINGS[category] if mentions(value, keywords)), None)
