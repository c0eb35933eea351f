"""Delivers a message through Apprise. Nothing that this module gives or logs holds a part of an address."""

import hashlib
import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import apprise
from apprise.attachment.file import AttachFile

from pipelines.definitions.errors import InputError
from pipelines.definitions.secrets import HIDDEN, revealed, scrubbed, shown
from pipelines.publishing.notifications.message import Message

DELIVERY_SECONDS = 120

# Apprise's own lines quote addresses. Its reasons for a failure are taken from its result instead, and scrubbed.
logging.getLogger("apprise").propagate = False


@dataclass(frozen=True)
class Channel:
    """One address of `[alerts] notify`. `key` knows it from night to night, and `name` is what the log calls it.

    One that cannot be used has no `service`, and a `fault` that says why.
    """

    key: str
    name: str
    address: str = field(default="", repr=False)
    service: apprise.NotifyBase | None = field(default=None, repr=False)
    fault: str = ""

    @property
    def takes_files(self) -> bool:
        """Whether a report can be attached."""
        return self.service is not None and bool(self.service.attachment_support)

    def deliver(self, message: Message) -> str:
        """Send the message. Gives the reason if that fails, and otherwise nothing."""
        if self.service is None:
            return self.fault
        files = [AttachFile(str(path), name=name) for name, path in message.files.items()] if self.takes_files else []
        with apprise.Apprise(self.service).notify(
            title=message.title,
            body=message.body,
            # Declared as text, a vehicle's name is escaped for a channel that shows HTML.
            body_format=apprise.NotifyFormat.TEXT,
            notify_type=apprise.NotifyType.FAILURE if message.is_failure else apprise.NotifyType.WARNING,
            attach=files or None,
            timeout=DELIVERY_SECONDS,
        ) as result:
            if result:
                return ""
            reasons = " ".join(dict.fromkeys(entry.message for entry in result.logs()))
        return scrubbed(reasons, self.address) or "It gave no reason."


def channels_of(addresses: Sequence[str]) -> list[Channel]:
    """A channel for each service that the addresses name. A variable may hold several."""
    channels, seen = [], Counter[str]()
    for place, written in enumerate(dict.fromkeys(addresses), 1):
        name = f"notify[{place}]" if shown(written) == HIDDEN else written
        services, address = apprise.Apprise(), ""
        try:
            address = revealed(written)
            fault = "" if services.add(address) else "Apprise cannot read the address. Check its form."
        except InputError as error:
            fault = str(error)
        for service in [None] if fault else services:
            # A literal address is known by its form without the password, so the key helps nobody to guess that.
            identity = service.url(privacy=True) if service is not None and shown(written) == HIDDEN else name
            seen[identity] += 1
            key = hashlib.sha256(f"{identity} {seen[identity]}".encode()).hexdigest()[:8]
            channels.append(Channel(key, name, address, service, fault))
    return channels
