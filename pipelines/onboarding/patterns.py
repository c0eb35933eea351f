"""Patterns for `files` and `sheet` that take next week's export too, and no other file."""

import glob
import re
from collections.abc import Sequence
from itertools import takewhile

from pipelines.definitions.sources import fits_pattern, without_copy_number
from pipelines.ingest.periods import month_number

_ENDINGS = r"(\.[A-Za-z]\w{1,6}){1,2}$"
_SEPARATORS = r"[-_. ]"


def common_start(texts: Sequence[str]) -> str:
    """The characters with which all the texts begin."""
    return "".join(
        first for first, _ in takewhile(lambda pair: pair[0] == pair[1], zip(min(texts), max(texts), strict=False))
    )


def _general(name: str) -> str:
    """A date, a month's name or a number becomes `*`. A name that is nothing else must still start with a digit."""
    endings = found[0] if (found := re.search(_ENDINGS, name)) else ""
    stem = glob.escape(name.removesuffix(endings))
    general = re.sub(r"[^\W\d_]+", lambda word: "*" if month_number(word[0]) and word[0] != "Лист" else word[0], stem)
    general = re.sub(rf"[\d*]+(({_SEPARATORS}|T)*[\d*]+)*", "*", general)
    if general.strip("*-_. "):
        return general + endings
    return ("[0-9]*" if stem[:1].isdigit() else re.sub(r"\d+", "*", stem)) + endings


def _shared(names: Sequence[str]) -> str:
    """The words with which all the names begin, and their ending."""
    start = common_start(names)
    endings = {found[0] if (found := re.search(_ENDINGS, name)) else "" for name in names}
    words = re.match(r"[^\d]*[-_ ]", start)
    return f"{glob.escape(words[0])}*{endings.pop()}" if words and len(endings) == 1 else ""


def patterns_for(names: Sequence[str], others: Sequence[str], named_by_vehicle: bool = False) -> list[str]:
    """Patterns that between them take each of `names` once, and none of `others`."""
    names = list(dict.fromkeys(map(without_copy_number, names)))
    others = [without_copy_number(name) for name in others]

    def is_safe(pattern: str) -> bool:
        return bool(pattern) and not any(fits_pattern(other, pattern) for other in others if other not in names)

    if named_by_vehicle and len(names) > 1 and is_safe(shared := _shared(names)):
        return [shared]
    patterns = list(dict.fromkeys(g if is_safe(g := _general(name)) else glob.escape(name) for name in names))
    # A file that two sources matched would be read twice.
    if any(sum(fits_pattern(name, pattern) for pattern in patterns) != 1 for name in names):
        return [shared] if is_safe(shared := _shared(names)) else list(map(glob.escape, names))
    return patterns
