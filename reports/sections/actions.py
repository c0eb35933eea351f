"""What to do: every action that the run advises, kind by kind."""

from estimators.actions import Action
from estimators.digits import fixed, write
from estimators.estimate import Estimate
from estimators.results import Results
from estimators.text import Text, sentences
from reports.blocks import Block, Cell, Paragraph, Section, Table
from reports.charts.rows import RowChart
from reports.sections.context import TABLE_ROWS, Context, top_rows_note, without_empty_columns

KINDS = {
    "replace_vehicle": Text("Vehicles to replace"),
    "replace_part": Text("Parts to replace"),
    "inspect": Text("Vehicles to inspect"),
    "service": Text("Services due"),
    "overhaul": Text("Overhauls due"),
    "stock": Text("Parts to stock"),
}
SAVINGS = {
    "replace_vehicle": Text("The saving is over the next 365 days, against keeping the vehicle."),
    "replace_part": Text("The saving is that of changing the part now, against leaving it to fail."),
}


def advised(results: Results) -> list[Action]:
    """The actions, but for the data to fix, which stand among the doubts."""
    return [action for action in results.actions if action.action in KINDS]


def saving_in_words(action: Action, currency: str) -> str:
    """Such as "Saves about 18,000 EUR in a year", or nothing if the saving is not known."""
    if action.saving is None or action.saving <= 0:
        return ""
    rough = float(f"{action.saving:.2g}")
    amount: str = fixed(rough, 0 if rough >= 10 else 2)
    amount = Text("{first} {rest}", first=amount, rest=currency) if currency else amount
    if action.action == "replace_vehicle":
        return Text("Saves about {amount} in a year", amount=amount)
    return Text("Saves about {amount}", amount=amount)


def section(context: Context) -> Section:
    """How many actions there are of each kind, then a table of each. A run that advises none gets no such view."""
    title, actions = Text("What to do"), advised(context.results)
    by_kind = {kind: own for kind in KINDS if (own := [action for action in actions if action.action == kind])}
    if not actions:
        return Section("actions", title)
    first = actions[0]
    said = sentences(Text("Actions advised: {count}. This one leads.", count=len(actions)), first.reason)
    blocks: list[Block] = [Paragraph(said, "lead")]
    if len(by_kind) > 1:
        counts = [(KINDS[kind], Estimate(len(own))) for kind, own in by_kind.items()]
        blocks.append(RowChart(Text("Actions by kind"), Text("Actions"), counts))
    blocks += [_table(context, kind, own, folded=kind != first.action) for kind, own in by_kind.items()]
    return Section("actions", title, blocks)


def _table(context: Context, kind: str, actions: list[Action], folded: bool) -> Table:
    rows: list[list[Cell | str]] = []
    for action in actions[:TABLE_ROWS]:
        saving = Estimate(action.saving, action.lower, action.upper)
        shown = "" if saving.value is None else Cell(*write(saving), saving.value)
        rows.append([action.reason, str(action.due or ""), shown])
    columns = [Text("What, and why"), Text("Due"), context.with_unit(Text("Saving"), "cost")]
    note = sentences(SAVINGS.get(kind, ""), top_rows_note(len(rows), len(actions), "actions.csv"))
    title = Text("{name}: {value}", name=KINDS[kind], value=len(actions))
    return without_empty_columns(Table(title, columns, rows, note, folded))
