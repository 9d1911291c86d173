"""HTTP, against the gateway of a simulated origin. It needs no link, and so no emulation."""

import http.client
import select
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from random import Random
from threading import Event, Thread
from types import SimpleNamespace

import pytest
from harness import Watched, small
from outside import FILES, free_port, get, write_site

import cachebed
from cachebed.backends.emulator.gateways.http_front import serving
from cachebed.backends.emulator.gateways.sockets import front_name
from dataplane.agent.gateway import Gateway

BIG, HUGE = FILES["big.bin"], Random(3).randbytes(1000) * 30_000


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    folder, port, over = tmp_path_factory.mktemp("front"), free_port(), Event()
    site = write_site(folder, FILES | {"video.webm": HUGE})
    (folder / "private").write_text("not to be served")
    (site / "link").symlink_to("../private")
    scenario = small({"catalogue": {"files": str(site), "origins": ["server"]}})
    router = Watched(scenario).routers["server"]
    experiment = scenario.with_values({"topology.routers.server.http": port})._resolved.experiment("lce")
    gateway = Gateway(router, None, str(folder / front_name(experiment, "server")))
    gateway.open()

    def agent():
        while not over.is_set():
            select.select([gateway], [], [], 0.05)
            gateway.serve(0.0)

    (thread := Thread(target=agent)).start()
    with serving(experiment, folder):
        yield SimpleNamespace(port=port, router=router)
    over.set()
    thread.join()


@pytest.mark.parametrize(
    ("path", "name", "kind"),
    [
        ("/big.bin?fresh=1", "big.bin", "application/octet-stream"),
        ("/empty", "empty", "application/octet-stream"),
        ("/", "index.html", "text/html"),
        ("/docs/", "docs/index.html", "text/html"),
        ("/docs/caf%C3%A9%20menu.txt", "docs/café menu.txt", "text/plain"),
    ],
)
def test_get_brings_a_file_and_head_describes_it_without_a_request(served, path, name, kind):
    response = get(served.port, path)
    assert (response.status, response.body, response.headers["Content-Type"]) == (200, FILES[name], kind)
    chunks = -(-len(FILES[name]) // 1024) or 1
    assert response.headers["X-Chunks-From"] == f"cache=0, origin={chunks}, shared=0, hops=0.0, of={chunks}"
    requests = len(served.router.finished)
    head = get(served.port, path, "HEAD")
    assert (head.status, head.body, head.headers["Content-Length"]) == (200, b"", str(len(FILES[name])))
    assert len(served.router.finished) == requests


@pytest.mark.parametrize(
    ("asked", "first", "last"),
    [
        ("0-0", 0, 0),
        ("1023-1024", 1023, 1024),
        ("2048-3071", 2048, 3071),
        ("8000-", 8000, 9000),
        ("-10", 8991, 9000),
        ("-99999", 0, 9000),
        ("9000-99999", 9000, 9000),
    ],
)
def test_a_range_is_served(served, asked, first, last):
    response = get(served.port, "/big.bin", Range=f"bytes={asked}")
    assert (response.status, response.body) == (206, BIG[first : last + 1])
    assert response.headers["Content-Range"] == f"bytes {first}-{last}/9001"
    assert response.headers["X-Chunks-From"].endswith(f"of={last // 1024 - first // 1024 + 1}")


def test_a_range_past_the_end_is_refused_and_one_that_cannot_be_followed_is_ignored(served):
    for path, asked, size in (("/big.bin", "9001-", 9001), ("/big.bin", "-0", 9001), ("/empty", "1-", 0)):
        response = get(served.port, path, Range=f"bytes={asked}")
        assert (response.status, response.headers["Content-Range"]) == (416, f"bytes */{size}")
    assert get(served.port, "/empty", Range="bytes=0-").status == 200
    for headers in ({"Range": "bytes=0-1,5-6"}, {"Range": "bytes=9-2"}, {"Range": "bytes=0-1", "If_Range": '"old"'}):
        assert get(served.port, "/big.bin", **headers).body == BIG


def test_only_the_catalogue_is_served_and_only_to_this_machines_names(served):
    for path in ("/../private", "/%2e%2e/private", "/docs/..%2f..%2fprivate", "/link", "//private", "/%00", "/%ff"):
        assert get(served.port, path).status == 404, path
    for host, status in (("a.example", 403), ("localhost.a.example:80", 403), ("LocalHost:1", 200), ("[::1]", 200)):
        assert get(served.port, "/", Host=host).status == status, host
    assert get(served.port, "/", "POST").status == 405
    assert get(served.port, "/docs").headers["Location"] == "/docs/"


def test_many_clients_each_get_their_own_bytes(served):
    with ThreadPoolExecutor(200) as pool:
        bodies = pool.map(lambda at: get(served.port, "/big.bin", Range=f"bytes={at}-").body, range(200))
    assert list(bodies) == [BIG[at:] for at in range(200)]


def test_a_body_streams_and_a_client_that_leaves_cancels_its_request(served):
    served.router.finished.take()
    connection = http.client.HTTPConnection("127.0.0.1", served.port)
    connection.request("GET", "/video.webm")
    with connection.getresponse() as response:
        assert response.read(100_000) == HUGE[:100_000]
        assert not served.router.finished
    connection.close()
    while not served.router.finished:
        time.sleep(0.01)
    (outcome,) = served.router.finished
    assert (outcome.status, outcome.origin < len(HUGE) / 1024 / 2) == ("cancelled", True)


def test_a_port_in_use_and_a_simulation_are_refused():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        scenario = small({"topology.routers.user.http": taken.getsockname()[1]})
        for backend, cause in (("emu", "in use"), ("sim", "--backend emu")):
            with pytest.raises(cachebed.InputError, match=rf"topology\.routers\.user\.http: .*{cause}"):
                cachebed.run(scenario, backend=backend)
