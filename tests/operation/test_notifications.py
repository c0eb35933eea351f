import errno
import signal
import subprocess
import sys
from datetime import date, timedelta
from pathlib import Path
from types import SimpleNamespace

import pytest

from estimators.actions import Action
from estimators.doubts import Basis, Doubt
from estimators.results import Alert, Results, RunFacts
from estimators.text import Text
from pipelines.definitions.config import Config
from pipelines.orchestration import stages
from pipelines.publishing.notifications.outbox import send_failure, send_news
from tests.operation.nights import PASSWORD, QUICK, files_that_hold, night, with_inbox
from tests.support import ROOT, wait_until

THRESHOLD = '[[alerts.threshold]]\nmetric = "omega"\nabove = 0.1\n'


def above(value, name="omega", limit=0.5):
    message = Text("{name} is {value}, above its threshold of {limit}.", name=name, value=value, limit=limit)
    return Alert("threshold", message)


def tell(folder, addresses, *alerts, periodic=(), language="en", **results):
    """The end of a night that found these things."""
    config = Config.model_validate({"alerts": {"notify": addresses}, "report": {"language": language}})
    published = SimpleNamespace(folder=folder, facts=RunFacts(language=language, alerts=list(alerts)))
    send_news(folder, config, Results(**results), published, periodic)


def test_an_alert_is_told_once_while_it_stands_and_again_after_it_has_cleared(tmp_path, webhook):
    def told(*alerts):
        tell(tmp_path, webhook.address, *alerts)
        return [message["message"] for message in webhook.taken()]

    assert "omega is 0.6, above" in told(above(0.6))[0]
    assert told(above(0.61)) == []
    (second,) = told(above(0.8, limit=0.7), above(0.8), above(9.0, "mttr"))
    assert ["of 0.7." in second, "mttr is 9" in second, "omega is 0.8, above its threshold of 0.5" in second] == [
        1,
        1,
        0,
    ]
    assert told() == []
    assert len(told(above(0.6))) == 1


def test_one_message_has_the_alerts_the_doubts_and_the_due_actions(tmp_path, webhook):
    today = date.today()
    doubt = Doubt("gap", "No rows in a.csv.", "Export them.", (Basis.FAILURES,), vehicles=("7",))
    actions = [
        Action("inspect", "Inspect 7.", "7"),
        Action("service", "Service 8.", "8", "A", today + timedelta(3)),
        Action("service", "Service 9.", "9", "A", today + timedelta(60)),
        Action("fix_data", "Mend the data."),
    ]
    tell(tmp_path, webhook.address, above(0.6), doubts=[doubt], actions=actions)
    (message,) = webhook.taken()
    assert message["title"].endswith("new alerts: 1, new doubts: 1, actions that are due: 2")
    assert "No rows in a.csv. Fix: Export them." in message["message"]
    assert [text in message["message"] for text in ("Inspect 7", "Service 8", "Service 9", "Mend")] == [1, 1, 0, 0]

    reworded = Doubt("gap", "No rows in a.csv or b.csv.", "Export them.", (Basis.FAILURES,), vehicles=("7",))
    tell(tmp_path, webhook.address, doubts=[reworded], actions=actions)
    assert webhook.taken() == []
    spread = Doubt("gap", "No rows of 7 or 8.", "Export them.", (Basis.FAILURES,), vehicles=("7", "8"))
    tell(tmp_path, webhook.address, doubts=[spread], actions=actions)
    assert "No rows of 7 or 8." in webhook.taken()[0]["message"]


def test_only_the_channel_that_failed_gets_it_again(tmp_path, webhook, mailbox, caplog):
    addresses, webhook.status = [webhook.address, mailbox.address], 503
    tell(tmp_path, addresses, above(0.6), Alert("refused_file", "a.csv was refused."))
    assert "notify[1] failed, and will be tried again the next night" in caplog.text
    assert PASSWORD not in caplog.text
    webhook.status = 200
    for _ in range(2):
        tell(tmp_path, addresses, above(0.7))
    (late,) = webhook.taken()
    assert "a.csv was refused." in late["message"]
    assert ("omega is 0.7" in late["message"], "omega is 0.6" in late["message"]) == (True, False)
    assert len(mailbox.messages) == 1


def test_what_was_owed_goes_to_the_address_once_it_is_corrected(tmp_path, webhook, monkeypatch, caplog):
    send_failure(tmp_path, Config.model_validate({"alerts": {"notify": "env:FLEET_HOOK"}}), "The disk is full.")
    assert "env:FLEET_HOOK names a variable that is not set" in caplog.text
    tell(tmp_path, f"nonsense://clerk:{PASSWORD}@nowhere")
    assert ("Apprise cannot read the address" in caplog.text, PASSWORD in caplog.text) == (True, False)
    monkeypatch.setenv("FLEET_HOOK", webhook.address)
    tell(tmp_path, "env:FLEET_HOOK")
    assert "The disk is full." in webhook.taken()[0]["message"]


def test_mail_carries_the_latest_periodic_reports_and_keeps_text_as_text(tmp_path, mailbox):
    periodic = []
    for month in range(1, 6):
        (folder := tmp_path / "runs" / f"{month:05}").mkdir(parents=True)
        (folder / "report.html").write_text(f"month {month}", encoding="utf-8")
        periodic.append(SimpleNamespace(run=month, label=f"2024-{month:02}", revision=1))
    tell(tmp_path, mailbox.address, above(0.6, "<b>Депо</b>"), periodic=periodic)
    (message,) = mailbox.messages
    attached = {part.get_filename(): part.get_payload(decode=True) for part in message.iter_attachments()}
    assert attached == {f"report-2024-0{month}.html": f"month {month}".encode() for month in (3, 4, 5)}
    assert "<b>Депо</b> is 0.6" in mailbox.texts()[0]
    tell(tmp_path, mailbox.address, periodic=periodic)
    assert len(mailbox.messages) == 1
    tell(tmp_path, f"{mailbox.address}&format=html", above(0.6, "<b>Park</b>"))
    assert "&lt;b&gt;Park" in mailbox.messages[1].get_body(("html",)).get_content()


def test_a_message_goes_even_if_the_workspace_cannot_be_written(tmp_path, webhook, monkeypatch):
    def full(path, content):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full)
    send_failure(tmp_path, Config.model_validate({"alerts": {"notify": webhook.address}}), "The disk is full.")
    assert [message["type"] for message in webhook.taken()] == ["failure"]


def test_a_night_notifies_once_and_leaves_the_address_nowhere(depot, webhook):
    with_inbox(depot).by_hand()
    webhook.status = 500
    said = night(depot, webhook.config + THRESHOLD, "--verbose")
    assert (said.status, "will be tried again the next night" in said.text) == (0, True)
    assert (PASSWORD in said.text, "depot-hook" in said.text) == (False, False)
    webhook.status = 200
    assert depot.command("run", "--direct").status == 0
    assert "omega is 0.6, above its threshold" in webhook.taken()[0]["message"]
    assert "The configuration changed" not in (depot.workspace / "runs" / "00002" / "run.json").read_text(
        encoding="utf-8"
    )
    depot.run(depot.logs)
    assert webhook.taken() == []
    assert files_that_hold(depot.workspace, PASSWORD, "depot-hook") == []


@pytest.mark.slow
def test_a_periodic_report_that_an_analysts_run_wrote_goes_with_the_next_night(depot, webhook):
    config = webhook.config + '[report]\nperiods = ["year"]'
    (with_inbox(depot).by_hand().workspace / "fleetrel.toml").write_text(config, encoding="utf-8")
    depot.run(depot.logs, report=True)
    assert [night(depot, config).status for _ in range(2)] == [0, 0]
    (message,) = webhook.taken()
    assert "2024, revision 1" in message["message"]
    assert [file["filename"] for file in message["attachments"]] == ["report-2024.html"]


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ("", "There is nothing to report on"),
        ("[estimate]\nconfidense = 0.9", "confidense"),
        ("[fleet]\nname = North depot", "is not valid TOML"),
        ('silent_days = "a week"', "is not valid TOML"),
    ],
)
def test_every_failed_night_sends_one_message(depot, webhook, more, cause):
    with_inbox(depot)
    assert [night(depot, webhook.config + more).status for _ in range(2)] == [2, 2]
    messages = webhook.taken()
    assert [message["type"] for message in messages] == ["failure", "failure"]
    assert all(message["message"].count(cause) == 1 for message in messages)
    assert night(depot, webhook.config + more, "--to", "2024-01-31").status == 2
    assert webhook.taken() == []


def test_an_internal_error_is_told_and_still_raised(depot, webhook, monkeypatch):
    monkeypatch.setattr(stages, "take_in", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        night(with_inbox(depot), webhook.config)
    assert "An internal error" in webhook.taken()[0]["message"]


@pytest.mark.parametrize("wrong", ['{{ a = "{}" }}', '[["{}"]]'])
def test_a_wrongly_written_address_is_not_repeated(depot, wrong):
    said = night(with_inbox(depot), "[alerts]\nnotify = " + wrong.format(f"json://clerk:{PASSWORD}@127.0.0.1"))
    assert (said.status, "alerts.notify" in said.text, PASSWORD in said.text) == (2, True, False)


@pytest.mark.slow
def test_a_stopped_night_says_so_and_a_killed_one_is_told_by_the_next(depot, webhook):
    with_inbox(depot)
    for number in (signal.SIGTERM, signal.SIGKILL):
        # A file that has only just come makes the night wait.
        depot.by_hand()
        (depot.workspace / "fleetrel.toml").write_text(QUICK.replace("= 0", "= 600") + webhook.config, encoding="utf-8")
        with subprocess.Popen([sys.executable, "-m", "fleetrel", *depot.arguments("run", "--direct")], cwd=ROOT) as run:
            wait_until((depot.workspace / ".night").exists)
            run.send_signal(number)
    assert night(depot, webhook.config).status == 0
    stopped, killed = (message["message"] for message in webhook.taken())
    assert ("It was told to stop" in stopped, "never finished: it was killed" in killed) == (True, True)
