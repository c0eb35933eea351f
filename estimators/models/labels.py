"""The plain label and the unit of each input of the models."""

from estimators.text import Text

# Each key's label, and a metric that has its unit.
HOURS, USAGE, MONEY, RATE, PLAIN = "mttr", "usage", "cost", "omega", "vehicles"
INPUTS = {
    "vehicles": (Text("Vehicles"), PLAIN),
    "hours": (Text("Length of the task"), HOURS),
    "mtbf_hours": (Text("Operating hours between failures"), HOURS),
    "mttr": (Text("Time from a failure to restoration"), HOURS),
    "operational_loss_share": (Text("Share lost to accidents and misuse"), PLAIN),
    "restored_share": (Text("Share of those back before the end"), PLAIN),
    "other_systems": (Text("Chance that the other systems work"), PLAIN),
    "required_probability": (Text("Required probability"), PLAIN),
    "required_vehicles": (Text("Vehicles required"), PLAIN),
    "operating_hours_per_day": (Text("Hours of operation in a day"), HOURS),
    "availability": (Text("Availability at the start"), PLAIN),
    "correlation": (Text("Tendency of vehicles to be down together"), PLAIN),
    "cost": (Text("Cost"), MONEY),
    "intensity": (Text("Work done per unit of usage"), PLAIN),
    "first_length": (Text("Usage to the first failure"), USAGE),
    "p_first": (Text("Chance of running that far without a failure"), PLAIN),
    "life": (Text("Life"), USAGE),
    "length": (Text("Length"), USAGE),
    "p": (Text("Chance of a mission without a failure"), PLAIN),
    "k_ti": (Text("Technical utilization"), PLAIN),
    "omega_factor": (Text("Factor on the failure flow"), PLAIN),
    "downtime_factor": (Text("Factor on the length of a repair"), PLAIN),
    "mission_usage": (Text("Usage of one mission"), USAGE),
    "days": (Text("Days ahead"), PLAIN),
    "daily_usage": (Text("A vehicle's usage in a day"), USAGE),
    "usage_per_current_repair": (Text("Usage between current repairs"), USAGE),
    "usage_to_overhaul": (Text("Usage to an overhaul"), USAGE),
    "usage_to_write_off": (Text("Usage to write-off"), USAGE),
    "road": (Text("Factor for the road"), PLAIN),
    "climate": (Text("Factor for the climate"), PLAIN),
    "duty": (Text("Factor for the duty"), PLAIN),
    "current_labor_mean": (Text("Mean labor of a current repair"), HOURS),
    "current_labor_max": (Text("Most labor of a current repair"), HOURS),
    "current_labor_growth": (Text("Labor that age adds to a current repair"), HOURS),
    "medium_labor_mean": (Text("Mean labor of a medium repair"), HOURS),
    "medium_labor_sd": (Text("Standard deviation of a medium repair's labor"), HOURS),
    "medium_labor_max": (Text("Most labor of a medium repair"), HOURS),
    "medium_labor_growth": (Text("Labor that age adds to a medium repair"), HOURS),
    "medium_duration_scale": (Text("Scale of a medium repair's duration"), HOURS),
    "max_job_hours": (Text("Largest job that it takes"), HOURS),
    "capacity_hours": (Text("Labor that it has"), HOURS),
    "initial": (Text("Reliability at the start"), PLAIN),
    "fix_cost_growth": (Text("Growth of a fix's cost with each stage"), PLAIN),
    "a": (Text("Share of faults that a step finds, a"), PLAIN),
    "b": (Text("Chance that a step is free of defects, b"), PLAIN),
    "steps": (Text("Steps"), PLAIN),
    "omega": (Text("Failure flow"), RATE),
    "usage": (Text("Usage over which failures are counted"), USAGE),
    "count_variance": (Text("Variance of that count"), PLAIN),
    "overhaul_cost": (Text("Cost of an overhaul"), MONEY),
    "failure_cost": (Text("Cost of a failure"), MONEY),
    "power_law_beta": (Text("Shape of ageing, β"), PLAIN),
    "power_law_lambda": (Text("Scale of ageing, λ"), PLAIN),
    "overhaul_rho": (Text("Share of the wear that an overhaul takes off, ρ"), PLAIN),
}


def input_label(table: str, name: str) -> str:
    """The label of an input. One of a stage or a period is named "STAGE: KEY" or "NUMBER: KEY"."""
    part, _, key = name.rpartition(": ")
    if not part:
        return INPUTS[key][0]
    owner = Text("Period {number}", number=part) if table == "program" else part
    return Text("{name}: {value}", name=owner, value=INPUTS[key][0])


def input_unit_metric(name: str) -> str:
    """A metric that has the same unit as this input."""
    return INPUTS[name.rpartition(": ")[2]][1]
