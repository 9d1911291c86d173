"""Loads the user's applications, and stands between them and os-ken's OpenFlow events.

They get every event but the replies to our own requests. We get every event but those that they caused.
"""

import logging
import sys
import traceback
from collections.abc import Callable, Sequence
from copy import copy
from functools import partial
from queue import SimpleQueue
from threading import Lock
from typing import Any

from os_ken.base import app_manager
from os_ken.controller import ofp_event
from os_ken.lib import hub
from os_ken.ofproto import ofproto_v1_3 as of

from cachebed_base.errors import RunError
from controller.core.counts import ControlCounts
from controller.openflow.user_apps.ryu_names import offer_ryu
from controller.openflow.user_apps.ryu_threads import TURNS
from controller.openflow.user_apps.switches import AppDatapath
from dataplane.plugins.loading import Source, blame

_OUR_REPLIES = (of.OFPT_MULTIPART_REPLY, of.OFPT_BARRIER_REPLY, of.OFPT_ERROR)
_MOST_BEHIND = 100_000
"""Events that wait for a slow application."""


class Host(app_manager.OSKenApp):  # type: ignore[misc]
    def __init__(self, counts: ControlCounts, warn: Callable[[str], None], fail: Callable[[str], None]) -> None:
        """`warn` and `fail` are called from any thread."""
        super().__init__()
        self.name = "cachebed's host of applications"
        self._new_view = partial(AppDatapath, counts=counts, lock=Lock(), warn=warn)
        self._views: dict[Any, AppDatapath] = {}
        self._warn = warn
        self._behind: SimpleQueue[tuple[Any, str]] = SimpleQueue()
        """os-ken's own queues are short, and a full one would hold up the switch's messages to us too."""
        self._failures = _Failures(fail)

    def load(self, manager: Any, sources: Sequence[Source]) -> None:
        """Add the files' applications, and the services that they need, to those that `manager` will make."""
        offer_ryu()
        logging.basicConfig(level=logging.INFO, format="%(message)s", stream=sys.stdout, force=True)
        logging.getLogger("os_ken").setLevel(logging.WARNING)
        logging.getLogger("os_ken").addHandler(self._failures)
        for source in sources:
            module = source.load().__name__
            if (app := manager.load_app(module)) is None:
                raise RunError(f"{source.path} has no class that derives from RyuApp or OSKenApp.")
            if app.OFP_VERSIONS is not None and of.OFP_VERSION not in app.OFP_VERSIONS:
                raise RunError(f"{source.path}: OFP_VERSIONS lacks OpenFlow 1.3, which the switches speak.")
            if any(app.__name__ == other.__name__ for other in manager.applications_cls.values()):
                raise RunError(f"{source.path}: another application is named {app.__name__} too.")
            manager.load_apps([module])
        # An API such as ofctl's notes the service that it needs on whichever module imported it.
        noted = [getattr(module, "__dict__", {}).get("_REQUIRED_APP", ()) for module in list(sys.modules.values())]
        manager.load_apps(sorted({service for services in noted for service in services}))

    def step_in(self, ours: str) -> None:
        """Take over what the applications observe, except the one named `ours`. Call it before any starts."""
        app_manager.register_app(self)
        source = app_manager.lookup_service_brick(ofp_event.NAME)
        for kind, observers in source.observers.items():
            for name in observers.keys() - {ours, source.name}:
                self.register_observer(kind, name, observers[name])
                source.unregister_observer(kind, name)
        messages = (kind for kind in vars(ofp_event).values() if isinstance(kind, type))
        for kind in (*self.observers, *(kind for kind in messages if issubclass(kind, ofp_event.EventOFPMsgBase))):
            source.register_observer(kind, self.name)
        self.start()
        hub.spawn(self._pass_on)
        TURNS.begun.set()

    def caused(self, message: Any) -> bool:
        return self._view(message.datapath).caused(message)

    def get_handlers(self, ev: Any, state: str) -> list[Callable[[Any], None]]:
        return [lambda event: self._take(event, state)]

    def _view(self, datapath: Any) -> AppDatapath:
        return self._views.get(datapath) or self._views.setdefault(datapath, self._new_view(datapath))

    def _take(self, event: Any, state: str) -> None:
        event = copy(event)
        if isinstance(event, ofp_event.EventOFPMsgBase):
            message = event.msg = copy(event.msg)
            view = message.datapath = self._view(message.datapath)
            if view.caused(message):
                view.book(message)
            elif message.msg_type in _OUR_REPLIES and state == "main":
                return
        else:
            event.datapath = self._view(event.datapath)
        if self._behind.qsize() < _MOST_BEHIND:
            self._behind.put((event, state))
        else:
            self._warn(f"An application fell {_MOST_BEHIND:,} events behind, and missed some.")

    def _pass_on(self) -> None:
        while True:
            self.send_event_to_observers(*self._behind.get())


class _Failures(logging.Handler):
    """os-ken only logs what a handler or a thread raises, and goes on. A run must not."""

    def __init__(self, fail: Callable[[str], None]) -> None:
        super().__init__(logging.ERROR)
        self._fail = fail

    def emit(self, record: logging.LogRecord) -> None:
        if (error := sys.exception()) and record.name in (app_manager.LOG.name, hub.LOG.name):
            if place := blame(error):
                self._fail(place)
            elif record.name == app_manager.LOG.name:  # A handler that the application inherits from another file.
                file, line, function, _ = traceback.extract_tb(error.__traceback__)[-1]
                self._fail(f"{file}, line {line}, in {function}: {type(error).__name__}: {error}")
