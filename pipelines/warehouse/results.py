"""A run's results as one file, from which its report can be made again without computing anything.

The file is a ZIP archive. `results.json` holds the structure, and names a `.npy` member for each array and a
`.parquet` member for each frame. Reading it runs no code from the file: only dataclasses of `estimators` are built.
"""

import io
import json
import logging
import zipfile
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from datetime import date, datetime
from enum import Enum
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from estimators.results import Results, RunFacts
from estimators.text import Digits, Text
from pipelines.definitions.errors import InputError

STRUCTURE = "results.json"
RESULT_TYPES = "estimators."
JSON_TYPES = (type(None), bool, int, float, str)
COLLECTIONS = {"tuple": tuple, "set": set, "frozenset": frozenset}

log = logging.getLogger(__name__)


def store_results(path: Path, results: Results, facts: RunFacts) -> None:
    """Write the file. Raises TypeError for anything in the results that is not plain data."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        structure = _Writer(archive).written([results, facts])
        archive.writestr(STRUCTURE, json.dumps(structure, separators=(",", ":")))


def load_results(path: Path) -> tuple[Results, RunFacts]:
    """Read the file back. A detail or a field that this release no longer has is left out."""
    try:
        with zipfile.ZipFile(path) as archive:
            results, facts = _Reader(archive).read(json.loads(archive.read(STRUCTURE)))
    except (OSError, KeyError, ValueError, TypeError, zipfile.BadZipFile, pl.exceptions.PolarsError) as error:
        raise InputError(f"{path}: the stored results cannot be read ({error}). Restore it from a backup.") from None
    return results, facts


class _Writer:
    """Turns plain data into JSON values. Whatever JSON lacks becomes an object with one key, which names its kind."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self.archive = archive

    def written(self, value: Any) -> Any:
        if type(value) in JSON_TYPES:
            return value
        match value:
            case Enum():
                return {"enum": [_name_of(type(value)), value.name]}
            case Text():
                words = {name: part if isinstance(part, str) else str(part) for name, part in value.values.items()}
                return {"text": [value.template, {name: self.written(part) for name, part in words.items()}]}
            case Digits():
                return {"digits": str(value)}
            case np.generic():
                return self.written(value.item())
            case datetime():
                return {"datetime": value.isoformat()}
            case date():
                return {"date": value.isoformat()}
            case np.ndarray():
                np.save(content := io.BytesIO(), value, allow_pickle=False)
                return {"array": self._member("npy", content)}
            case pl.DataFrame():
                value.write_parquet(content := io.BytesIO())
                return {"frame": self._member("parquet", content)}
            case pl.Series():
                return {"series": self.written(value.to_frame())}
            case list():
                return [self.written(item) for item in value]
            case Mapping():
                return {"dict": [[self.written(key), self.written(item)] for key, item in value.items()]}
            case set() | frozenset():
                return {type(value).__name__: self.written(sorted(value))}
        if type(value) is tuple:
            return {"tuple": self.written(list(value))}
        if is_dataclass(value) and not isinstance(value, type):
            stated = {field.name: self.written(getattr(value, field.name)) for field in fields(value) if field.init}
            return {"dataclass": [_name_of(type(value)), stated]}
        raise TypeError(f"Results must be plain data, and a {type(value).__name__} is not.")

    def _member(self, suffix: str, content: io.BytesIO) -> str:
        name = f"{len(self.archive.filelist)}.{suffix}"
        self.archive.writestr(name, content.getvalue())
        return name


def _name_of(kind: type) -> str:
    if not kind.__module__.startswith(RESULT_TYPES):
        raise TypeError(f"{kind.__module__}.{kind.__name__} is part of the results, so it belongs in `estimators`.")
    return f"{kind.__module__}.{kind.__name__}"


class _OutdatedError(ValueError):
    """The file holds a type that this release does not have in that form."""


class _Reader:
    """The reverse of `_Writer`."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self.archive = archive

    def read(self, stored: Any) -> Any:
        if isinstance(stored, list):
            return [self.read(item) for item in stored]
        if not isinstance(stored, dict):
            return stored
        ((kind, content),) = stored.items()
        match kind:
            case "text":
                return Text(content[0], **{name: self.read(part) for name, part in content[1].items()})
            case "digits":
                return Digits(content)
            case "datetime":
                return datetime.fromisoformat(content)
            case "date":
                return date.fromisoformat(content)
            case "array":
                return np.load(io.BytesIO(self.archive.read(content)), allow_pickle=False)
            case "frame":
                return pl.read_parquet(io.BytesIO(self.archive.read(content)))
            case "series":
                return self.read(content).to_series()
            case "dict":
                return self._dict(content)
            case "enum":
                return _type_named(content[0])[content[1]]
            case "dataclass":
                return self._dataclass(*content)
        return COLLECTIONS[kind](self.read(content))

    def _dict(self, pairs: list[Any]) -> dict[Any, Any]:
        found = {}
        for key, item in pairs:
            try:
                found[self.read(key)] = self.read(item)
            except _OutdatedError as error:
                log.info("A stored detail is left out: %s", error)
        return found

    def _dataclass(self, name: str, stated: dict[str, Any]) -> Any:
        kind = _type_named(name)
        known = {field.name: self.read(stated[field.name]) for field in fields(kind) if field.name in stated}
        try:
            return kind(**known)
        except TypeError:
            raise _OutdatedError(f"{name} has other fields now") from None


def _type_named(name: str) -> Any:
    module, _, short_name = name.rpartition(".")
    kind: Any
    try:
        kind = getattr(import_module(module), short_name) if module.startswith(RESULT_TYPES) else None
    except (ImportError, AttributeError):
        kind = None
    ours = isinstance(kind, type) and kind.__module__.startswith(RESULT_TYPES)
    if ours and (is_dataclass(kind) or issubclass(kind, Enum)):
        return kind
    raise _OutdatedError(f"{name} is not a result type of this release")
