"""What a file's meaning depends on, besides its bytes and its source."""

from dataclasses import dataclass, field
from datetime import datetime

from pipelines.definitions.logs import FORMAT
from pipelines.ingest.days import DayVotes
from pipelines.ingest.numbers import DecimalVotes
from pipelines.ingest.parts import Spill


@dataclass(frozen=True)
class Context:
    """The fleet's settings, and the circumstances of the load.

    `now` is the time of the load, in UTC. `file_name` is the name under which the file came, which may hold its
    vehicle or its year. `format` is that of the workspace when the file was loaded. `spill` says where
    the rows of a large file may wait, and has no bearing on their meaning.
    """

    timezone: str
    usage_unit: str
    now: datetime
    file_name: str = ""
    format: int = FORMAT
    spill: Spill | None = None

    @property
    def is_format_1(self) -> bool:
        """Whether to read as release 0.1 did, so that its loads can still be verified against the archive."""
        return self.format == 1


@dataclass
class Conventions:
    """The date order and decimal mark in use, and the evidence for them so far."""

    date_order: str
    decimal: str
    days: DayVotes = field(default_factory=DayVotes)
    decimals: DecimalVotes = field(default_factory=DecimalVotes)

    def in_use(self) -> dict[str, str]:
        """The source's keys that make a difference to this file."""
        dates = {"date_order": self.date_order} if self.days.counts else {}
        return dates | ({"decimal": self.decimal} if self.decimals.doubtful or self.decimal == "," else {})
