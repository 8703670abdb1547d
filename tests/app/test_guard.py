"""The running app, asked over loopback with and without what it requires."""

import http.client
import signal
import socket
import subprocess
import sys

import nicegui
import pytest

from tests.app.driving import running_app

SOCKET = "/_nicegui_ws/socket.io/?EIO=4&transport=websocket"
ROUTES = [
    *("/", "/stimulation", "/ttfields", "/rings", "/signals", "/favicon.ico", "/nothing", "/docs"),
    *(
        "/arrays/0",
        "/files/report.html",
        "/static/app.css",
        "/_nicegui_ws/socket.io/?EIO=4&transport=polling",
    ),
    f"/_nicegui/{nicegui.__version__}/static/nicegui.js",
]
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}


def ask(app, path, method="GET", **headers):
    connection = http.client.HTTPConnection(app.host, timeout=60)
    connection.request(method, path, headers=headers)
    response = connection.getresponse()
    connection.close()
    return response


@pytest.fixture(scope="module")
def cookie(app):
    given = ask(app, f"/?token={app.token}").getheader("set-cookie")
    assert "HttpOnly" in given and "SameSite=Strict" in given
    return given.split(";")[0]


@pytest.mark.parametrize("route", ROUTES)
def test_without_the_token_every_route_is_refused(app, cookie, route):
    assert ask(app, route).status == 401
    assert ask(app, route, "POST").status == 401
    assert ask(app, f"{route}{'&' if '?' in route else '?'}token=%C3%B1{app.token}").status == 401
    assert ask(app, route, Cookie=cookie[:-1]).status == 401
    assert ask(app, route, Cookie=cookie).status in (200, 204, 404)


def test_the_socket_needs_the_token_and_our_own_origin(app, cookie):
    own = f"http://{app.host}"
    assert ask(app, SOCKET, **UPGRADE, Origin=own, Cookie=cookie).status == 101
    assert ask(app, SOCKET, **UPGRADE, Origin=own).status == 403
    assert ask(app, SOCKET, **UPGRADE, Origin="http://example.org", Cookie=cookie).status == 403


@pytest.mark.parametrize("origin", ["http://example.org", "null", "http://127.0.0.1:1", "http://localhost"])
def test_a_foreign_origin_is_refused_even_with_the_token(app, origin):
    assert ask(app, f"/?token={app.token}", Origin=origin).status == 403


@pytest.mark.parametrize("host", ["example.org", "127.0.0.1.example.org", "localhost@example.org", ""])
def test_another_name_for_this_machine_is_refused(app, host):
    assert ask(app, f"/?token={app.token}", Host=host).status == 403


def test_a_page_on_another_local_port_cannot_use_the_cookie(app, cookie):
    assert ask(app, "/", **{"Cookie": cookie, "Sec-Fetch-Site": "same-site"}).status == 401


def test_only_reports_under_the_folder_are_served_and_they_run_no_script(app, cookie):
    outside = app.folder.parent / "outside.html"
    for path in (outside, app.folder / "page.html", app.folder / "study.toml"):
        path.write_text("text")
    page = ask(app, "/files/page.html", Cookie=cookie)
    assert page.status == 200 and page.getheader("content-security-policy").startswith("sandbox;")
    for name in ("../outside.html", "%2E%2E%2Foutside.html", outside.as_posix(), "study.toml"):
        assert ask(app, f"/files/{name}", Cookie=cookie).status == 403


def test_it_listens_on_loopback_and_writes_nothing_unasked(tmp_path):
    with running_app(tmp_path) as app:
        assert app.address.startswith("http://127.0.0.1:")
        assert ask(app, f"/?token={app.token}").status == 200
        if sys.platform != "win32":
            app.process.send_signal(signal.SIGINT)
            assert app.process.wait(30) in (0, 130)
            assert app.process.stdout.read() == "" and "Traceback" not in app.log.read_text()
    assert list(tmp_path.iterdir()) == []


def test_a_study_with_a_wrong_key_ends_the_command(tmp_path):
    (tmp_path / "a.toml").write_text('[head]\ntemplat = "icbm152"')
    command = [sys.executable, "-m", "femstim", "app", "a.toml", "--no-browser"]
    ran = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=200, check=False)
    assert (ran.returncode, ran.stdout) == (2, "") and '"template"' in ran.stderr


def test_a_port_in_use_is_named(femstim):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        ran = femstim("app", "--no-browser", "--port", port)
    assert ran.status == 2 and f"the port {port} is in use" in ran.err and "--port" in ran.err


@pytest.mark.parametrize(
    ("name", "said"),
    [("../other.toml", "outside the folder"), ("none.toml", "no file"), ("bad.toml", "line 1")],
)
def test_a_study_that_cannot_be_opened_is_refused_before_the_app_starts(femstim, tmp_path, name, said):
    (tmp_path / "bad.toml").write_text("not a study")
    ran = femstim("app", name, "--no-browser")
    assert ran.status == 2 and said in " ".join(ran.err.split())
