"""Faults that a user can mend. Each message names the place, the cause and the fix."""

import difflib
from collections.abc import Iterable


class FleetrelError(Exception):
    """A fault that is reported as a message, with no traceback."""

    exit_status = 1


class InputError(FleetrelError, ValueError):
    """A wrong call, a wrong configuration, or a file that cannot be read."""

    exit_status = 2


class WorkspaceBusyError(FleetrelError):
    """Another process holds the workspace."""

    exit_status = 3


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence with the nearest choice, or with all of them if none is near."""
    choices = list(choices)
    if near := difflib.get_close_matches(word, choices, n=1):
        return f'Did you mean "{near[0]}"?'
    if not choices:
        return "There is none to choose from."
    return f"Choose from: {', '.join(choices[:30])}{', ...' if len(choices) > 30 else ''}."
