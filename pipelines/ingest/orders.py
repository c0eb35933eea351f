"""Work orders that take several lines, and credits."""

from collections.abc import Sequence

import polars as pl

from estimators.text import Text
from pipelines.definitions.logs import Log
from pipelines.ingest.findings import SheetFindings
from pipelines.ingest.parts import Part, rows_in

AMOUNTS = ("cost", "labor_hours")
# Lines that hold less of a file's cost, or rows that are fewer of its records, are taken as corrections.
NOTABLE_SHARE = 0.02
# It takes so many orders to show a habit of the export.
ENOUGH_ORDERS = 3
_MICROSECONDS_AN_HOUR = 3600 * 10**6
# For each log, the column of the work's start, of its end, and of its duration.
_TIMES = {
    "failures": ("repair_started_at", "restored_at", "repair_hours"),
    "downtime": ("started_at", "ended_at", "hours"),
}


def with_order_cells(text: pl.DataFrame, log: Log) -> pl.DataFrame:
    """Give each line the vehicle and date of its order, which an export may write on the first line alone."""
    order = str(log.id_column)
    if order not in text.columns:
        return text
    return text.with_columns(
        pl.coalesce(
            name, pl.when(pl.col(order).is_not_null()).then(pl.col(name).forward_fill().backward_fill().over(order))
        )
        for name in log.required
    )


def with_credits(rows: Part) -> Part:
    """Mark the failure rows that have a negative cost, and no description, labor or duration."""
    has_work = pl.any_horizontal(
        pl.col("description").is_not_null(),
        pl.col("labor_hours") > 0,
        pl.col("repair_hours") > 0,
        pl.col("restored_at") > pl.col("failed_at"),
    )
    is_credit = (pl.col("cost") < 0).fill_null(False) & ~has_work.fill_null(False)
    return rows.with_columns(is_credit=is_credit, is_open=pl.col("is_open") & ~is_credit)


def summed(rows: pl.DataFrame, log: Log, findings: SheetFindings) -> pl.DataFrame:
    """One row for each order and vehicle, at its first line. Downtime of different kinds stays apart."""
    keys = [str(log.id_column), "vehicle", *(["kind"] if log.name == "downtime" else [])]
    in_order = pl.col(keys[0]).is_not_null() & (pl.len().over(keys) > 1)
    lines = rows.filter(in_order)
    if not len(lines):
        return rows
    if "cost" in rows.columns and (repeating := _orders_that_repeat_their_total(lines, keys)):
        detail = Text(
            "Every line of an order has the same cost, so that may be its total. Orders: {count}.", count=repeating
        )
        findings.add_once(lines["line"][0], "order_lines", "kept", detail)
    if "component" in rows.columns:
        parts = lines.drop_nulls("component").group_by(keys).agg(n=pl.struct("component", "position").n_unique())
        if (several := len(parts.filter(pl.col("n") > 1))) >= ENOUGH_ORDERS:
            detail = Text("Orders that name several parts keep only the first. Orders: {count}.", count=several)
            findings.add_once(lines["line"][0], "parts_merged", "kept", detail)
    rules = {name: pl.col(name).drop_nulls().first() for name in rows.columns if name not in keys}
    rules |= {name: rule for name, rule in _rules(log).items() if name in rules}
    orders = lines.group_by(keys, maintain_order=True).agg(**rules).select(rows.columns)
    return pl.concat([rows.filter(~in_order), orders]).sort("line")


def _rules(log: Log) -> dict[str, pl.Expr]:
    """How the lines' cells make the order's. Any other column takes the first cell that is filled."""
    start, end, hours = _TIMES[log.name]
    began = pl.coalesce(start, log.time).to_physical()
    # Each line's duration runs from its own start, and the order's until the last of them is over.
    duration = ((began - began.min()) / _MICROSECONDS_AN_HOUR + pl.col(hours)).max()
    texts = pl.col("description").drop_nulls().unique(maintain_order=True)
    rules = {name: pl.col(name).min() for name in (start, str(log.time), "entered_at")}
    rules |= {name: pl.when(pl.col(name).count() > 0).then(pl.col(name).sum()) for name in AMOUNTS}
    rules |= {
        end: pl.col(end).max(),
        hours: duration,
        "description": pl.when(texts.len() > 0).then(texts.str.join("; ")),
        "road_call": pl.col("road_call").max(),
        "is_open": pl.col("is_open").all(),
    }
    if log.name == "failures":
        # One technical line makes the order a failure, and its largest repair gives its class.
        cause, size = (pl.col(name).cast(pl.Enum(log[name].choices)) for name in ("cause", "repair_class"))
        rules |= {"cause": cause.min().cast(pl.String), "repair_class": size.max().cast(pl.String)}
    return rules


def _orders_that_repeat_their_total(lines: pl.DataFrame, keys: list[str]) -> int:
    """The number of orders with several priced lines, if there are enough and each has one price on all of them."""
    n_places = pl.col("position").drop_nulls().n_unique() if "position" in lines.columns else pl.lit(0)
    priced = lines.filter(pl.col("cost") > 0).group_by(keys)
    costs = priced.agg(lines=pl.len(), prices=pl.col("cost").n_unique(), places=n_places)
    # The left and the right part have one price, and both were paid for.
    costs = costs.filter(pl.col("lines") > 1, pl.col("places") <= 1)
    return len(costs) if len(costs) >= ENOUGH_ORDERS and (costs["prices"] == 1).all() else 0


def report_lost_lines(rows: pl.DataFrame, others: Sequence[Part], log: Log, findings: SheetFindings) -> None:
    """Doubt a file whose rows of one id look like an order's lines, or like different records.

    Only the last row of an id is kept. That is right where it corrects the others, and wrong in these two cases.
    `others` are the rest of the file's rows, each of which is alone with its id.
    """
    keys = [str(log.id_column), *filter(None, [log.apart])]
    start, end, hours = _TIMES[log.name]
    shared = rows.filter(pl.col(keys[0]).is_not_null() & (pl.len().over(keys) > 1))
    if not len(shared):
        return

    def differs(*names: str) -> pl.Expr:
        cells = [pl.col(name) for name in names if name in rows.columns]
        return pl.any_horizontal(
            False, *(cell.is_not_null() & cell.ne_missing(cell.last().over(keys)) for cell in cells)
        )

    time = pl.col(str(log.time))
    is_elsewhere = differs("vehicle") | ((time - time.last().over(keys)).abs() > pl.duration(days=7))
    has_end = pl.col(end).is_not_null() | pl.col(hours).is_not_null()
    # A row that was open and is now closed has been corrected, whatever else changed in it.
    was_closed_later = ~has_end & has_end.last().over(keys)
    is_other_work = differs("description", "component", "subsystem", "service")
    is_line = ~is_elsewhere & (is_other_work | ~was_closed_later)
    earlier = shared.with_columns(
        is_elsewhere=is_elsewhere,
        loses_time=is_line & differs(start, end, hours) & (is_other_work | differs(start)),
        loses_amount=is_line & (is_other_work | differs(*AMOUNTS)),
    ).filter(pl.col("line") != pl.col("line").max().over(keys))

    def report(lost: pl.DataFrame, code: str, detail: str) -> None:
        findings.add_once(lost["line"][0], code, "ignored", detail)

    def notable(total: pl.Expr) -> float:
        return NOTABLE_SHARE * sum(float(rows_in(part.select(total)).item()) for part in (rows, *others))

    least = max(ENOUGH_ORDERS, notable(pl.len()))
    if len(lost := earlier.filter("is_elsewhere")) >= least:
        detail = Text(
            'Rows that were replaced by one of another vehicle or week: {count}. The first has the id "{id}".',
            count=len(lost),
            id=lost[keys[0]][0],
        )
        report(lost, "id_reused", detail)
    if len(lost := earlier.filter("loses_time")) >= least:
        report(lost, "order_line_times", _lost_lines(lost, keys[0]))
    if log.name == "failures" and not _orders_that_repeat_their_total(shared, keys):
        lost = earlier.filter("loses_amount")
        is_notable = any(lost[name].abs().sum() > notable(pl.col(name).abs().sum()) for name in AMOUNTS)
        if is_notable and len(lost) > 1:
            report(lost, "order_lines", _lost_lines(lost, keys[0]))


def _lost_lines(lost: pl.DataFrame, id_column: str) -> str:
    return Text(
        'Only the last line of each order was kept. Lines left out: {count}. The first is of the order "{id}".',
        count=len(lost),
        id=lost[id_column][0],
    )
