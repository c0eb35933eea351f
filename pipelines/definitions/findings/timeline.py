"""The findings that are made when a vehicle's rows are put in order of time."""

from estimators.text import Text
from pipelines.definitions.findings.kind import FindingKind

# A dropped reading loses nothing, since usage runs on between its neighbours. A dropped row of usage does.
KINDS = (
    FindingKind("date_outlier", Text("A date far from all the others"), loses_row=True),
    FindingKind("odometer_outlier", Text("A reading that does not fit its series")),
    FindingKind("meter_change", Text("A new meter")),
    FindingKind("meter_rollover", Text("A meter that rolled over")),
    FindingKind("usage_outlier", Text("Usage that is impossible in its time"), loses_row=True),
    FindingKind("usage_overlap", Text("Rows of usage for the same time")),
    FindingKind("other_unit", Text("Usage in a unit that cannot be converted")),
    FindingKind("failure_odometer_conflict", Text("A failure whose odometer does not fit its date")),
    FindingKind("failure_unplaced", Text("A failure outside the window of usage"), loses_row=True),
    FindingKind("no_readings", Text("A failure of a vehicle that has no readings"), loses_row=True),
    FindingKind("failure_in_other_unit", Text("A failure of a vehicle whose usage is in another unit")),
    FindingKind("failure_at_edge", Text("A failure that opens or closes its own window")),
    FindingKind("same_visit", Text("A further row of one visit")),
    FindingKind("credit", Text("A credit, taken off the cost of its order")),
    FindingKind("credit_without_order", Text("A credit with no order")),
    FindingKind("downtime_overlap", Text("Overlapping intervals")),
    FindingKind("downtime_same_day", Text("The same downtime in two files")),
    FindingKind("still_open", Text("An interval or repair with no end")),
    FindingKind("unknown_vehicle", Text("A vehicle that is not in the vehicles log")),
    FindingKind("no_register", Text("Vehicles that never failed cannot be seen")),
    FindingKind("log_coverage", Text("A log starts late or stops early")),
)
