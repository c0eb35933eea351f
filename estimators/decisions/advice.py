"""From a run's evidence and the entries' prices to advice. It needs no logs, so a stored run can be priced anew."""

from dataclasses import dataclass, replace

from estimators.actions import data_fixes, ranked
from estimators.decisions import part_advice, replacement
from estimators.decisions.entries import Component, Decisions, Replacement, name_key
from estimators.decisions.parts import add_unavailable
from estimators.decisions.replacement import CostByAge, ReplacementEvidence
from estimators.doubts import Group
from estimators.results import Detail, Results
from estimators.text import Text

PART_METRICS = part_advice.ADVICE_METRICS + part_advice.SPARES_METRICS
PRICED_METRICS = (*PART_METRICS, *replacement.METRICS)
PRICED_ACTIONS = ("replace_part", "stock", "replace_vehicle", "fix_data")
NEEDS_NEW_RUN = Text("This run holds no estimates for that entry. Save it, and run again.")


@dataclass(frozen=True)
class PartScope(Detail):
    """The keys of the entry that decided which lives of a part were fitted."""

    group: dict[str, str | int]
    original: bool


def groups_with(results: Results, metric: str) -> list[Group]:
    """The components, services or entries that have this metric, in their order."""
    return [group for name, group in results.figures if name == metric]


def add_advice(results: Results, entries: Decisions) -> None:
    """Add all that depends on a price, and put the actions in order.

    The figures that it draws on must already carry their doubts.
    """
    components = {name_key(entry.name): entry for entry in entries.component}
    for group in groups_with(results, "life.weibull.shape"):
        entry, scope = components.pop(name_key(group[1]), None), results.detail(PartScope, group)
        if entry and scope and scope != PartScope(entry.group, entry.original):
            add_unavailable(results, group, PART_METRICS, NEEDS_NEW_RUN)
        else:
            part_advice.add_part_advice(results, group, entry or Component(name=group[1]))
    for entry in components.values():
        add_unavailable(results, ("component", entry.name), PART_METRICS, NEEDS_NEW_RUN)

    stored = {
        group: detail for (_, group), detail in results.details.items() if isinstance(detail, ReplacementEvidence)
    }
    for vehicles in entries.replacement or [Replacement(name=group[1], group=stored[group].group) for group in stored]:
        group = ("replacement", vehicles.name)
        source = next((known for known, evidence in stored.items() if evidence.group == vehicles.group), None)
        if source is None and stored:
            add_unavailable(results, group, replacement.METRICS, NEEDS_NEW_RUN)
            continue
        if source and (group not in stored or stored[group].group != vehicles.group):
            # An entry under a new name may use what was estimated for the same vehicles.
            results.keep(stored[source], group)
            for name, figure in [(name, figure) for (name, of), figure in results.figures.items() if of == source]:
                if figure.declared.of and name not in PRICED_METRICS:
                    results.figures[name, group] = replace(figure, group=group)
        replacement.add_replacement(results, group, vehicles)
    results.actions = ranked([*results.actions, *data_fixes(results.doubts)])


def repriced(stored: Results, entries: Decisions) -> Results:
    """A run's results as they would be with these `[[component]]` and `[[replacement]]` entries.

    Prices, costs, lead times and service levels may change. An entry with another `group` or `original` needs a new
    run, and its figures say so. `stored` is left as it is.
    """
    results = replace(
        stored,
        figures={key: figure for key, figure in stored.figures.items() if key[0] not in PRICED_METRICS},
        details={key: detail for key, detail in stored.details.items() if not isinstance(detail, CostByAge)},
        doubts=[doubt for doubt in stored.doubts if doubt.code != part_advice.FAILED_REPLAY],
        actions=[action for action in stored.actions if action.action not in PRICED_ACTIONS],
    )
    add_advice(results, entries)
    return results
