"""The keys of `[[component]]`, `[[service]]` and `[[replacement]]`."""

from estimators.models.entries import Table


class Decisions(Table):
    """The tables of a configuration that ask for advice."""
