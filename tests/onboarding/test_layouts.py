"""A few seeds of the generator of layouts, from the files to the figures. The benchmark tries many more."""

import pytest

from benchmarks.layouts.generate import write_layout
from benchmarks.layouts.outcome import Outcome, outcome_of

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:Refused")]


@pytest.mark.parametrize("seed", range(8))
def test_common_words_give_the_true_figures(tmp_path, seed):
    outcome, why = outcome_of(tmp_path, write_layout(tmp_path / "logs", seed).truth)
    assert outcome in (Outcome.RIGHT, Outcome.RIGHT_BUT_DOUBTED), why


@pytest.mark.parametrize("seed", range(8, 14))
def test_foreign_words_and_traps_are_never_silently_wrong(tmp_path, seed):
    outcome, why = outcome_of(tmp_path, write_layout(tmp_path / "logs", seed, foreign=0.5, traps=seed > 11).truth)
    assert outcome != Outcome.SILENTLY_WRONG, why


def test_a_wrong_figure_would_be_noticed(tmp_path):
    truth = write_layout(tmp_path / "logs", 0).truth
    assert outcome_of(tmp_path, truth | {"vehicles": 99})[0] == Outcome.SILENTLY_WRONG
