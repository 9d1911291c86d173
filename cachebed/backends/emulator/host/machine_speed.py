"""What this machine has to spare just now, measured in a fifth of a second."""

import os
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from hashlib import sha256

_SPELL = 0.1
_LOOP_SECONDS = 0.004
"""What `_loop` takes on the machine of docs/benchmarks.md."""
_NAP, _NAPS = 0.001, 50


@dataclass(frozen=True)
class MachineSpeed:
    free_cores: float
    """What our processes can get, beside those that run already."""
    core_speed: float
    """At running Python, where the machine of docs/benchmarks.md has 1."""
    wake_up: float
    """The mean seconds by which a sleeper wakes late."""


def measure(most_cores: int) -> MachineSpeed:
    threads = min(len(os.sched_getaffinity(0)), most_cores)
    with ThreadPoolExecutor(threads) as pool:
        free = sum(pool.map(_share_of_a_core, range(threads)))
    speed = core_speed()
    began = time.monotonic()
    for _ in range(_NAPS):
        time.sleep(_NAP)
    return MachineSpeed(free, speed, (time.monotonic() - began) / _NAPS - _NAP)


def core_speed() -> float:
    return _LOOP_SECONDS / min(_loop() for _ in range(3))


def _share_of_a_core(_: int) -> float:
    """Hashing releases Python's lock, so the threads compete only with other processes."""
    block, began, used = bytes(1 << 20), time.monotonic(), time.thread_time()
    while time.monotonic() < began + _SPELL:
        sha256(block)
    return (time.thread_time() - used) / (time.monotonic() - began)


def _loop() -> float:
    began, table = time.thread_time(), {}
    for number in range(50_000):
        table[number & 1023] = (number, number.to_bytes(4))
    return max(time.thread_time() - began, 1e-4)
