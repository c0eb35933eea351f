"""One seed gives one depot's exports: a record of distance and one of the workshop."""

from dataclasses import dataclass
from pathlib import Path
from random import Random

from benchmarks.layouts import unseen_words
from benchmarks.layouts.depot import simulate_depot
from benchmarks.layouts.export import Exporter
from benchmarks.layouts.usage_shapes import USAGE_SHAPES
from benchmarks.layouts.words import LANGUAGES
from benchmarks.layouts.workshop_shapes import TRAPS, WORKSHOP_SHAPES, Truth


@dataclass(frozen=True)
class Layout:
    """The names of the two shapes, the language, and the figures that a run should give."""

    usage_shape: str
    workshop_shape: str
    language: str
    truth: Truth


def write_layout(folder: Path, seed: int, foreign: float = 0, traps: bool = False, unseen: bool = False) -> Layout:
    """Write the exports into `folder`. `foreign` is the share of titles and categories in a foreign language.

    With `unseen`, the words are those that `init` was not developed on. With `traps`, the workshop's file is one
    from which no failure rate may come.
    """
    random = Random(seed)
    depot, language = simulate_depot(random), random.choice(LANGUAGES)
    usage_shape, workshop_shape = random.choice(USAGE_SHAPES), random.choice(TRAPS if traps else WORKSHOP_SHAPES)
    folder.mkdir(parents=True, exist_ok=True)
    out = Exporter(random, folder, language, foreign)
    if unseen:
        out.headers, out.categories = out.headers | unseen_words.HEADERS, out.categories | unseen_words.VALUES
    truth: Truth = {"vehicles": len(depot.vehicles), "usage": usage_shape(depot, out)}
    return Layout(usage_shape.__name__, workshop_shape.__name__, language, truth | workshop_shape(depot, out))
