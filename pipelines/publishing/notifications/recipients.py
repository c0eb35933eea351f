"""Finds whom to tell in a configuration that may itself be why the night failed."""

import re
import tomllib
from contextlib import suppress
from pathlib import Path

from pipelines.definitions.config import Config, read_config
from pipelines.definitions.errors import InputError

# The keys that a message needs, each with its table.
KEYS = {"notify": "alerts", "language": "report", "name": "fleet"}


def recipients_in(path: Path) -> Config:
    """The configuration; or, if it has a fault, just its addresses, language and name, as far as they can be read."""
    with suppress(InputError):
        return read_config(path)
    try:
        raw = path.read_bytes()
    except OSError:
        return Config()
    text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", errors="replace")
    tables: dict[str, dict[str, object]] = {}
    for key, table in KEYS.items():
        with suppress(ValueError):
            stated = {table: {key: _value_of(text, table, key)}}
            Config.model_validate(stated)
            tables |= stated
    return Config.model_validate(tables)


def _value_of(text: str, table: str, key: str) -> object:
    """One key's value, whatever is wrong with the other lines. Raises ValueError if it cannot be read."""
    with suppress(tomllib.TOMLDecodeError, KeyError, TypeError):
        return tomllib.loads(text)[table][key]
    # No other table has a key `notify`, so it is found even beneath a misspelt heading.
    heading = "" if key == "notify" else rf"^\s*\[{table}\][^\[]*?"
    if found := re.search(rf"{heading}^[ \t]*(?:{table}\.)?{key}[ \t]*(=.*)", text, re.MULTILINE | re.DOTALL):
        lines = found[1].splitlines()
        # A list may go on for several lines.
        for count in range(1, len(lines) + 1):
            with suppress(tomllib.TOMLDecodeError):
                return tomllib.loads("value " + "\n".join(lines[:count]))["value"]
    raise ValueError(f"{table}.{key} cannot be read")
