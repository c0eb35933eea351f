"""What the tests of a night share: an inbox, and listeners on loopback for its messages."""

import email
import email.policy
import json
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from tests.support import free_port, without_report

PASSWORD = "Tr0ub4dor-of-the-depot"
QUICK = "[schedule]\nsettle_seconds = 0\nretry_seconds = []\n"


def with_inbox(depot):
    depot.logs = depot.workspace / "inbox"
    depot.logs.mkdir(parents=True, exist_ok=True)
    return depot


def night(depot, config="", *options, schedule=QUICK):
    """A run of the inbox, with report.html and results.xlsx left empty."""
    (depot.workspace / "fleetrel.toml").write_text(schedule + config, encoding="utf-8")
    with without_report():
        return depot.command("run", "--direct", *options)


class Webhook(HTTPServer):
    """Keeps what Apprise posts to it, unless `status` is that of a fault."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Posted)
        self.messages, self.status = [], 200
        self.address = f"json://clerk:{PASSWORD}@127.0.0.1:{self.server_port}/depot-hook"
        self.config = f'[alerts]\nsilent_days = 1e6\nnotify = ["{self.address}"]\n'

    def taken(self):
        """The messages since the last call."""
        messages, self.messages = self.messages, []
        return messages


class _Posted(BaseHTTPRequestHandler):
    def do_POST(self):
        message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        if self.server.status == 200:
            self.server.messages.append(message)
        self.send_response(self.server.status)
        self.end_headers()

    def log_message(self, *arguments):
        pass


@pytest.fixture
def webhook(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with Webhook() as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


class Mailbox:
    def __init__(self):
        self.messages, self.port = [], free_port()
        people = "from=fleetrel@depot.example&to=chief@depot.example"
        self.address = f"mailto://clerk:{PASSWORD}@127.0.0.1:{self.port}?{people}"

    async def handle_DATA(self, server, session, envelope):
        self.messages.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    def texts(self):
        return [message.get_body(("plain",)).get_content() for message in self.messages]


@pytest.fixture
def mailbox():
    def check(server, session, envelope, mechanism, login):
        return AuthResult(success=login.password == PASSWORD.encode(), handled=False)

    box = Mailbox()
    server = Controller(box, "127.0.0.1", box.port, authenticator=check, auth_require_tls=False)
    server.start()
    yield box
    server.stop()


def files_that_hold(folder, *secrets):
    """Any file but the configuration, and any member of a ZIP file."""
    found = []
    for path in folder.rglob("*"):
        if path.is_file() and path.name != "fleetrel.toml":
            contents = [path.read_bytes()]
            if path.suffix in (".zip", ".xlsx") and contents[0]:
                with zipfile.ZipFile(path) as archive:
                    contents += map(archive.read, archive.namelist())
            found += [path for secret in secrets if any(secret.encode() in content for content in contents)]
    return found
