"""What a stored file's bytes were taken to mean."""

import json
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property, lru_cache
from typing import Any

from pipelines.definitions.logs import FORMAT
from pipelines.definitions.secrets import HIDDEN
from pipelines.definitions.sources import Source
from pipelines.ingest.context import Context

# These say how a query's result is fetched, and nothing of what its rows mean.
FETCHING_KEYS = {"database", "query", "timeout_seconds", "new_rows_from"}


def stored_form(source: Source) -> dict[str, Any]:
    """A source's keys as JSON values. A database's address is never among them."""
    keys = source.model_dump(mode="json", exclude_defaults=True)
    return keys | {"database": HIDDEN} if source.database else keys


@dataclass(frozen=True)
class Mapping:
    """All that decides what a file's bytes mean. No source means standard columns.

    `format` is the workspace format by whose rules the file is read, so that a later reader can still repeat it.
    """

    sources: tuple[Source, ...]
    timezone: str
    usage_unit: str
    format: int = FORMAT

    def context(self, loaded_at: datetime, name: str = "") -> Context:
        """What the reader needs besides the sources, for the file of this name."""
        return Context(self.timezone, self.usage_unit, loaded_at, file_name=name, format=self.format)

    @cached_property
    def meaning(self) -> object:
        """Equal for two mappings if the user asked the same of both."""
        sources = [source.model_dump(exclude=FETCHING_KEYS) for source in self.sources]
        return sources, self.timezone, self.usage_unit

    def to_json(self) -> str:
        """The form in which the table `steps` keeps it."""
        sources = [stored_form(source) for source in self.sources]
        keys = {"sources": sources, "timezone": self.timezone, "usage_unit": self.usage_unit, "format": self.format}
        return json.dumps(keys, sort_keys=True)

    @staticmethod
    @lru_cache
    def from_json(text: str) -> "Mapping":
        """The inverse of `to_json`. Format 1 did not store its number."""
        stored = json.loads(text)
        sources = tuple(map(Source.model_validate, stored["sources"]))
        return Mapping(sources, stored["timezone"], stored["usage_unit"], stored.get("format", 1))
