"""The findings that are made when a vehicle's rows are put in order of time."""

from estimators.text import Text
from pipelines.definitions.findings.kind import FindingKind

KINDS = (
    FindingKind("date_outlier", Text("A date far from all the others")),
    FindingKind("odometer_outlier", Text("A reading that does not fit its series")),
    FindingKind("meter_change", Text("A new meter")),
    FindingKind("meter_rollover", Text("A meter that rolled over")),
    FindingKind("failure_odometer_conflict", Text("A failure whose odometer does not fit its date")),
    FindingKind("failure_unplaced", Text("A failure outside the window of usage")),
    FindingKind("downtime_overlap", Text("Overlapping intervals")),
    FindingKind("still_open", Text("An interval or repair with no end")),
    FindingKind("unknown_vehicle", Text("A vehicle that is not in the vehicles log")),
    FindingKind("no_register", Text("Vehicles that never failed cannot be seen")),
    FindingKind("log_coverage", Text("A log starts late or stops early")),
)
