"""What a simulated depot can have beyond tidy logs of a steady fleet. Nothing heavy is imported here."""

from collections.abc import Iterable
from enum import StrEnum

from pipelines.definitions.errors import InputError, suggest


class Feature(StrEnum):
    """The names that `fleetrel simulate --with` takes. docs/simulation.md says what each one does."""

    # What happens in the fleet.
    WORSE_OLD_MODELS = "worse_old_models"
    BAD_ONES_RETIRED = "bad_ones_retired"
    OVERHAULS = "overhauls"
    HARSH_DEPOT = "harsh_depot"
    TRANSFERS = "transfers"
    NEW_CONTRACTOR = "new_contractor"
    FITTED_AFTER_BAD_LUCK = "fitted_after_bad_luck"
    DEPOT_SHOCKS = "depot_shocks"
    HARD_WINTERS = "hard_winters"
    WAITING_FOR_PARTS = "waiting_for_parts"
    DELIVERY_DEFECTS = "delivery_defects"
    PARTS = "parts"
    # How its logs are kept.
    DEPOT_GAP = "depot_gap"
    ENTERED_LATE = "entered_late"
    READ_ONLY_AT_REPAIRS = "read_only_at_repairs"
    SPLIT_VISITS = "split_visits"
    ROUNDED_LABOR = "rounded_labor"
    USAGE_LOG = "usage_log"
    STATUS_LOG = "status_log"


def features_named(names: Iterable[str] | str) -> frozenset[Feature]:
    """Raises InputError for a name that is no feature, and for two that cannot go together."""
    known = [feature.value for feature in Feature]
    names = [names] if isinstance(names, str) else list(names)
    for name in names:
        if name not in known:
            raise InputError(f'"{name}" is not a feature of the simulator. {suggest(str(name), known)}')
    features = frozenset(map(Feature, names))
    if {Feature.USAGE_LOG, Feature.READ_ONLY_AT_REPAIRS} <= features:
        raise InputError("usage_log and read_only_at_repairs each replace the odometer log. Choose one.")
    return features
