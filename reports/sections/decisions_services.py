"""Are the numbered services done on time, and which vehicles are due?"""

from estimators.decisions.advice import groups_with
from estimators.text import Text, listed, sentences
from reports.blocks import Block, Paragraph, Section, Table
from reports.charts.rows import RowChart
from reports.sections.context import TABLE_ROWS, Context, top_rows_note
from reports.wording import WITHHELD

METRICS = ("service.count", "service.on_time", "service.overdue")


def section(context: Context) -> Section:
    """How many vehicles are overdue, each service's share on time, and the list of those due."""
    title, results = Text("Services"), context.results
    groups = groups_with(results, "service.count")
    if not groups:
        return Section("services", title, lacks=Text("A service column in the downtime log would fill this section."))
    scheduled = [group for group in groups if context.has("service.overdue", group)]
    if not scheduled:
        said = context.reason("service.overdue", groups[0]) or Text(
            "A [[service]] entry with the interval would show which services are on time and which are due."
        )
    elif not all(context.is_sound("service.overdue", group) for group in scheduled):
        said = WITHHELD
    elif late := [group for group in scheduled if results.value("service.overdue", group)]:
        counts = (
            Text("{count} for “{service}”", service=group[1], count=context.written("service.overdue", group))
            for group in late
        )
        said = Text("Vehicles overdue: {counts}.", counts=listed(counts))
    else:
        said = Text("No vehicle is overdue for a service.")
    blocks: list[Block] = [Paragraph(said, "lead")]
    timed = [group for group in groups if context.has("service.on_time", group)]
    if rows := [(group[1], results.figures["service.on_time", group].estimate.scaled(100)) for group in timed]:
        shares = [context.cell("service.on_time", group).text for group in timed]
        blocks.append(RowChart(Text("Share on time"), Text("Percent"), rows, remarks=shares))
    blocks.append(context.by_group(Text("Service by service"), Text("Service"), groups, METRICS))
    if due := [action for action in results.actions if action.action == "service"]:
        listing = [
            [action.vehicle_id, action.subject, str(action.due or ""), action.reason] for action in due[:TABLE_ROWS]
        ]
        columns = [Text("Vehicle"), Text("Service"), Text("Due"), Text("Reason")]
        note = top_rows_note(len(listing), len(due), "actions.csv")
        within = Text("A vehicle is due once it is past the interval, and overdue once it is past the tolerance too.")
        blocks.append(Table(Text("Services due"), columns, listing, sentences(within, note), folded=True))
    return Section("services", title, blocks)
