import re
from dataclasses import replace
from datetime import date

import pytest

from estimators.doubts import Basis, Doubt
from estimators.estimate import Estimate
from estimators.metrics import METRICS
from estimators.results import Change, PeriodComparison
from estimators.text import Text
from reports.blocks import Paragraph
from reports.contents import contents
from reports.page import render_report
from reports.readable import in_brackets, readable
from reports.sections.context import Context
from reports.sections.overview import overview
from reports.summary import figure_row
from reports.wording import period_name
from tests.reports.doubting import add_doubt

RELEASED_IDS = "overview flow availability repairs groups diagnostics vehicles forecast models quality provenance"


def views(results, facts):
    chapters, _ = contents(Context(results, facts))
    return {section.id: section for chapter in chapters for section in chapter.sections}


def words(page):
    """What a reader sees, without the figures' explanations and the configuration."""
    body = page[page.index("<body") : page.index('<div class="about"')]
    return re.sub(r"<[^>]+>", " ", re.sub(r"<pre>.*?</pre>", "", body, flags=re.S))


def test_each_view_opens_with_its_answer_and_then_its_chart(run):
    found = views(*run)
    assert len(found) > 20
    for name, view in found.items():
        answer, *rest = view.blocks
        assert isinstance(answer, Paragraph), name
        assert answer.tone in ("lead", "advice"), name
        assert answer.text.endswith("."), name
        if name not in ("doubts", "provenance"):
            shown = [block for block in rest if block.kind != "heading"]
            first = shown[0].panels[0][1] if shown[0].kind == "switch" else shown
            assert next(block for block in first if getattr(block, "text", True)).kind == "chart", name


@pytest.mark.parametrize("logs", [(), ("odometer.csv",)], ids=["all logs", "no failures"])
def test_every_link_leads_somewhere_and_the_released_ones_still_do(depot, logs):
    page = depot.by_hand(*logs).run(report=True).report.read_text(encoding="utf-8")
    ids = re.findall(r' id="([^"]+)"', page)
    assert len(ids) == len(set(ids))
    assert {*RELEASED_IDS.split(), *re.findall(r'href="#([^"]+)"', page)} <= set(ids)


def test_a_doubt_on_a_side_figure_does_not_alarm(run):
    results, facts = run
    results.doubts = [Doubt("fit", "The fit strays.", "Go by the curve.", metrics=("log_linear.*",))]
    first = overview(Context(results, facts))
    assert first.doubts == []
    assert "Doubts on other figures: 1." in first.notes[-1].text
    assert list(views(results, facts))[-3] == "doubts"


def test_a_doubt_on_one_group_is_not_grave_for_sharing_a_code(run):
    results, facts = run
    add_doubt(results)
    results.doubts.insert(0, Doubt("gap", "One depot.", "Load it.", (Basis.FAILURES,), groups=(("depot", "North"),)))
    assert [doubt.detail for doubt in overview(Context(results, facts)).doubts] == ["Orders are missing."]


def test_the_gravest_doubts_lead_and_the_rest_are_linked(run):
    results, facts = run
    results.doubts = []
    for number in range(5):
        add_doubt(results, f"slow{number}", f"Durations {number}.", questions=(Basis.DURATIONS,))
    add_doubt(results, questions=(Basis.FAILURES, Basis.STATES))
    first = overview(Context(results, facts))
    assert [doubt.detail for doubt in first.doubts] == ["Orders are missing.", "Durations 0.", "Durations 1."]
    assert first.doubts_link == "All doubts: 6"


def test_no_verdict_rests_on_a_doubted_figure(run):
    results, facts = run
    verdicts = ("fails once in", "wearing out.", "as often as the rest", "far more than", "were available", "next 30")

    def said():
        first = overview(Context(results, facts))
        return first, " ".join([first.answer, *(note.text for note in first.notes)])

    assert all(verdict in said()[1] for verdict in verdicts)
    add_doubt(results, questions=tuple(Basis))
    first, text = said()
    assert not any(verdict in text for verdict in verdicts)
    assert all(tile.doubted and "⚠" in tile.cell.text and not tile.change for tile in first.tiles)
    found = views(results, facts)
    for name in ("factors", "subsystems", "vehicles", "availability", "repairs", "renewal", "parts", "diagnostics"):
        assert "doubted" in found[name].blocks[0].text, name
        assert found[name].blocks[1].tone == "caution", name
    flow_charts = [block for block in found["flow"].blocks[2].panels[0][1] if block.kind == "chart"]
    assert [chart.title[-1] for chart in flow_charts] == ["⚠"] * 4


def test_a_change_names_its_two_periods_beside_the_figure(run):
    results, facts = run
    periods = (date(2024, 1, 1), date(2024, 3, 31)), (date(2024, 4, 1), date(2024, 6, 30))
    changes = {"omega": Change(0.3, 0.45, True), "k_ti": Change(0.98001, 0.98004, True), "mttr": Change(8, 7, False)}
    results.comparison = PeriodComparison(*periods, changes)
    shown = [
        f"{tile.change.verdict} {tile.change.sides}" for tile in overview(Context(results, facts)).tiles if tile.change
    ]
    assert shown == [
        "Worse: 0.45 in Apr 2024 to Jun 2024, against 0.3 in Jan 2024 to Mar 2024",
        "No clear change: 7 in Apr 2024 to Jun 2024, against 8 in Jan 2024 to Mar 2024",
        "Better: 98.004% in Apr 2024 to Jun 2024, against 98.001% in Jan 2024 to Mar 2024",
    ]


@pytest.mark.parametrize(
    ("first", "last", "name"),
    [
        ("2024-01-01", "2024-12-31", "2024"),
        ("2024-02-01", "2024-02-29", "Feb 2024"),
        ("2024-02-01", "2024-02-28", "2024-02-01 to 2024-02-28"),
        ("2023-01-01", "2024-12-31", "Jan 2023 to Dec 2024"),
    ],
)
def test_a_period_has_its_shortest_exact_name(first, last, name):
    assert period_name((date.fromisoformat(first), date.fromisoformat(last))) == name


@pytest.mark.parametrize(
    ("metric", "estimate", "written"),
    [
        ("k_ti", Estimate(0.9807, 0.9778, 0.9833), "98.07% (97.78% to 98.33%)"),
        ("k_ti", Estimate(0.99997, doubt="gap"), "99.997% ⚠"),
        ("k_ti", Estimate(0.9999997), "99.99997%"),
        ("k_ti", Estimate(1.0), "100%"),
        ("k_ti", Estimate(0.5, 0.0, 1.0), "50% (0% to 100%)"),
        ("k_ti", Estimate(None), "—"),
        ("diagnostics.k_ti_change", Estimate(0.0038, -0.001, 0.0096), "0.38 percentage points (−0.10 to 0.96)"),
    ],
)
def test_a_share_reads_as_a_percentage(metric, estimate, written):
    assert in_brackets(readable(estimate, METRICS[metric])) == written


def test_money_has_its_currency_or_no_unit_and_keys_stay_out_of_sight(run):
    results, facts = run
    named = words(render_report(results, facts))
    assert re.search(r"Saves about [\d,]+ EUR", named)
    assert not re.search(r"usage_per_current_repair|cost_per_usage|hours_up", named)
    unnamed = words(render_report(replace(results, currency=""), facts))
    assert unnamed.count("currency") == unnamed.count("Set currency under [fleet]") == 1


def test_each_flagged_vehicle_has_its_card(run):
    results, facts = run
    (cards,) = (block for block in views(results, facts)["vehicles"].blocks if block.kind == "switch")
    flagged = results.vehicles.filter("flagged")["vehicle_id"].to_list()
    assert flagged
    assert sorted(name for name, _ in cards.panels) == flagged


def test_a_model_s_warning_is_shown_once(run):
    results, facts = run
    warning = Text("One thing is odd. So is another.")
    (task,) = (replace(sheet, warnings=[warning]) for sheet in results.sheets if sheet.table == "task")
    results.add_sheets([task])
    assert words(render_report(results, facts)).count("So is another.") == 1
    figures = [figure for figure in results.figures.values() if figure.group[0] == "task"]
    assert not any("odd" in figure_row(figure, results)[-1] for figure in figures)


def test_long_doubts_on_every_figure_do_not_swell_the_page(run):
    results, facts = run
    plain = len(render_report(results, facts))
    for number in range(3):
        add_doubt(results, f"doubt{number}", f"{number} " + "Long. " * 80, "Fix. " * 40, tuple(Basis))
    assert len(render_report(results, facts)) < 1.4 * plain
