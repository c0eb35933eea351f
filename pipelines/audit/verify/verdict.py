"""What `verify` finds."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Difference:
    """One sentence that names a place and gives both values. `subject` gathers those of one metric, table or file.

    It has a `reason` if a later release differs so on purpose. Any other is a fault.
    """

    subject: str
    text: str
    reason: str = ""


@dataclass
class Verdict:
    """`release` is the one that made the run, and `notes` tell of what this release adds to it."""

    run: int
    release: str
    differences: list[Difference] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def faults(self) -> list[Difference]:
        """The differences that nothing explains."""
        return [difference for difference in self.differences if not difference.reason]

    @property
    def deliberate(self) -> list[Difference]:
        """The differences that a later release makes on purpose."""
        return [difference for difference in self.differences if difference.reason]

    @property
    def holds(self) -> bool:
        """Whether the run is proved."""
        return not self.faults
