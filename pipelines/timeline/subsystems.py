"""Subsystems from free text, by keyword."""

import re
from collections.abc import Mapping, Sequence

import polars as pl

from pipelines.definitions.config import Subsystems

UNMATCHED = "unmatched"
# The first rule that matches wins, so the specific come before the general: an "oil leak at brake" is brakes.
STARTER: dict[str, str] = {
    "climate": "a/c, aircon*, air con*, hvac, heater*, defrost*, кондиц*, опален*, отоп*, пічк*, печк*",
    "brakes": "brak*, abs, caliper*, retarder*, гальм*, тормоз*, колодк*",
    "tires": "tire, tires, tyre*, wheel*, puncture*, шин, шина, шини, шины, колес*, коліс*",
    "steering": "steer*, tie rod*, kingpin*, керм*, рул*",
    "suspension": "suspension*, shock*, leaf spring*, strut*, підвіс*, подвес*, амортиз*, ресор*, рессор*",
    "transmission": "transmission*, gearbox*, clutch*, differential*, driveshaft*, axle*, final drive*, pto, "
    "кпп, коробк*, зчеплен*, сцеплен*, кардан*, трансміс*, трансмис*",
    "cooling": "radiator*, coolant*, cooler*, thermostat*, water pump*, overheat*, fan, "
    "радіатор*, радиатор*, охолод*, охлажд*, антифриз*, перегр*",
    "fuel": "fuel*, inject*, палив*, топлив*, форсунк*, тнвд, пнвт",
    "exhaust": "exhaust*, muffler*, dpf, egr, adblue, вихлоп*, выхлоп*, глушник*, глушител*",
    "electrical": "batter*, alternator*, starter*, jump start*, wir*, fuse*, light*, lamp*, headl*, electric*, horn, "
    "relay*, акумул*, аккумул*, акб, генератор*, стартер*, проводк*, фара, фари, фары, електр*, электр*",
    "hydraulics": "hyd*, гідр*, гидр*",
    "engine": "engine*, eng, turbo*, piston*, crank*, misfir*, двигун*, двигател*, двз, двс, турб*",
    "body": "door*, window*, windscreen*, windshield*, mirror*, seat*, bumper*, wiper*, body*, cab, "
    "двер*, кузов*, кабін*, кабин*, скло, стекл*, дзеркал*, зеркал*, сидін*, сиден*",
}


def _pattern(keywords: Sequence[str]) -> str:
    """Whole words, in any letter case; `*` stands for any ending."""
    words = (
        r"\s+".join(re.escape(part).replace(r"\*", r"\w*") for part in keyword.lower().split()) for keyword in keywords
    )
    return rf"(?:^|\W)(?:{'|'.join(words)})(?:\W|$)"


def classify(descriptions: pl.Series, settings: Subsystems) -> pl.Series:
    """The subsystem of each description, or null where there is no description or no rule at all.

    The fleet's own rules come first, in their order.
    """
    starter: Mapping[str, Sequence[str]] = {name: words.split(", ") for name, words in STARTER.items()}
    rules = [*settings.rules.items(), *(starter.items() if settings.starter else ())]
    if not rules or descriptions.null_count() == len(descriptions):
        return pl.repeat(None, len(descriptions), dtype=pl.String, eager=True)
    distinct = descriptions.drop_nulls().unique()
    text = pl.lit(distinct.str.to_lowercase())
    matches = (pl.when(text.str.contains(_pattern(keywords))).then(pl.lit(name)) for name, keywords in rules)
    names = pl.select(pl.coalesce(*matches, pl.lit(UNMATCHED))).to_series()
    return descriptions.replace_strict(distinct, names, default=None, return_dtype=pl.String)
