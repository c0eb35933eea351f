import io
import signal
import socket
import sys

import pytest

from fleetrel.app import guards, server
from pipelines.definitions.errors import InputError
from pipelines.onboarding.tray import plain_file_name
from tests.app.support import Page, jobs_export, served, text_of
from tests.support import HAND, lines

PATHS = ("", "files", "report", "workbook", "vehicle?id=7", "static/app.js")


def stored(depot):
    return sorted(path.relative_to(depot.root).as_posix() for path in depot.root.rglob("*") if path.is_file())


def test_it_listens_on_this_computer_alone():
    with server._listening(0) as listener:
        assert listener.getsockname()[0] == "127.0.0.1"


def test_a_port_in_use_is_named_with_the_fix(depot):
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(InputError, match="Choose another with --port"):
        server.offered(depot.workspace, port=taken.getsockname()[1]).__enter__()


@pytest.mark.slow
def test_nothing_is_shown_without_the_token(depot):
    depot.by_hand().run(report=True)
    with served(depot.workspace) as page, served(depot.workspace) as other:
        assert page.token != other.token
        assert "Open the report" in text_of(page.get(page.link))
        for path in PATHS:
            assert page.get(path).status_code == 200
            for start in ("", f"{other.token}/", f"{page.token[:-1]}/", "ї/"):
                assert page.get(f"{page.origin}/{start}{path}").status_code == 403
        assert page.get(f"{page.origin}/?token={other.token}").status_code == 403
        assert page.post(f"{page.origin}/retract", data={"name": "failures.csv"}).status_code == 403
        assert "Retracted" not in page.read("files")


@pytest.mark.parametrize(
    "host", ["depot.example", "depot.example:{port}", "127.0.0.1:1", "127.0.0.1.depot.example:{port}"]
)
def test_another_host_header_is_refused(page, host):
    port = page.base_url.port
    assert page.get("", headers={"Host": host.format(port=port)}).status_code == 403
    assert page.get("", headers={"Host": f"localhost:{port}"}).status_code == 200


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://depot.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ],
)
def test_a_post_from_another_site_changes_nothing(page, depot, headers):
    form = {"key": "name", "value": "North"}
    assert page.post("settings", data=form, headers=headers).status_code == 403
    assert stored(depot) == []
    page.post("settings", data=form, headers={"Origin": page.origin, "Sec-Fetch-Site": "same-origin"})
    assert 'name = "North"' in (depot.workspace / "fleetrel.toml").read_text(encoding="utf-8")


def test_every_answer_forbids_foreign_scripts_and_frames(page):
    for answer in (page.get(""), page.get("nowhere"), page.get(page.origin)):
        policy = answer.headers["Content-Security-Policy"]
        assert "default-src 'none'" in policy and "frame-ancestors 'none'" in policy and "unsafe" not in policy
        assert answer.headers["Referrer-Policy"] == "same-origin"


@pytest.mark.parametrize("states_its_length", [True, False])
def test_an_upload_over_the_stated_limit_is_refused(page, depot, monkeypatch, states_its_length):
    monkeypatch.setattr(guards, "UPLOAD_BYTES", 2 * guards.MEGABYTE)
    assert "up to 2 MB" in page.read()
    upload = page.build_request("POST", "drop", files={"files": ("big.csv", io.BytesIO(b"a,b\n" * 510_000))})
    body = upload.read()
    answer = page.post(
        "drop",
        content=body if states_its_length else iter([body]),
        headers={"Content-Type": upload.headers["Content-Type"]},
    )
    assert answer.status_code == 413
    assert "up to 2 MB, so nothing was stored" in text_of(answer)
    assert stored(depot) == []


@pytest.mark.parametrize(
    ("given", "name"),
    [
        ("../../jobs.csv", "jobs.csv"),
        ("C:\\Users\\me\\jobs.csv", "jobs.csv"),
        ("jobs.csv:stream", "jobs.csv_stream"),
        ("NUL.csv", "_NUL.csv"),
        (".hidden.csv. ", "hidden.csv"),
        ("a\x00b\n.csv", "a_b_.csv"),
        ("..", "_"),
        ("я" * 300 + ".xlsx", "я" * 90 + ".xlsx"),
        ("Наряди 2024 (1).xlsx", "Наряди 2024 (1).xlsx"),
    ],
)
def test_a_name_is_never_a_path(given, name):
    assert plain_file_name(given) == name


def test_files_are_written_and_read_only_inside_the_workspace(page, depot):
    outside = depot.write("odometer.csv", HAND["odometer.csv"])
    said = text_of(page.drop({"../../logs/jobs.csv": jobs_export(), "../fleetrel.toml": b"[report]\nlanguage = 'uk'"}))
    assert "fleetrel.toml is not an export" in said
    assert "workspace/dropped/jobs.csv" in stored(depot)
    for name in (str(outside), "../../logs/odometer.csv", "../fleetrel.toml", ".proposed"):
        assert page.get("file", params={"name": name}).status_code == 400
        page.post("discard", data={"name": name})
    assert [name for name in stored(depot) if name.startswith("logs/")] == ["logs/odometer.csv"]
    assert (depot.workspace / "fleetrel.toml").exists()


@pytest.mark.slow
def test_users_text_stays_text_and_addresses_stay_secret(depot):
    markup = "<img src=x onerror=alert(1)>{{7*7}}"
    for name, text in HAND.items():
        depot.write(name, lines(text).replace("007", markup).replace("North", markup).replace("brakes", markup))
    depot.workspace.mkdir()
    config = depot.workspace / "fleetrel.toml"
    config.write_text(
        f"[fleet]\nname = '{markup}'\n[alerts]\nnotify = 'json://me:hunter2@depot.example'\n", encoding="utf-8"
    )
    depot.run()
    with served(depot.workspace) as page:
        asked = [
            ("", {}),
            ("files", {}),
            ("vehicles", {"q": "<"}),
            ("vehicle", {"id": markup}),
            ("file", {"name": "failures.csv"}),
        ]
        for path, query in asked:
            answer = page.get(path, params=query)
            assert markup in text_of(answer) or path == "files"
            assert "<img" not in answer.text and "hunter2" not in answer.text
        config.write_text("alerts = 'json://me:hunter2@depot.example'\n", encoding="utf-8")
        assert "alerts = " in page.read() and "hunter2" not in page.read() + page.get("files").text


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl-C cannot be sent to one process there")
def test_the_command_prints_its_link_and_stops_on_ctrl_c(depot):
    with depot.start("app", "--port", "0", "--no-browser") as process:
        try:
            link = process.stdout.readline().split()[-1]
            with Page(link) as page:
                assert "Drop exports here" in text_of(page.get(link))
        finally:
            process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.communicate(timeout=60)[0]
    assert process.returncode == 0
    assert not depot.workspace.exists()
