"""Which ids are spellings of one vehicle, by `[fleet] ids` and `aliases`."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import combinations

import polars as pl

from pipelines.definitions.logs import KILOMETRES
from pipelines.warehouse.sql import Connection, execute, one_of

LOOK_ALIKES = str.maketrans("авекмнорстухії", "abekmhopctyxii")
SEPARATORS = re.compile(r"[\s\-\u2010-\u2015\u2212]+")
METERED_LOGS = ("odometer", "usage", "events")
# Two spellings conflict if more than this share of the places where their rows meet cannot be one vehicle's.
CONFLICTING_SHARE = 0.25
MOST_A_DAY = 2000
# Readings of one day may be out of order, where one log has times and the other only dates.
SAME_DAY_SLACK = 500
FEWEST_CLASHING_TRIPS = 3


@dataclass(frozen=True)
class IdRules:
    """The keys of `[fleet]` that decide which ids are one vehicle. `usage_unit` is needed to compare readings."""

    ids: str = "exact"
    aliases: dict[str, str] = field(default_factory=dict)
    usage_unit: str | None = None


@dataclass
class Spelling:
    """An id as it was written. `first_rows` gives the load and line at which each log first has it."""

    text: str
    key: int | None = None
    rows: int = 0
    first_rows: dict[str, tuple[int, int]] = field(default_factory=dict)


@dataclass
class Identities:
    """What the rules made of the ids.

    `renamed` pairs each spelling that goes by another id with that id. `unresolved` pairs each that nearly matches
    another vehicle's, and was not joined to it, with that one's.
    """

    renamed: list[tuple[Spelling, str]] = field(default_factory=list)
    unresolved: list[tuple[Spelling, str]] = field(default_factory=list)


def loose_form(vehicle_id: str) -> str:
    """An id without its case, spaces, hyphens, leading zeros, ".0" and Cyrillic look-alikes."""
    text = unicodedata.normalize("NFKC", vehicle_id).casefold().translate(LOOK_ALIKES)
    text = re.sub(r"(?<=\d)[.,]0+$", "", SEPARATORS.sub("", text))
    return re.sub(r"(?<!\d)(?<!\d[.,])0+(?=\d)", "", text)


def identify(
    connection: Connection, rows: Mapping[str, str], precedence: Mapping[int, int], rules: IdRules
) -> Identities:
    """Apply the rules to the ids in `rows`, which is the SQL of each log that has loads in force."""
    groups = _alike(connection, rows, precedence, rules)
    conflicts = _conflicts(connection, rows, groups, rules)
    joined: dict[str, str] = {}
    near: list[tuple[Spelling, Spelling]] = []
    for group in groups:
        vehicles: list[list[Spelling]] = []
        for spelling in sorted(group, key=lambda spelling: _preference(spelling, rules)):
            fitting = [one for one in vehicles if not any(_apart(spelling, other, conflicts, rules) for other in one)]
            if not fitting:
                vehicles.append([spelling])
            elif len(fitting) == 1 and rules.ids == "loose":
                fitting[0].append(spelling)
                joined[spelling.text] = fitting[0][0].text
            else:
                near += [(spelling, one[0]) for one in fitting]
    name = _Names(joined, rules.aliases)
    near_to: dict[str, set[str]] = defaultdict(set)
    for spelling, other in near:
        near_to[spelling.text].add(name[other.text])
    present = {name[spelling.text] for group in groups for spelling in group if spelling.rows}
    return Identities(
        [(one, name[one.text]) for group in groups for one in group if one.rows and name[one.text] != one.text],
        [
            (spelling, other.text)
            for spelling, other in near
            # An alias settles which vehicle a spelling is.
            if spelling.rows and spelling.text not in rules.aliases and name[other.text] in present
            if name[spelling.text] not in near_to[spelling.text]
        ],
    )


class _Names:
    """The id by which each spelling goes: that of the spelling to which it was joined, and then of its alias."""

    def __init__(self, joined: dict[str, str], aliases: dict[str, str]) -> None:
        self.joined = joined
        self.aliases = {joined.get(old, old): joined.get(new, new) for old, new in aliases.items()}

    def __getitem__(self, text: str) -> str:
        path = [self.joined.get(text, text)]
        while (following := self.aliases.get(path[-1], path[-1])) not in path:
            path.append(following)
        # Aliases that go round in a circle all take its least id.
        return min(path[path.index(following) :])


def _alike(
    connection: Connection, rows: Mapping[str, str], precedence: Mapping[int, int], rules: IdRules
) -> list[list[Spelling]]:
    """The spellings in use or in an alias, grouped by their loose form. A lone one that has no alias is left out."""
    aliased = {*rules.aliases, *rules.aliases.values()}
    keys = dict.fromkeys(aliased) | dict(execute(connection, "SELECT vehicle_id, vehicle_key FROM vehicle_keys"))
    forms = {text: loose_form(text) for text in keys}
    sharing = Counter(forms.values())
    spellings = [Spelling(text, keys[text]) for text in sorted(keys) if sharing[forms[text]] > 1 or text in aliased]
    by_key = {spelling.key: spelling for spelling in spellings if spelling.key is not None}
    for log, sql in rows.items() if by_key else ():
        first_lines = f"""SELECT vehicle_key, load_id, min(line), count(*) FROM {sql}
                          WHERE {one_of("vehicle_key", by_key)} GROUP BY ALL"""
        for key, load, line, count in sorted(execute(connection, first_lines), key=lambda row: precedence[row[1]]):
            by_key[key].rows += count
            by_key[key].first_rows[log] = load, line
    groups = defaultdict(list)
    for spelling in spellings:
        if spelling.rows or spelling.text in aliased:
            groups[forms[spelling.text]].append(spelling)
    return list(groups.values())


def _is_declared(spelling: Spelling, rules: IdRules) -> bool:
    """In the register, or declared a vehicle of its own by an alias to itself."""
    return "vehicles" in spelling.first_rows or rules.aliases.get(spelling.text) == spelling.text


def _is_metered(spelling: Spelling) -> bool:
    return any(log in spelling.first_rows for log in METERED_LOGS)


def _preference(spelling: Spelling, rules: IdRules) -> tuple[bool, bool, bool, int, str]:
    """A vehicle goes by the register's spelling, or else an alias's, the readings', or the shortest."""
    is_target = spelling.text in rules.aliases.values()
    return (
        not _is_declared(spelling, rules),
        not is_target,
        not _is_metered(spelling),
        len(spelling.text),
        spelling.text,
    )


def _apart(one: Spelling, other: Spelling, conflicts: set[frozenset[int | None]], rules: IdRules) -> bool:
    both_declared = _is_declared(one, rules) and _is_declared(other, rules)
    return both_declared or frozenset((one.key, other.key)) in conflicts


def _conflicts(
    connection: Connection, rows: Mapping[str, str], groups: list[list[Spelling]], rules: IdRules
) -> set[frozenset[int | None]]:
    """The pairs of keys whose readings cannot be those of one vehicle."""
    pairs = [(a.key, b.key) for group in groups for a, b in combinations(filter(_is_metered, group), 2)]
    if not pairs:
        return set()
    members = [(pair, key) for pair, keys in enumerate(pairs) for key in keys]
    connection.register("pairs", pl.DataFrame(members, ["pair", "vehicle_key"], orient="row"))
    tests = {"odometer": _clashing_readings, "usage": _clashing_trips, "events": _clashing_ends}
    found = (execute(connection, test(rows[log], rules)) for log, test in tests.items() if log in rows)
    return {frozenset(pairs[pair]) for result in found for (pair,) in result}


def _clashing_readings(rows: str, rules: IdRules) -> str:
    """Wherever the spelling changes, one vehicle's odometer rises by a distance that it could have covered."""
    factors = " ".join(f"WHEN '{unit}' THEN {factor}" for unit, factor in KILOMETRES.items())
    factor = f"CASE coalesce(r.unit, loads.unit, '{rules.usage_unit or 'km'}') {factors} ELSE 1 END"
    return f"""
        WITH readings AS (
            SELECT pair, vehicle_key, read_at, meter_replaced, odometer * {factor} AS reading,
                   coalesce(is_other_meter, false) AS meter
            FROM {rows} r JOIN pairs USING (vehicle_key) JOIN loads USING (load_id)
        ), changes AS (
            SELECT pair, reading - lag(reading) OVER series AS rise,
                   epoch(read_at - lag(read_at) OVER series) / 86400 AS days
            FROM readings WINDOW series AS (PARTITION BY pair, meter ORDER BY read_at, reading)
            QUALIFY vehicle_key <> lag(vehicle_key) OVER series AND meter_replaced IS NOT TRUE
        )
        SELECT pair FROM changes GROUP BY pair
        HAVING avg((
            rise < CASE WHEN days < 1 THEN -{SAME_DAY_SLACK} ELSE -1 END OR rise > {MOST_A_DAY} * ceil(days + 1e-6)
        )::INTEGER) > {CONFLICTING_SHARE}"""


def _clashing_trips(rows: str, rules: IdRules) -> str:
    """One vehicle does not keep starting two different trips at one time."""
    return f"""
        WITH starts AS (
            SELECT pair, count(DISTINCT vehicle_key) > 1 AND min(usage) < max(usage) AS clash
            FROM {rows} JOIN pairs USING (vehicle_key) GROUP BY pair, started_at, is_other_meter
        )
        SELECT pair FROM starts GROUP BY pair
        HAVING count_if(clash) >= {FEWEST_CLASHING_TRIPS} AND avg(clash::INTEGER) > {CONFLICTING_SHARE}"""


def _clashing_ends(rows: str, rules: IdRules) -> str:
    """One vehicle's observation ends once in a file."""
    return f"""SELECT DISTINCT pair FROM {rows} JOIN pairs USING (vehicle_key) WHERE event = 'end'
               GROUP BY pair, load_id HAVING count(DISTINCT vehicle_key) > 1"""
