"""What a section is made of. The template has one macro for each `kind`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar


@dataclass(frozen=True)
class Cell:
    """`order` is what the column sorts by; `opens` is the id of the figure's explanation."""

    text: str
    limits: str = ""
    order: float | None = None
    opens: str = ""
    numeric: bool = True


@dataclass(frozen=True)
class Table:
    kind: ClassVar[str] = "table"
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell | str]]
    note: str = ""
    folded: bool = False
    footnotes: Sequence[str] = ()


@dataclass(frozen=True)
class Paragraph:
    kind: ClassVar[str] = "paragraph"
    text: str
    tone: str = ""


@dataclass(frozen=True)
class Heading:
    kind: ClassVar[str] = "heading"
    text: str


@dataclass(frozen=True)
class Code:
    kind: ClassVar[str] = "code"
    title: str
    text: str


@dataclass(frozen=True)
class Formulas:
    """The meaning, formula and assumptions of figures, in the open: a printed page has nothing to click."""

    kind: ClassVar[str] = "formulas"
    explanations: Sequence[Any]


@dataclass(frozen=True)
class Switch:
    """Panels of which the reader sees one. Without scripts it is the first."""

    kind: ClassVar[str] = "switch"
    title: str
    panels: Sequence[tuple[str, Sequence[Any]]]


@dataclass(frozen=True)
class Section:
    """With `lacks`, the section is that one line."""

    id: str
    title: str
    blocks: Sequence[Any] = field(default_factory=list)
    lacks: str = ""
