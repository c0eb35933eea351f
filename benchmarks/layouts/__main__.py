"""How often `init` and `run`, with no edits, give the right figures on simulated exports of many layouts.

python -m benchmarks.layouts --layouts 200 --first-seed 10000
"""

import argparse
import tempfile
import warnings
from collections import Counter
from pathlib import Path

from benchmarks.layouts.generate import write_layout
from benchmarks.layouts.outcome import Outcome, outcome_of

# Each study's name, and the arguments of `write_layout`.
STUDIES = {
    "common": {},
    "unseen": {"unseen": True},
    "part foreign": {"foreign": 0.25},
    "foreign": {"foreign": 1.0},
    "traps": {"foreign": 0.25, "traps": True},
}


def main() -> None:
    """Print a row of shares for each study, and a line for each layout that was not plainly right."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=list(STUDIES), metavar="STUDY", help=", ".join(STUDIES))
    parser.add_argument("--layouts", type=int, default=40, help="in each study")
    parser.add_argument("--first-seed", type=int, default=0)
    options = parser.parse_args()
    warnings.filterwarnings("ignore", "Refused")
    for study in options.studies:
        tally: Counter[Outcome] = Counter()
        first = options.first_seed + options.layouts * list(STUDIES).index(study)
        for seed in range(first, first + options.layouts):
            with tempfile.TemporaryDirectory() as folder:
                layout = write_layout(Path(folder, "logs"), seed, **STUDIES[study])
                outcome, why = outcome_of(Path(folder), layout.truth)
            tally[outcome] += 1
            if outcome != Outcome.RIGHT:
                print(f"  {seed} {layout.usage_shape}, {layout.workshop_shape}: {outcome}. {why}", flush=True)
        print(f"{study}: " + "; ".join(f"{outcome} {tally[outcome] / options.layouts:.1%}" for outcome in Outcome))


main()
