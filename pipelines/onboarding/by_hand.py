"""Starts a configuration, and adds and removes a file's sources where `init` proposed none or the wrong one."""

from pathlib import Path
from typing import Any

import tomlkit

from estimators.text import Text
from pipelines.definitions.config import Config, read_config
from pipelines.definitions.errors import InputError
from pipelines.definitions.secrets import HIDDEN
from pipelines.onboarding.editing import append_to_config, edited
from pipelines.onboarding.patterns import patterns_for
from pipelines.onboarding.review import preview_of

UNCONFIRMED = Text("Its columns were chosen by hand, and have not been confirmed yet.")
CHANGED = Text("The configuration has changed since this page was shown. Look at it again, and repeat your change.")


def ensure_config(config_file: Path) -> Config:
    """Read the configuration, after making an empty one if there is none."""
    if not config_file.exists():
        config_file.parent.mkdir(parents=True, exist_ok=True)
        config_file.touch()
    return read_config(config_file)


def write_stated(config_file: Path, stated: dict[str, Any]) -> None:
    """Start a configuration from the keys that a run recorded. What needs a hidden address is left out."""
    keys = dict(stated)
    if "source" in keys:
        keys["source"] = [source for source in keys["source"] if source.get("database") != HIDDEN]
    if "notify" in keys.get("alerts", {}):
        keys["alerts"] = keys["alerts"] | {"notify": [each for each in keys["alerts"]["notify"] if each != HIDDEN]}
    with config_file.open("x", encoding="utf-8") as file:
        file.write(tomlkit.dumps(keys))


def set_key(config_file: Path, table: str, key: str, value: str | float | None) -> None:
    """Set a key of a plain table, such as `[estimate]`. None removes it."""
    ensure_config(config_file)
    with edited(config_file) as document:
        if value is not None:
            document.setdefault(table, tomlkit.table())[key] = value
        elif key in document.get(table, {}):
            del document[table][key]


def add_source(config_file: Path, path: Path, other_names: list[str], log: str | None, sheet: str | None) -> None:
    """Have this file, and next week's of its kind, feed a log. Its columns are still to be chosen.

    Once a file has a source its standard names no longer suffice, so what they gave is first written out as sources.
    With no `log`, only that is done.
    """
    config = ensure_config(config_file)
    own = [source.files for source in config.source if source.matches(path.name)]
    files = own[0] if own else patterns_for([path.name], other_names)[0]
    standard = [] if own else preview_of(path, config).sources
    wanted: list[tuple[str, str | None]] = [(part.log, each) for part in standard for each in part.sheets or [""]]
    for name, title in [*wanted, *([(log, sheet)] if log else [])]:
        keys = {"log": name, "files": files, **({"sheet": title} if title else {}), "check": [str(UNCONFIRMED)]}
        append_to_config(config_file, tomlkit.dumps({"source": [keys]}))


def remove_source(config_file: Path, place: int) -> None:
    """Take a source out of the configuration."""
    with edited(config_file) as document:
        del document["source"][place]


def require_source(config: Config, place: int, name: str, log: str) -> None:
    """Raise InputError unless the source at this place still reads this file as this log."""
    if not (0 <= place < len(config.source) and config.source[place].matches(name) and config.source[place].log == log):
        raise InputError(CHANGED)
