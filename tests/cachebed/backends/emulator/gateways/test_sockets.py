"""The socket at which an outside application joins an emulation."""

import socket
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from harness import EXAMPLES, example, line, small

import cachebed


@pytest.fixture
def path():
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:  # Pytest's own folders can be too long for a socket.
        yield Path(folder, "ndn.sock")


def offering(path):
    return small({"topology.routers.user.socket": str(path)})


def test_a_simulation_refuses_a_socket(path):
    with pytest.raises(cachebed.InputError, match=r"topology.routers.user.socket: .*--backend emu"):
        cachebed.run(offering(path), backend="sim")


def test_a_path_that_is_too_long_or_given_twice_is_refused(path):
    with pytest.raises(cachebed.InputError, match="at most 107"):
        offering(path.with_name("s" * 108))
    with pytest.raises(cachebed.InputError, match="already the socket of"):
        offering(path).with_values({"topology.routers.server.socket": str(path)})


def test_a_file_a_link_and_a_socket_in_use_are_left_alone(path):
    path.write_text("mine")
    (link := path.with_name("link")).symlink_to("nowhere")
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(str(busy := path.with_name("busy")))
        listener.listen()
        causes = {path: "not a socket", link: "not a socket", busy: "in use", path / "below": "no folder"}
        for place, cause in causes.items():
            with pytest.raises(cachebed.InputError, match=cause):
                cachebed.run(offering(place))
    assert (path.read_text(), link.is_symlink(), busy.is_socket()) == ("mine", True, True)


@pytest.mark.emulation
def test_python_ndn_fetches_many_chunks_over_lossy_links_where_a_killed_run_left_its_socket(path):
    with socket.socket(socket.AF_UNIX) as abandoned:
        abandoned.bind(str(path))
    topology = {
        "cache": 100,
        "links": line("Seattle", "Houston", "New York", delay="2ms", loss="3%"),
        "routers": {"Seattle": {"socket": str(path)}},
    }
    changes = {"duration": "6s", "warmup": "0s", "topology": topology, "workload.consumers": ["Houston"]}
    scenario = example("ndn", changes | {"strategies.nccm.replan": "500ms", "controller.report_period": "250ms"})
    words = [sys.executable, EXAMPLES / "ndn_consumer.py", path, "2", "--rounds", "1000", "--pause", "0.2"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as consumer, ThreadPoolExecutor() as pool:
        said = pool.submit(consumer.stdout.readlines)
        try:
            (result,) = cachebed.run(scenario)
            consumer.wait(60)
        finally:
            consumer.kill()
    rounds = said.result()
    assert rounds
    assert all(each.startswith("/cb/2: 150 segments") and each.endswith("right\n") for each in rounds)
    fetched = [row for row in result.rows("requests") if row["router"] == "Seattle"]
    assert len(fetched) - len(rounds) in (0, 1)  # The run may end before the last round's segments are all taken.
    assert {(row["request"], row["content"], row["status"]) for row in fetched} == {(0, 2, "completed")}
    assert result.summary.packets.lost > 0
    assert not path.exists()
