"""An order's number, and whether the rows that share one are its lines or its revisions."""

import polars as pl

from estimators.text import Text
from pipelines.definitions import header_words
from pipelines.onboarding.columns import MOST, STANDARD, Column, share
from pipelines.onboarding.filters import is_order_status
from pipelines.onboarding.guess import Guess
from pipelines.onboarding.moments import Moment
from pipelines.onboarding.vocabulary import SURE, UNKNOWN

# An order's lines may be dated apart, but not by more days than this.
LONGEST_ORDER_DAYS = 45


def map_order_number(guess: Guess, start: Moment) -> None:
    """Map the column that names an order. A wrong one would let one order replace another, so it must fit each row."""
    visits = pl.DataFrame({"vehicle": guess.records.vehicle.cells, "time": start.times})

    def names_orders(column: Column) -> bool:
        title = column.named(header_words.ORDER_ID, "failure_id")
        if title == STANDARD:
            return True
        if title < UNKNOWN or column.mean_length > 30 or share(column.cells.str.contains(r"\d")) < MOST:
            return False
        # Rows numbered from 1 will be numbered from 1 again in the next export.
        if column.is_number and (not column.is_whole or (title < SURE and (column.numbers <= 1).any())):
            return False
        rows = visits.with_columns(order=column.cells).drop_nulls("order")
        orders = rows.group_by("order").agg(
            n_vehicles=pl.col("vehicle").n_unique(), days=(pl.col("time").max() - pl.col("time").min()).dt.total_days()
        )
        is_one_visit = share((orders["n_vehicles"] == 1) & (orders["days"] <= LONGEST_ORDER_DAYS)) > 0.98
        if title == UNKNOWN:
            # With no title, only lines show an order: rows that share the number exactly when they share a visit.
            return is_one_visit and len(orders) == rows.n_unique(["vehicle", "time"]) < len(rows)
        return is_one_visit and len(orders) > rows.n_unique(["vehicle", "time"]) / 2

    fitting = [column for column in guess.free if column.fullness > 0.5 and names_orders(column)]
    if fitting:
        number = max(fitting, key=lambda c: (c.named(header_words.ORDER_ID, "failure_id"), -len(c.counts)))
        guess.map("failure_id", number)
        if len(number.counts) < number.filled:
            _judge_repeats(guess, number)


def _judge_repeats(guess: Guess, number: Column) -> None:
    """Lines differ in their text and amounts. Revisions differ in status, and a total may be repeated on each line."""

    def differs(column: Column) -> float:
        rows = pl.DataFrame({"order": number.cells, "cell": column.cells}).drop_nulls("order")
        orders = rows.group_by("order").agg(n_rows=pl.len(), n_values=pl.col("cell").n_unique())
        return share(orders.filter(pl.col("n_rows") > 1)["n_values"] > 1)

    others = guess.records.others
    if any(is_order_status(column) and differs(column) > MOST for column in others):
        guess.keys["lines"] = "last"
        guess.checks.append(
            Text('Rows with one "{title}" differ in status, so the last of each was taken to hold.', title=number.title)
        )
        return
    mapped = guess.keys["columns"]
    titles = [title for name in ("cost", "labor_hours") for title in _as_list(mapped.get(name, []))]
    amounts = [column for column in others if column.title in titles]
    # The left and the right part have one price, and both were paid for.
    has_sides = any(column.title == mapped.get("position") and differs(column) > MOST for column in others)
    repeated = [column for column in amounts if differs(column) < 0.1 and not has_sides]
    if not any(map(differs, others)):
        return
    guess.keys["lines"] = "last" if repeated and repeated == amounts else "sum"
    if repeated:
        guess.checks.append(
            Text(
                '"{title}" is the same on each line of an order, like a total. With lines = "sum" it is added '
                'up, and with "last" it counts once.',
                title=repeated[0].title,
            )
        )


def _as_list(titles: str | list[str]) -> list[str]:
    return [titles] if isinstance(titles, str) else titles
