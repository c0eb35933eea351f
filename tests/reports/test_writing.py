import json
import math
import re
import string
from xml.etree import ElementTree

import polars as pl
import pytest
from babel.messages.pofile import read_po
from hypothesis import given
from hypothesis import strategies as st

from estimators.digits import percent, with_limits, write
from estimators.estimate import Estimate
from estimators.metrics import METRICS, find_metric
from pipelines.warehouse.runs import estimates_of
from pipelines.warehouse.workspace import Workspace
from reports.formulas import as_mathml, as_text
from tests.reports.messages import report_messages
from tests.support import ROOT


@pytest.mark.parametrize(
    ("estimate", "unit", "written"),
    [
        (Estimate(2512.3841, 2112.4, 2912.9), "usage", "2,510 (2,110 to 2,910)"),
        (Estimate(0.982634, 0.98021, 0.98463), "share", "0.9826 (0.9802 to 0.9846)"),
        (Estimate(0.99997), "share", "0.99997"),
        (Estimate(None, 27108.2), "usage", "— (at least 27,000)"),
        (Estimate(9_413_909.0), "usage", "9,413,909"),
        (Estimate(2.04, 0, 5), "", "2.0 (0 to 5)"),
        (Estimate(-0.00331, -0.0073, 0.0008), "share", "−0.0033 (−0.0073 to 0.0008)"),
        (Estimate(3e-9), "p", "< 0.001"),
        (Estimate(1, 0, 1), "flag", "yes (not settled)"),
    ],
)
def test_digits_match_precision(estimate, unit, written):
    assert with_limits(estimate, unit) == written


@given(st.floats(1e-12, 1e12), st.floats(1.001, 50))
def test_a_written_value_is_near_the_true_one_against_its_limits(value, spread):
    shown = float(write(Estimate(value, value / spread, value * spread)).value.replace(",", "").replace("−", "-"))
    assert abs(shown - value) <= 0.06 * max(value - value / spread, (value * spread - value) / 10)


def test_a_share_is_never_rounded_to_all_or_nothing():
    assert [percent(share) for share in (0.95, 0.9996, 0.00002, 1)] == ["95%", "99.960%", "0.002%", "100%"]


@pytest.mark.parametrize("metric", METRICS.values(), ids=lambda metric: metric.name)
def test_every_formula_is_well_formed_mathml(metric):
    assert len(ElementTree.fromstring(f"<math>{as_mathml(metric.formula, {})}</math>")) == 1


def test_mathml_keeps_the_brackets_that_matter():
    markup = as_mathml("(a - b) * c - (d + e)", {"c": -2})
    assert re.sub("<[^>]+>", "", markup) == "(a−b)·(-2)−(d+e)"


def test_every_arithmetic_formula_gives_its_figure_from_the_numbers_shown(demo):
    with Workspace(demo.workspace).connect() as connection:
        figures = estimates_of(connection, 1).filter(pl.col("value").is_not_null(), pl.col("group") != "all")
        figures = pl.concat(
            [figures, estimates_of(connection, 1).filter(pl.col("value").is_not_null(), group_by="fleet")]
        )
    checked = set()
    for name, value, operands in figures.select("metric", "value", "operands").rows():
        filled = as_text(find_metric(name).formula, json.loads(operands)).replace("^", "**")
        if not re.search(r"[^\W\d]", re.sub(r"exp|ln|max|and|e[+-]", "", filled)):
            assert eval(filled, {"exp": math.exp, "ln": math.log}) == pytest.approx(value, rel=1e-6, abs=1e-9), name
            checked.add(name)
    assert len(checked) > 60


@pytest.mark.parametrize("code", ["uk", "ru"])
def test_a_catalog_has_every_sentence_with_the_same_blanks(code):
    def blanks(text):
        return {name for _, name, _, _ in string.Formatter().parse(text) if name}

    with (ROOT / "reports" / "locales" / f"{code}.po").open("rb") as file:
        catalog = {message.id: message.string for message in read_po(file) if message.id}
    assert set(catalog) == set(report_messages())
    assert [english for english, text in catalog.items() if not text or blanks(text) != blanks(english)] == []


@pytest.mark.parametrize(
    ("code", "terms"), [("uk", ["Параметр потоку відмов", "К<sub>ті</sub>"]), ("ru", ["Параметр потока отказов"])]
)
def test_a_translated_report_keeps_the_data_and_the_csv_as_they_are(depot, code, terms):
    depot.by_hand().write("vehicles.csv", "vehicle_id,model\n007,Storage\n7,1.5")
    depot.run()
    english = depot.tables()
    page = depot.configure(f'[report]\nlanguage = "{code}"').run(report=True).report.read_text(encoding="utf-8")
    assert all(term in page for term in [*terms, f'lang="{code}"', ">0,60<", ">Storage</td>", ">1.5</td>"])
    assert depot.tables() == english


def test_a_share_just_under_one_is_not_written_as_all():
    assert (percent(0.999997), percent(1)) == ("99.9997%", "100%")
