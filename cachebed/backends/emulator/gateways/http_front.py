"""Serves the catalogue over HTTP on the user's 127.0.0.1. It opens no file: every byte comes from a router's agent.

It runs on a thread of the user's own process, because the testbed's namespaces have no way out.
"""

import asyncio
import mimetypes
import os
import socket
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from threading import Thread

from aiohttp import hdrs, web

from cachebed.backends.emulator.gateways import sockets
from cachebed.backends.emulator.gateways.http_ranges import FetchError, Transfer, transfer
from cachebed.runs.experiment import Experiment
from dataplane.codec.ranges import MOST_REQUESTS, RUN_OVER
from dataplane.core.catalogue import Catalogue

SOURCES = "X-Chunks-From"
_LOCAL_NAMES = ("127.0.0.1", "localhost", "[::1]")
_HEAD_CHUNKS, _HEAD_SECONDS = 64, 0.1
"""After the first chunk, the header waits for so many chunks or so long, to say where they came from."""
_LAST_WORDS = 1.0
"""Seconds that clients get to read the rest when the run is over."""
_STATUS = {"timeout": 504, RUN_OVER: 503, "refused": 503, "overload": 503}
_TYPES = {".js": "text/javascript", ".mjs": "text/javascript", ".webp": "image/webp", ".m4s": "video/iso.segment"}
"""Those that Python's own table lacks, or has outdated."""


class Front:
    def __init__(self, catalogue: Catalogue, seed: int, agent: str) -> None:
        """`agent` is the path of the agent's socket."""
        self._catalogue = catalogue
        self._seed = seed
        self._agent = agent
        self._turns = asyncio.Semaphore(MOST_REQUESTS)
        self._types = mimetypes.MimeTypes()

    async def handle(self, request: web.BaseRequest) -> web.StreamResponse:
        _require_local(request)
        if request.method not in (hdrs.METH_GET, hdrs.METH_HEAD):
            raise web.HTTPMethodNotAllowed(request.method, (hdrs.METH_GET, hdrs.METH_HEAD))
        content = self._content(request)
        size, response = self._catalogue.size(content), self._describe(content)
        wanted = _range(request, size, response.headers[hdrs.ETAG])
        if wanted is None:
            wanted = range(size)
        else:
            response.set_status(206)
            response.headers[hdrs.CONTENT_RANGE] = f"bytes {wanted.start}-{wanted[-1]}/{size}"
        response.content_length = len(wanted)
        if request.method == hdrs.METH_HEAD:
            return response
        try:
            async with self._turns, transfer(self._agent, self._catalogue, content, wanted) as fetched:
                head = await _head_of(fetched)
                response.headers[SOURCES] = _sources(fetched)
                await response.prepare(request)
                await response.write(head)
                while not fetched.done:
                    await response.write(await fetched.read())
        except FetchError as error:
            if not response.prepared:
                return web.Response(status=_STATUS.get(str(error), 502), text=f"The request failed: {error}.\n")
            response.force_close()  # A body that is shorter than its Content-Length tells the client.
        except ConnectionError:
            response.force_close()
        return response

    def _content(self, request: web.BaseRequest) -> int:
        """A path is only ever looked up among the catalogue's names."""
        path, folder = request.path, self._catalogue.folder
        if folder is None:
            if (
                (word := path[1:]).isascii()
                and word.isdigit()
                and len(word) < 10
                and int(word) in self._catalogue.contents
            ):
                return int(word)
            raise web.HTTPNotFound(text=f"The contents are /1 to /{self._catalogue.contents[-1]}.\n")
        if content := folder.content_at(path):
            return content
        if folder.content_at(f"{path}/"):
            raise web.HTTPFound(request.rel_url.with_path(f"{path}/").with_query(request.query))
        raise web.HTTPNotFound(text="The catalogue has no such file.\n")

    def _describe(self, content: int) -> web.StreamResponse:
        """A browser must keep nothing, or its second fetch would never reach the network."""
        kind, version = None, self._seed
        if folder := self._catalogue.folder:
            name, _, version, _ = folder.file(content)
            suffix = os.path.splitext(name)[1].lower()
            kind = _TYPES.get(suffix) or self._types.types_map[True].get(suffix) or mimetypes.types_map.get(suffix)
        headers: Mapping[str, str] = {
            hdrs.CONTENT_TYPE: kind or "application/octet-stream",
            hdrs.ACCEPT_RANGES: "bytes",
            hdrs.CACHE_CONTROL: "no-store",
            hdrs.ETAG: f'"{version:x}-{self._catalogue.size(content):x}"',
        }
        return web.StreamResponse(headers=headers)


def _require_local(request: web.BaseRequest) -> None:
    """A foreign Host is another site's name that was pointed at this machine. Any port will do, for tunnels."""
    host = request.headers.get(hdrs.HOST, _LOCAL_NAMES[0]).lower()
    name, _, port = host.rpartition(":")
    if (name if port.isdecimal() else host) not in _LOCAL_NAMES:
        raise web.HTTPForbidden(text="This router answers only as 127.0.0.1 or localhost.\n")


def _range(request: web.BaseRequest, size: int, tag: str) -> range | None:
    """Return the bytes that a GET asks for; None for all. RFC 9110 lets us ignore several ranges, or a bad one."""
    if request.method != hdrs.METH_GET or request.headers.get(hdrs.IF_RANGE, tag) != tag:
        return None
    try:
        asked = request.http_range
    except ValueError:
        return None
    if asked.start is None or (not size and asked.start <= 0):
        return None
    wanted = range(size)[asked.start : asked.stop]
    if not wanted or request.headers[hdrs.RANGE] == "bytes=-0":
        raise web.HTTPRequestRangeNotSatisfiable(headers={hdrs.CONTENT_RANGE: f"bytes */{size}"})
    return wanted


async def _head_of(fetched: Transfer) -> bytes:
    head = await fetched.read()
    with suppress(TimeoutError):
        async with asyncio.timeout(_HEAD_SECONDS):
            while not fetched.done and sum(fetched.sources[:3]) < _HEAD_CHUNKS:
                head += await fetched.read()
    return head


def _sources(fetched: Transfer) -> str:
    cache, origin, shared, hops = fetched.sources
    counted = cache + origin + shared
    total = max(len(fetched.chunks), counted)
    return f"cache={cache}, origin={origin}, shared={shared}, hops={hops / counted:.1f}, of={total}"


@contextmanager
def serving(experiment: Experiment, staging: Path) -> Iterator[None]:
    """Serve each router's port. Raises `InputError` if one is taken."""
    with ExitStack() as opened:
        opened.callback(os.close, folder := os.open(staging, os.O_PATH))  # A path from it fits a socket's address.
        fronts = {}
        for router, port in experiment.http.items():
            agent = f"/proc/self/fd/{folder}/{sockets.front_name(experiment, router)}"
            fronts[opened.enter_context(sockets.listen(router, port))] = Front(
                experiment.catalogue, experiment.seed, agent
            )
        opened.enter_context(running(fronts))
        yield


@contextmanager
def running(fronts: Mapping[socket.socket, Front]) -> Iterator[None]:
    loop, over = asyncio.new_event_loop(), asyncio.Event()

    async def serve() -> None:
        runners = []
        for listener, front in fronts.items():
            server = web.Server(front.handle, handler_cancellation=True, access_log=None)
            runners.append(runner := web.ServerRunner(server, shutdown_timeout=_LAST_WORDS))
            await runner.setup()
            await web.SockSite(runner, listener, backlog=1024).start()
        await over.wait()
        await asyncio.gather(*(runner.cleanup() for runner in runners))

    (thread := Thread(target=loop.run_until_complete, args=(serve(),), daemon=True)).start()
    try:
        yield
    finally:
        loop.call_soon_threadsafe(over.set)
        thread.join()
        loop.close()
