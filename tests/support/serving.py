"""A running `cachebed live`, for the tests."""

import json
import signal
import subprocess
import sys
import time
import urllib.error
import urllib.request
from contextlib import contextmanager
from urllib.parse import urlencode

from harness import default_signals

from cachebed.scenario.reading.document import to_yaml

ODD = '<img src=x onerror="window.hacked=1">'

SQUARE = {
    "topology": {
        "cache": 8,
        "link": {"delay": "1ms"},
        "links": [
            {"between": ["New York", "near"]},
            {"between": ["near", "server"]},
            {"between": ["New York", ODD], "cost": 2},
            {"between": [ODD, "server"]},
        ],
    },
    "catalogue": {"contents": 3, "chunks": 2, "origins": ["server"]},
    "workload": {"rate": 10, "consumers": ["New York"]},
    "controller": {"report_period": "200ms"},
    "strategies": {"none": {}, "lce": {}, "nccm": {"replan": "500ms"}},
}
"""Its routers are numbered New York, near, server, and the odd one."""


def write(folder, data=SQUARE):
    (path := folder / "square.yaml").write_text(to_yaml(data))
    return path


class Served:
    def __init__(self, process):
        self.process = process
        self.url = process.stdout.readline().strip()
        assert self.url, process.stderr.read()
        self.base, self.token = self.url.split("/?token=")
        self._opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def call(self, path, body=None, **headers):
        """Return the status and the answer. With a body, post it with the token."""
        data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
        request = urllib.request.Request(self.base + path, data, {"Authorization": f"Bearer {self.token}"} | headers)
        try:
            response = self._opener.open(request)
        except urllib.error.HTTPError as refusal:
            response = refusal
        with response:
            is_json = response.headers.get_content_type() == "application/json"
            return response.status, json.load(response) if is_json else response.read()

    def state(self, **focus):
        status, state = self.call(f"/api/state?{urlencode(focus)}")
        assert status == 200, state
        return state

    def wait_for(self, condition, **focus):
        while not condition(state := self.state(**focus)):
            time.sleep(0.05)
        return state

    def stop(self):
        self.process.send_signal(signal.SIGINT)
        return self.ended()

    def ended(self):
        _, complaints = self.process.communicate()
        assert self.process.returncode == 0, complaints
        assert "Traceback" not in complaints
        return complaints


@contextmanager
def served(out, *arguments):
    words = [sys.executable, "-P", "-m", "cachebed", "live", "--port", "0", "--out", *map(str, (out, *arguments))]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(words, preexec_fn=default_signals, **pipes) as process:
        try:
            yield Served(process)
        finally:
            process.kill()
