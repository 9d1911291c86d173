import socket

import pytest
from harness import command
from serving import served, write

from cachebed.live.server import listen
from cachebed_base.errors import InputError

CUT = {"link_down": ["near", "server"]}


@pytest.fixture(scope="module")
def live(tmp_path_factory):
    folder = tmp_path_factory.mktemp("live")
    with served(folder / "out", write(folder), "--backend", "sim") as running:
        yield running
        assert not running.state()["events"]
        assert "Results are in" in running.stop()


def test_it_listens_on_loopback(live):
    assert live.base.startswith("http://127.0.0.1:")


@pytest.mark.parametrize("path", ["/api/event", "/api/pace", "/api/stop"])
@pytest.mark.parametrize("token", ["", "Bearer ", "Bearer wrong", "Bearer é"])
def test_changes_need_the_token(live, path, token):
    assert live.call(path, CUT, Authorization=token)[0] == 403


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://other.invalid"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Host": "other.invalid"},
        {"Host": "localhost.other.invalid:80", "Origin": "http://localhost.other.invalid:80"},
    ],
)
def test_other_origins_and_hosts_are_refused_even_with_the_token(live, headers):
    assert live.call("/api/event", CUT, **headers)[0] == 403
    assert live.call("/api/state", **headers)[0] == live.call("/", **headers)[0] == 403


def test_a_tunnel_may_use_another_port(live):
    assert live.call("/", Host="localhost:9", Origin="http://localhost:9")[0] == 200


@pytest.mark.parametrize(
    ("path", "body", "words"),
    [
        ("/api/event", b"{", "not JSON"),
        ("/api/event", [], "an action is like"),
        ("/api/event", {"link_down": ["near", "sever"]}, "Did you mean 'server'"),
        ("/api/event", {"link_up": ["near", "server"]}, "not down"),
        ("/api/event", {"link": {"between": ["near", "server"], "loss": "200%"}}, "link.loss"),
        ("/api/event", {"strategy": "vip"}, "no strategy 'vip'"),
        ("/api/event", {"strategy": {"to": "lce", "options": {"use": "./mine.py:Mine"}}}, "started with"),
        ("/api/pace", {"speed": 0}, "will not do"),
        ("/api/pace", {"sped": 2}, "Did you mean 'speed'"),
        ("/api/state?content=4", None, "they are 1 to 3"),
        ("/api/state?router=naer", None, "Did you mean 'near'"),
    ],
)
def test_bad_input_is_explained_and_the_run_goes_on(live, path, body, words):
    status, answer = live.call(path, body)
    assert status == 400
    assert words in answer["error"]


def test_only_the_page_is_served(live):
    assert live.call("/server.py")[0] == live.call("/page/main.js")[0] == 404


def test_a_port_in_use_is_bad_input():
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(InputError, match="already in use"):
        listen("127.0.0.1", taken.getsockname()[1])


def test_an_emulation_has_no_speed():
    done = command("live", "--speed", "2")
    assert done.returncode == 2
    assert "--backend sim" in done.stderr
