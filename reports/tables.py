"""The output tables, and their CSV form."""

import polars as pl

from estimators.metrics import find_metric, unit_label
from estimators.results import Results

ESTIMATES = pl.Schema(
    dict.fromkeys(("metric", "group_by", "group"), pl.String)
    | dict.fromkeys(("value", "lower", "upper"), pl.Float64)
    | {"unit": pl.String, "n": pl.Int64, "method": pl.String, "note": pl.String, "doubt": pl.String}
)
CURVES = pl.Schema(
    dict.fromkeys(("curve", "group_by", "group"), pl.String)
    | dict.fromkeys(("x", "x_end", "value", "se", "lower", "upper"), pl.Float64)
    | {"n": pl.Int64}
)
DOUBTS = pl.Schema(dict.fromkeys(("code", "detail", "fix"), pl.String))
ACTIONS = pl.Schema(
    dict.fromkeys(("action", "vehicle_id", "subject"), pl.String)
    | {"due": pl.Date}
    | dict.fromkeys(("saving", "lower", "upper"), pl.Float64)
    | {"reason": pl.String}
)
FINDINGS = ("code", "action", "file", "line", "vehicle_id", "detail")
FORMULA_START = r"^([=+\-@\t\r])"


def unit_of(name: str, usage_unit: str, currency: str = "") -> str:
    """The unit of the metric of this name."""
    metric = find_metric(name)
    return unit_label(metric, usage_unit, currency) if metric else ""


def estimates_table(results: Results) -> pl.DataFrame:
    """estimates.csv."""
    units = {name: unit_of(name, results.unit, results.currency) for name in {name for name, _ in results.figures}}
    rows = [
        (name, *group, e.value, e.lower, e.upper, _plain(units[name]), e.n, *map(_plain, (e.method, e.note, e.doubt)))
        for (name, group), e in ((key, figure.estimate) for key, figure in results.figures.items())
    ]
    return pl.DataFrame(rows, ESTIMATES, orient="row")


def _plain(text: str) -> str | None:
    return str(text) or None


def doubts_table(results: Results) -> pl.DataFrame:
    """doubts.csv."""
    rows = dict.fromkeys((doubt.code, str(doubt.detail), str(doubt.fix)) for doubt in results.doubts)
    return pl.DataFrame(list(rows), DOUBTS, orient="row")


def actions_table(results: Results) -> pl.DataFrame:
    """actions.csv."""
    rows = [
        (a.action, _plain(a.vehicle_id), _plain(a.subject), a.due, a.saving, a.lower, a.upper, str(a.reason))
        for a in results.actions
    ]
    return finite(pl.DataFrame(rows, ACTIONS, orient="row"))


def curves_table(results: Results) -> pl.DataFrame:
    """curves.csv."""
    parts = [
        pl.DataFrame(
            {"curve": name, "group_by": group_by, "group": group}
            | {column: getattr(curve, column) for column in CURVES.names()[3:]}
        ).cast(CURVES)
        for (name, (group_by, group)), curve in results.curves.items()
        if len(curve.x)
    ]
    return finite(pl.concat([pl.DataFrame(schema=CURVES), *parts]))


def finite(frame: pl.DataFrame) -> pl.DataFrame:
    """NaN and infinity become empty cells."""
    numbers = (pl.col(name) for name, kind in frame.schema.items() if kind.is_float())
    return frame.with_columns(pl.when(column.is_finite()).then(column) for column in numbers)


def output_tables(results: Results) -> dict[str, pl.DataFrame]:
    """A scenario without logs has only estimates."""
    tables = {"estimates": estimates_table(results)}
    if results.logs:
        tables["curves"] = curves_table(results)
        tables["vehicles"] = finite(results.vehicles)
        tables["findings"] = results.findings.select(FINDINGS)
        tables["doubts"] = doubts_table(results)
        tables["actions"] = actions_table(results)
    return tables


def as_csv(frame: pl.DataFrame) -> str:
    """Text that a spreadsheet would take for a formula gets a leading apostrophe, in headers too."""
    columns = [column.str.replace(FORMULA_START, "'$1") if column.dtype == pl.String else column for column in frame]
    names = pl.Series(frame.columns).str.replace(FORMULA_START, "'$1")
    safe = pl.DataFrame([column.alias(name) for column, name in zip(columns, names, strict=True)])
    return safe.write_csv(datetime_format="%Y-%m-%d %H:%M:%S")
