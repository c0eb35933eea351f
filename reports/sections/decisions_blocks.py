"""What the sections of advice share."""

from dataclasses import replace

from estimators.text import Text
from reports.blocks import Table

WITHHELD = Text("No advice is given, since the figures behind it are doubted. The doubts say why, and what to do.")


def folded(table: Table) -> Table:
    """The table, closed until the reader opens it."""
    return replace(table, folded=True)
