"""Real programs fetch real files across an emulated Abilene."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from random import Random

import pytest
from outside import FILES, free_port, ndnts_fetch, ndnts_folder, write_site
from serving import served, write

BIG = Random(4).randbytes(1_000_001)


@pytest.mark.emulation
def test_curl_python_ndn_and_ndnts_fetch_files_over_lossy_links_under_each_strategy(tmp_path):
    ndnts, port = ndnts_folder(), free_port()

    def curl(path, *options):
        words = ["curl", "-sSf", "--noproxy", "*", "-w", "%{stderr}%header{x-chunks-from}", *options]
        done = subprocess.run([*words, f"http://127.0.0.1:{port}{path}"], capture_output=True, check=True)
        return done.stdout, dict(pair.split("=") for pair in done.stderr.decode().split(", "))

    with tempfile.TemporaryDirectory(dir="/tmp") as short:  # Pytest's own folders can be too long for a socket.
        socket = f"{short}/ndn.sock"
        site = write_site(tmp_path, FILES | {"big.bin": BIG})
        scenario = {
            "topology": {
                "name": "abilene",
                "cache": "2MB",
                "link": {"rate": "20Mbit", "delay": "2ms", "loss": "2%"},
                "routers": {"Seattle": {"http": port, "socket": socket}},
            },
            "catalogue": {"files": str(site), "chunk_size": 8000, "origins": ["New York"]},
            "workload": {"rate": 0},
            "controller": {"report_period": "250ms"},
            "strategies": {"lce": {}, "mincost": {"replan": "500ms"}, "nccm": {"replan": "500ms"}},
        }
        with served(tmp_path / "out", write(tmp_path, scenario)) as live:
            (first, far), (second, near) = curl("/big.bin"), curl("/big.bin")
            assert first == second == BIG
            assert (float(far["hops"]) > 4, near["hops"], near["origin"]) == (True, "0.0", "0")
            assert curl("/empty")[0] == b""
            assert curl("/docs/caf%C3%A9%20menu.txt")[0] == FILES["docs/café menu.txt"]

            words = [Path(sys.executable).with_name("pyndntools"), "catchunks", "/cb/index.html"]
            said = subprocess.check_output(words, env=os.environ | {"NDN_CLIENT_TRANSPORT": f"unix://{socket}"})
            assert said.decode().strip() == f"Segment Count: 1  Content size: {len(FILES['index.html'])}"

            for strategy in ("mincost", "nccm"):
                assert live.call("/api/event", {"strategy": strategy})[0] == 200
                assert curl("/big.bin")[0] == BIG
                live.wait_for(lambda state: state["content"]["holders"])
                assert curl("/big.bin", "--range", "500000-899999")[0] == BIG[500_000:900_000]
            versioned, content = ndnts_fetch(ndnts, socket, "/cb/big.bin")
            assert (versioned.startswith("/8=cb/8=big.bin/54="), content == BIG) == (True, True)
            live.stop()
