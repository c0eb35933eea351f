"""What a section is made of. blocks.html.j2 draws each `kind` of block."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Protocol

from reports.charts.scales import Say

if TYPE_CHECKING:
    from reports.charts.plot import Mark
    from reports.explanations import Explanation

# A table with more columns than this takes a row of the page for itself.
NARROW_COLUMNS = 3


@dataclass(frozen=True)
class Cell:
    """A number in a table. `order` is what the column sorts by; `opens` is the id of the figure's explanation."""

    text: str
    limits: str = ""
    order: float | None = None
    opens: str = ""


@dataclass(frozen=True)
class Table:
    """Rows of numbers and words under a title. A `folded` one is closed until the reader opens it."""

    kind: ClassVar[str] = "table"
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell | str]]
    note: str = ""
    folded: bool = False
    footnotes: Sequence[str] = ()

    @property
    def wide(self) -> bool:
        """Whether nothing may stand beside it."""
        return self.folded or len(self.columns) > NARROW_COLUMNS

    @property
    def numeric(self) -> list[bool]:
        """For each column, whether it holds numbers."""
        return [any(isinstance(row[place], Cell) for row in self.rows) for place in range(len(self.columns))]


@dataclass(frozen=True)
class Paragraph:
    """`tone` is lead for a view's answer, advice, caution, quiet, or entry for the name of what follows."""

    kind: ClassVar[str] = "paragraph"
    text: str
    tone: str = ""


@dataclass(frozen=True)
class Heading:
    """The title of a part of a section."""

    kind: ClassVar[str] = "heading"
    text: str


@dataclass(frozen=True)
class Code:
    """A command or a configuration, letter for letter."""

    kind: ClassVar[str] = "code"
    title: str
    text: str


@dataclass(frozen=True)
class Formulas:
    """The meaning, formula and assumptions of figures, in the open: a printed page has nothing to click."""

    kind: ClassVar[str] = "formulas"
    explanations: Sequence["Explanation"]


@dataclass(frozen=True)
class ShownDoubt:
    """What is wrong, how to mend it, and which figures it reaches. A `grave` one reaches a headline figure."""

    detail: str
    fix: str
    reach: str
    grave: bool


@dataclass(frozen=True)
class DoubtList:
    """Doubts, each with its fix."""

    kind: ClassVar[str] = "doubts"
    doubts: Sequence[ShownDoubt]


@dataclass(frozen=True)
class Fold:
    """Tests, fits or inputs, closed until the reader opens them."""

    kind: ClassVar[str] = "fold"
    title: str
    blocks: Sequence["Block"]


@dataclass(frozen=True)
class Switch:
    """Named panels, of which the reader picks one. Without scripts each is a fold, and in print all are shown.

    With `link`, the address `#link/name` leads to a panel.
    """

    kind: ClassVar[str] = "switch"
    title: str
    panels: Sequence[tuple[str, Sequence["Block"]]]
    link: str = ""


class Chart(Protocol):
    """What the template needs of a chart."""

    @property
    def title(self) -> str:
        """Stands above it."""

    @property
    def note(self) -> str:
        """Stands below it."""

    @property
    def legend(self) -> Sequence["Mark"]:
        """The marks that have a name."""

    def svg(self, say: Say) -> str:
        """Its markup, with its words put through `say` and escaped."""


Block = Table | Paragraph | Heading | Code | Formulas | DoubtList | Fold | Switch | Chart


@dataclass(frozen=True)
class Section:
    """One view of the report. Its first block is its answer.

    With `lacks` it has no view, and that line says what would fill it. `label` is a shorter title for the menu.
    """

    id: str
    title: str
    blocks: Sequence[Block] = ()
    lacks: str = ""
    label: str = ""
