"""Changes one thing in `fleetrel.toml`, and keeps the rest of the file, with its comments, as it is.

A source is named by its place among the file's sources, from 0. A change that would leave the configuration invalid
raises InputError, and the file stays untouched.
"""

import shutil
import tempfile
import tomllib
from collections.abc import Iterator, MutableMapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import tomlkit

from pipelines.definitions.config import Config, read_config
from pipelines.definitions.errors import InputError
from pipelines.definitions.validation import validated
from pipelines.ingest.grid import fold

Keys = MutableMapping[str, Any]


def set_column(config: Path, source: int, name: str, titles: str | Sequence[str] | None) -> None:
    """Feed one of a log's columns from these titles. With None it stays empty, even if a header has its name."""
    with _edited_source(config, source) as keys:
        for table in ("constants", "values", "extract", "missing"):
            _remove(keys, table, name)
        if name == "usage":
            keys.pop("minus", None)
        if titles:
            listed = [titles] if isinstance(titles, str) else list(titles)
            _put(keys, "columns", name, listed if len(listed) > 1 else listed[0])
        else:
            _remove(keys, "columns", name)
            _put(keys, "constants", name, "")


def set_meaning(config: Path, source: int, name: str, value: str, meaning: str) -> None:
    """Say what a value of a category means, as in `set_meaning(path, 0, "kind", "CI", "diagnostic")`."""
    with _edited_source(config, source) as keys:
        renames = {old: new for old, new in keys.get("values", {}).get(name, {}).items() if fold(old) != fold(value)}
        _put(keys, "values", name, _inline(renames | {value: meaning}))


def set_kept(config: Path, source: int, title: str, value: str, kept: bool) -> None:
    """Keep, or leave out, the rows that have this value under this title."""
    with _edited_source(config, source) as keys:
        for table, is_listed in (("where", kept), ("unless", not kept)):
            values = keys.get(table, {}).get(title)
            # A new `where` would leave out every other value.
            if values is not None or (is_listed and table == "unless"):
                listed = values if isinstance(values, list) else [] if values is None else [values]
                others = [each for each in listed if fold(str(each)) != fold(value)]
                _put(keys, table, title, others + [value] * is_listed)


def set_source_key(config: Path, source: int, key: str, value: Any) -> None:
    """Set a plain key of a source, such as `date_order` or `unit`. None removes it."""
    with _edited_source(config, source) as keys:
        if value is None:
            keys.pop(key, None)
        else:
            keys[key] = value


def set_fleet_key(config: Path, key: str, value: Any) -> None:
    """Set a key under `[fleet]`, such as `usage_unit` or `timezone`. None removes it."""
    with edited(config) as document:
        if value is None:
            _remove(document, "fleet", key)
        else:
            document.setdefault("fleet", tomlkit.table())[key] = value


def remove_check(config: Path, source: int, check: str | None = None) -> None:
    """Confirm one of a source's checks, or with None all of them."""
    with _edited_source(config, source) as keys:
        checks = keys.get("check", [])
        if check is not None and isinstance(checks, list) and check in checks:
            checks.remove(check)
        if check is None or not checks or checks == check:
            keys.pop("check", None)


def append_to_config(config: Path, text: str) -> None:
    """Add text after the last line, with the file's own line ends."""
    old, encoding = _read(config)
    added = ("\n" if old.endswith("\n") or not old else "\n\n") + text
    _save(config, old + (added.replace("\n", "\r\n") if "\r\n" in old else added), encoding)


def _inline(entries: dict[str, Any]) -> Keys:
    table = tomlkit.inline_table()
    table.update(entries)
    return table


def _put(keys: Keys, table: str, name: str, value: Any) -> None:
    if table in keys:
        keys[table][name] = value
    else:
        keys[table] = _inline({name: value})


def _remove(keys: Keys, table: str, name: str) -> None:
    if name in keys.get(table, {}):
        del keys[table][name]


@contextmanager
def edited(config: Path) -> Iterator[Keys]:
    """The configuration as a document to change. It is checked and saved when the block ends."""
    text, encoding = _read(config)
    document = tomlkit.parse(text)
    yield document
    _save(config, tomlkit.dumps(document), encoding)


@contextmanager
def _edited_source(config: Path, source: int) -> Iterator[Keys]:
    with edited(config) as document:
        if not 0 <= source < len(document.get("source", [])):
            raise InputError(f"{config}: has no source number {source + 1}. It may have changed; look at it again.")
        yield document["source"][source]


def _read(config: Path) -> tuple[str, str]:
    """The text of a valid configuration, and its encoding."""
    read_config(config)
    raw = config.read_bytes()
    encoding = "utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig" if raw[:1] == b"\xef" else "utf-8"
    return raw.decode(encoding), encoding


def _save(config: Path, text: str, encoding: str) -> None:
    """The new file takes the old one's place in one step, so that a crash cannot leave half of it."""
    try:
        validated(Config, tomllib.loads(text), str(config), text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{config}: cannot take this change as it is written ({error}). Write its sources as [[source]] tables."
        ) from None
    real = config.resolve()
    with tempfile.TemporaryDirectory(dir=real.parent, prefix=".") as folder:
        (new := Path(folder, real.name)).write_bytes(text.encode(encoding))
        shutil.copymode(real, new)
        new.replace(real)
