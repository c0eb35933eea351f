"""Puts doubts on a stored run's figures, to see what a report makes of them."""

from dataclasses import replace

from estimators.doubts import Basis, Doubt


def add_doubt(results, code="gap", detail="Orders are missing.", fix="Load them.", questions=(Basis.FAILURES,)):
    """The doubt reaches each figure that rests on the facts in question."""
    results.doubts.append(Doubt(code, detail, fix, questions))
    for key, figure in results.figures.items():
        if figure.estimate.value is not None and set(figure.declared.rests_on) & set(questions):
            results.figures[key] = replace(figure, estimate=figure.estimate.doubted(code))
