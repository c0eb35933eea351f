"""Addresses that may hold a password: those of databases and of notifications.

A key of the type `Secret` is hidden whenever the configuration is dumped, so no record, report or log can hold it.
"""

import os
import re
from typing import Annotated, Any
from urllib.parse import unquote

from pydantic import BeforeValidator, PlainSerializer

from pipelines.definitions.errors import InputError

FROM_ENVIRONMENT = "env:"
HIDDEN = "(hidden)"
# Shorter parts of an address, such as those of 10.0.0.7, would blank out the digits of a whole message.
SHORTEST_HIDDEN_PART = 3


def shown(address: str) -> str:
    """What a record may say of an address: the name of its variable, or else nothing."""
    return address if re.fullmatch(rf"{FROM_ENVIRONMENT}[\w.-]+", address) else HIDDEN


def revealed(address: str) -> str:
    """The address itself, read from the environment if it is written as `env:NAME`."""
    if not address.startswith(FROM_ENVIRONMENT):
        return address
    if found := os.environ.get(address.removeprefix(FROM_ENVIRONMENT), "").strip():
        return found
    raise InputError(f"{shown(address)} names a variable that is not set. Set it for the account that runs fleetrel.")


def scrubbed(message: str, address: str) -> str:
    """Another library's message, without the user, password, host or any other part of the address."""
    rest = address.partition("://")[2] or address
    parts = {form for part in re.split(r"[:/@?&=,;#\s]+", rest) for form in (part, unquote(part))}
    for part in sorted(parts, key=len, reverse=True):
        if len(part) >= SHORTEST_HIDDEN_PART:
            message = re.sub(re.escape(part), "***", message, flags=re.IGNORECASE)
    return message


def _text(value: Any) -> str:
    """Pydantic's own complaint would repeat the value."""
    if not isinstance(value, str) or not value.strip():
        raise ValueError('must be an address in quotes, or "env:NAME"')
    return value.strip()


Secret = Annotated[str, BeforeValidator(_text), PlainSerializer(shown)]
