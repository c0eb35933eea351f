"""Remembers, for each channel, what it has been told and what is still owed to it, and sends only that."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

import filelock
from pydantic import TypeAdapter

from estimators.results import Results
from pipelines.definitions.config import Config
from pipelines.publishing.notifications.channels import DELIVERY_SECONDS, Channel, channels_of
from pipelines.publishing.notifications.message import compose
from pipelines.publishing.notifications.news import Item, failure_item, report_items, standing_items
from pipelines.publishing.stored import REPORT_FILE
from pipelines.warehouse.durable import write_whole
from pipelines.warehouse.runs import RunRecord
from pipelines.warehouse.workspace import Workspace

if TYPE_CHECKING:
    from pipelines.publishing.runs import Published

OUTBOX_FILE = "notifications.json"
# The first night writes a report for every past period. Only the latest are worth a place in a mailbox.
MOST_ATTACHED = 3

log = logging.getLogger(__name__)


@dataclass
class Account:
    """One channel's standing. `known` has the keys of the last run's items, and `owed` those not yet delivered."""

    known: list[str] = field(default_factory=list)
    owed: list[Item] = field(default_factory=list)


ACCOUNTS = TypeAdapter(dict[str, Account])


def send_news(
    workspace: Path, config: Config, results: Results, published: Published, reports: Sequence[RunRecord]
) -> None:
    """After a night that finished. A night with no news, and with nothing owed, sends nothing."""
    today = datetime.now(ZoneInfo(config.fleet.timezone)).date()
    standing = [*standing_items(results, published.facts, today), *report_items(reports, config.report.language)]
    _send(workspace, config, standing, [], (published.folder / REPORT_FILE).resolve())


def send_failure(workspace: Path, config: Config, cause: str) -> None:
    """After a night that failed. What the channels knew stays known."""
    _send(workspace, config, None, [failure_item(cause, config.report.language)], None)


def _send(
    workspace: Path, config: Config, standing: list[Item] | None, failures: list[Item], report: Path | None
) -> None:
    """A workspace that cannot be locked or written, as on a full disk, must not keep the message from going."""
    outbox = workspace / OUTBOX_FILE
    with ExitStack() as stack:
        with suppress(OSError):
            stack.enter_context(filelock.FileLock(workspace / f".{OUTBOX_FILE}.lock", timeout=DELIVERY_SECONDS))
        earlier, channels = _read(outbox), channels_of(config.alerts.notify)
        # An address that was corrected is a new channel. It takes over what was owed to those that are gone.
        gone = [account for key, account in earlier.items() if key not in {channel.key for channel in channels}]
        orphans = list(dict.fromkeys(item for account in gone for item in account.owed))
        before = {channel.key: earlier.get(channel.key, Account(owed=orphans)) for channel in channels}
        accounts = {key: _updated(account, standing, failures) for key, account in before.items()}
        _write(outbox, accounts)
        for channel in channels:
            account = accounts[channel.key]
            if account.owed and _deliver(channel, account.owed, workspace, config, report, before[channel.key]):
                account.owed = []
                _write(outbox, accounts)


def _updated(account: Account, standing: list[Item] | None, failures: list[Item]) -> Account:
    if standing is None:
        return Account(account.known, [*account.owed, *failures])
    known, owed_keys = set(account.known), {key for item in account.owed for key in item.keys}
    # An item that is owed and still stands goes in tonight's words.
    news = [item for item in standing if not known.issuperset(item.keys) or not owed_keys.isdisjoint(item.keys)]
    keys = {key for item in standing for key in item.keys}
    past = [item for item in account.owed if keys.isdisjoint(item.keys)]
    return Account(sorted(keys), [*past, *news])


def _deliver(
    channel: Channel, items: list[Item], workspace: Path, config: Config, report: Path | None, before: Account
) -> bool:
    pages = [(item, Workspace(workspace).run_folder(item.run) / REPORT_FILE) for item in items if item.run]
    files = {f"report-{item.label}.html": page for item, page in pages if page.is_file()}
    files = dict(list(files.items())[-MOST_ATTACHED:])
    message = compose(items, config.fleet.name or workspace.resolve().name, config.report.language, report, files)
    fault = channel.deliver(message)
    # Files that a server refuses night after night must not hold back the alerts.
    if fault and files and channel.takes_files and before.owed:
        fault = channel.deliver(replace(message, files={}))
    if fault:
        log.warning("The notification to %s failed, and will be tried again the next night. %s", channel.name, fault)
    else:
        log.info("A notification with %d items went to %s.", len(items), channel.name)
    return not fault


def _read(outbox: Path) -> dict[str, Account]:
    try:
        return ACCOUNTS.validate_json(outbox.read_bytes())
    except FileNotFoundError:
        return {}
    except (OSError, ValueError):
        log.warning("%s cannot be read, so all that stands is sent as news.", outbox)
        return {}


def _write(outbox: Path, accounts: dict[str, Account]) -> None:
    try:
        write_whole(outbox, ACCOUNTS.dump_json(accounts, indent=1))
    except OSError as error:
        log.warning("%s cannot be written (%s), so the next night may repeat this one.", outbox, error.strerror)
