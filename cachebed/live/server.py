"""Serves the page. State is gathered only when a page asks for it."""

import asyncio
import json
import os
import secrets
import socket
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path
from threading import Thread
from typing import Annotated, Any

from aiohttp import web
from aiohttp.typedefs import Handler
from pydantic import Field

from cachebed.live.guard import HEADERS, Guard, refusal
from cachebed.live.screen import Screen
from cachebed.live.session import Over, Session
from cachebed.live.view import View
from cachebed.runs.steering import Focus
from cachebed.scenario.reading.values import Section, validate
from cachebed_base.errors import InputError

DEFAULT_PORT = 8642
SLOWEST, FASTEST = 0.001, 1000
_FRESH = {"sim": 0.25, "emu": 0.9}
"""Seconds for which pages that look at the same things share an answer."""
_LAST_WORD = 2.0
"""Seconds within which an open page asks again."""
_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript"}


class _Pace(Section):
    paused: Annotated[bool, Field(strict=True)] | None = None
    speed: Annotated[float, Field(strict=True, ge=SLOWEST, le=FASTEST)] | None = None


def listen(host: str, port: int | None) -> socket.socket:
    """Without a port, take the usual one, or any if that is in use."""
    try:
        family, _, _, _, address = socket.getaddrinfo(host, port or DEFAULT_PORT, type=socket.SOCK_STREAM)[0]
        return socket.create_server((address[0], DEFAULT_PORT if port is None else port), family=family)
    except (OSError, UnicodeError) as error:
        if port is None:
            return listen(host, 0)
        number = getattr(error, "errno", None) or 0
        cause = os.strerror(number) if number > 0 else "there is no such host"
        raise InputError(f"the page cannot be served on {host}, port {port}: {cause}.") from None


class Server:
    def __init__(
        self, listener: socket.socket, host: str, session: Session, view: View, out: Path, screen: Screen | None = None
    ) -> None:
        self._screen = screen
        self._out = out.resolve()
        self._run = secrets.token_hex(8)
        """Every answer bears it, so that a page left from another run at this address loads itself anew."""
        self._asked = -float("inf")
        """When a page that may steer last asked for the state."""
        self._outcome: str | None = None
        self._listener = listener
        self._session = session
        self._view = view
        bound, port = listener.getsockname()[:2]
        self._guard = Guard(host, bound)
        shown = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(bound, host)
        self.url = f"http://{f'[{shown}]' if ':' in shown else shown}:{port}/?token={self._guard.token}"
        self._fresh = _FRESH[str(view.setting["backend"])]
        self._states: dict[Focus, tuple[float, Future[str]]] = {}
        self._files = {file.name: file for file in (files("cachebed.live") / "page").iterdir()}

    @contextmanager
    def serving(self) -> Iterator[None]:
        """Serve on a thread of its own."""
        app = web.Application(middlewares=[self._guard.check, self._explain], client_max_size=16_384)
        app.on_response_prepare.append(self._add_headers)
        app.add_routes(
            [
                web.get("/api/setting", self._setting),
                web.get("/api/state", self._state),
                web.post("/api/event", self._event),
                web.post("/api/pace", self._pace),
                web.post("/api/stop", self._stop),
                web.get("/{name:[a-z.]*}", self._file),
            ]
        )
        loop, runner = asyncio.new_event_loop(), web.AppRunner(app, access_log=None, shutdown_timeout=1)
        (thread := Thread(target=loop.run_forever, daemon=True)).start()

        async def start() -> None:
            await runner.setup()
            await web.SockSite(runner, self._listener).start()

        async def stop() -> None:
            await runner.cleanup()
            unanswered = asyncio.all_tasks() - {asyncio.current_task()}
            for task in unanswered:
                task.cancel()
            await asyncio.gather(*unanswered, return_exceptions=True)

        asyncio.run_coroutine_threadsafe(start(), loop).result()
        try:
            yield
        finally:
            asyncio.run_coroutine_threadsafe(stop(), loop).result()
            loop.call_soon_threadsafe(loop.stop)
            thread.join()
            loop.close()

    def announce(self, outcome: str) -> None:
        """Tell the pages that may steer how the run ended, and give one that is open the time to ask."""
        self._outcome, told = outcome, time.monotonic()
        if told - self._asked < _LAST_WORD:
            while self._asked < told and time.monotonic() < told + _LAST_WORD:
                time.sleep(0.05)

    @web.middleware
    async def _explain(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            return await handler(request)
        except InputError as error:
            return refusal(400, str(error))
        except Over:
            if not self._guard.trusts(request):
                return refusal(410, "The run has ended.")
            return refusal(410, self._outcome or f"The run has ended. Its results go to {self._out}")
        finally:
            if request.path == "/api/state" and self._guard.trusts(request):
                self._asked = time.monotonic()

    async def _add_headers(self, request: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(HEADERS | {"Cachebed-Run": self._run})
        if self._screen:
            response.headers["Content-Security-Policy"] += f"; frame-src {self._screen.origin}"

    async def _file(self, request: web.Request) -> web.Response:
        name = request.match_info["name"] or "index.html"
        if name not in self._files:
            return refusal(404, "there is no such page.")
        return web.Response(text=self._files[name].read_text("utf-8"), content_type=_TYPES[name.rpartition(".")[2]])

    async def _setting(self, request: web.Request) -> web.Response:
        trusted = self._guard.trusts(request)
        own = {"trusted": trusted, "period": self._fresh, "results": str(self._out) if trusted else None}
        screen = self._screen.url if self._screen and trusted else None
        return web.json_response(self._view.setting | own | {"screen": screen})

    async def _state(self, request: web.Request) -> web.Response:
        focus = self._view.focus(request.query.get("content", "1"), request.query.get("router"))
        now = time.monotonic()
        self._states = {key: (at, state) for key, (at, state) in self._states.items() if at > now or not state.done()}
        if focus not in self._states:
            self._states[focus] = now + self._fresh, self._session.ask(lambda: json.dumps(self._view.state(focus)))
        return web.json_response(text=await asyncio.shield(asyncio.wrap_future(self._states[focus][1])))

    async def _event(self, request: web.Request) -> web.Response:
        action = await _body(request)
        return web.json_response({"at": await self._change(lambda: self._session.act(action))})

    async def _pace(self, request: web.Request) -> web.Response:
        session, pace = self._session, validate(_Pace, await _body(request), {})
        await self._change(
            lambda: session.pace(session.paused if pace.paused is None else pace.paused, pace.speed or session.speed)
        )
        return web.json_response({})

    async def _stop(self, request: web.Request) -> web.Response:
        self._session.stop()
        return web.json_response({})

    async def _change(self, call: Callable[[], Any]) -> Any:
        answer = await asyncio.wrap_future(self._session.ask(call))
        self._states = {}
        return answer


async def _body(request: web.Request) -> Any:
    try:
        return json.loads(await request.read())
    except (ValueError, RecursionError):
        raise InputError("the request's body is not JSON.") from None
