"""Runs cells on a Dask cluster. A task gets all its files from the client, and returns its folder as an archive."""

import io
import tempfile
import warnings
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from importlib.metadata import version
from itertools import islice
from pathlib import Path
from queue import SimpleQueue
from typing import Any

from cachebed.sweep.cell import Cell
from cachebed.sweep.fingerprint import our_code
from cachebed.sweep.pool import Endings, Finished, Job, Worker, next_to_speak, workplace
from cachebed.sweep.remote_files import mirrored
from cachebed.sweep.staging import writing
from cachebed_base.errors import InputError, RunError

_CONNECT_SECONDS = 10
_LEAST_QUEUED = 64
_PIECE_BYTES = 32 << 20
_OTHER_CODE = "other code of cachebed, which may count differently. Install the client's there, and restart it."


class Cluster:
    def __init__(self, client: Any) -> None:
        self._client = client
        self._sent: dict[str, list[Any]] = {}
        """The pieces of each file, by digest. A file is sent once for all cells."""

    def check(self, cells: Sequence[Cell]) -> int:
        """Raise `InputError` if the workers cannot run the cells. Return how many workers there are."""
        ours = version("cachebed")
        workers = self._client.run(version, "cachebed", on_error="return")
        for address, theirs in workers.items():
            if theirs != ours:
                has = f"cachebed {theirs}" if isinstance(theirs, str) else "no cachebed"
                raise InputError(f"the Dask worker at {address} has {has}. Install cachebed {ours} there.")
        for address, theirs in self._client.run(our_code, on_error="return").items():
            if theirs != our_code():
                raise InputError(f"the Dask worker at {address} has {_OTHER_CODE}")
        if workers and cells[0].backend == "emu":
            try:
                self._client.run(_check, cells)
            except InputError as error:
                raise InputError(f"on a Dask worker: {error}") from None
        return len(workers)

    def run(self, cells: Sequence[Cell], staging: Path, jobs: int | None) -> Endings:
        from distributed import as_completed

        waiting = iter(cells)
        running: dict[Any, Cell] = {}
        ended: Any = as_completed(loop=self._client.loop)  # type: ignore[no-untyped-call]

        def submit(count: int) -> None:
            for cell in islice(waiting, count):
                files = {str(path): self._pieces(path, cell.inputs.digests[path]) for path in cell.inputs.live}
                task = self._client.submit(_run, cell, files, our_code(), key=f"cachebed-{self._key(cell)}")
                running[task] = cell
                ended.add(task)

        submit(jobs or max(_LEAST_QUEUED, 2 * sum(self._client.nthreads().values())))
        for task in ended:
            cell, failure = running.pop(task), None
            try:
                packed = io.BytesIO(task.result())
                with writing("the run's files could not be written"), zipfile.ZipFile(packed) as archive:
                    archive.extractall(workplace(staging, cell) / cell.folder_name)
            except RunError as error:
                failure = error
            except Exception as error:
                failure = RunError(f"the Dask cluster lost the run: {type(error).__name__}: {error}")
            task.release()
            yield cell, failure
            if self._client.status == "running":
                submit(1)
        for cell in waiting:
            yield cell, RunError("the Dask scheduler has gone.")

    def _key(self, cell: Cell) -> str:
        return f"{cell.fingerprint[:16]}-{self._client.id}"

    def _pieces(self, path: Path, digest: str) -> list[Any]:
        if digest not in self._sent:
            try:
                with path.open("rb") as file:
                    pieces = iter(partial(file.read, _PIECE_BYTES), b"")
                    self._sent[digest] = [self._client.submit(_hold, [piece], pure=False) for piece in pieces]
            except OSError as error:
                raise RunError(f"{path} cannot be read any more: {error.strerror}.") from None
        return self._sent[digest]


@contextmanager
def connect(address: str) -> Iterator[Cluster]:
    try:
        from distributed import Client
        from distributed.comm.addressing import get_address_host_port
    except ImportError:
        raise InputError("--scheduler needs Dask. Install it: pip install 'cachebed[dask]'") from None
    try:
        get_address_host_port(address)  # A client that is given a malformed address takes long to give up.
        client: Any = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"--scheduler {address}: no Dask scheduler answers there: {error}") from None
    try:
        with warnings.catch_warnings():
            # Unlike scattered data, a file that the scheduler holds outlives any worker.
            warnings.filterwarnings("ignore", "Sending large graph")
            yield Cluster(client)
    finally:
        client.close()


def _hold(piece: list[bytes]) -> bytes:
    return piece[0]


def _check(cells: Sequence[Cell]) -> None:
    for cell in cells:
        cell.check()


def _run(cell: Cell, files: Mapping[str, list[bytes]], code: str) -> bytes:
    """The task. The cell gets a process of its own, so that no plug-in stays in the worker or can bring it down."""
    from distributed import get_worker

    host = get_worker()
    if code != our_code():  # This worker joined after the check.
        raise RunError(f"the Dask worker at {host.address} has {_OTHER_CODE}")
    task = host.state.tasks[host.get_current_task()]
    with tempfile.TemporaryDirectory(prefix="cachebed-", dir=host.local_directory) as temporary:
        staging, mirror = Path(temporary, "run"), Path(temporary, "files")
        for path, pieces in files.items():
            (copy := mirrored(Path(path), mirror)).parent.mkdir(parents=True, exist_ok=True)
            with copy.open("wb") as file:
                file.writelines(pieces)
        speaking: SimpleQueue[Worker] = SimpleQueue()
        worker = Worker(Path(temporary, "log"), speaking)
        try:
            worker.give(Job(cell, staging, (), mirror))
            while not (next_to_speak(speaking) and isinstance(message := worker.hear(), Finished)):
                if task.state == "cancelled":
                    raise RunError("the sweep was stopped.")
        finally:
            worker.stop()
        if message.failure is not None:
            raise RunError(message.failure.replace(str(mirror), ""))
        with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for written in (staging / cell.folder_name).rglob("*"):
                archive.write(written, written.relative_to(staging / cell.folder_name))
        return packed.getvalue()
