import subprocess
import sys

from harness import Watched, small

from dataplane.strategies.vip.central import Note


def test_a_router_under_the_controller_needs_no_numpy():
    code = "import sys, dataplane.strategies.vip.central; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-P", "-c", code], check=False).returncode == 0


def test_a_top_content_evicts_nothing_until_it_passes_and_others_never_do():
    router = Watched(small({"topology.cache": 2, "strategies": {"vip": {}}})).routers["c1"]
    for content in (1, 2):
        router.store.admit(content)
    for content in (1, 3):
        router.strategy.on_note(Note.KEEP.number(content), 1)
    assert router.store.admit(4) is None
    assert router.store.contents.keys() == {1, 2}
    router.store.admit(3)
    assert router.store.contents.keys() == {1, 3}
