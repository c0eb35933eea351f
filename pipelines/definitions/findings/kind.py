"""What is said of a kind of finding when it is declared."""

from dataclasses import dataclass

from estimators.doubts import Basis


@dataclass(frozen=True)
class FindingKind:
    """A code of findings.csv. `title` says it in words, for the terminal and the report.

    A kind with a `fix` is grave: each finding of it raises a doubt of the same code, with the finding's detail.
    That doubt `questions` the given facts, or by default all that the finding's log holds. With `metrics`, it
    reaches those alone.

    `loses_row` says that the row is missing from figures that it belongs in, as a rejected one is, and a repeated
    header or a duplicate is not. Over a tenth of such rows raise a doubt.
    """

    code: str
    title: str
    fix: str = ""
    questions: tuple[Basis, ...] = ()
    loses_row: bool = False
    metrics: tuple[str, ...] = ()
