"""`fleetrel init`: from unfamiliar exports to a proposed configuration."""
