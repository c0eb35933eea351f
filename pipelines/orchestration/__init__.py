"""The list of stages, and the ways to run it: directly, as a Prefect flow, on a schedule and on a cluster."""
