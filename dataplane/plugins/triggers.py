"""A strategy's triggers and an eviction's methods as the router calls them, with what a plug-in answers checked."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from numbers import Integral
from typing import Any

from cachebed_base.errors import suggest
from dataplane.api.eviction import Eviction
from dataplane.api.strategy import Strategy
from dataplane.control.messages import as_received
from dataplane.core.metrics import Metrics
from dataplane.core.packets import MAX_MARK, Data, Interest, Nack
from dataplane.plugins.slips import Method, Slip, checked, no_answer, overrides, place_of, slipped, wrong


class Triggers:
    """Those that every packet would pull are None unless the strategy overrides them, which saves the calls."""

    def __init__(self, strategy: Strategy, routers: Collection[str], verdicts: Metrics) -> None:
        """`verdicts` records which triggers have ever given a truth value."""
        self._strategy = strategy
        self._routers = routers
        self._verdicts = verdicts
        self.on_request = self._optional("on_request", self._truth("on_request"))
        self.on_interest = self._optional("on_interest", self._truth("on_interest"))
        self.on_answer = self._optional("on_answer", _marks_only)
        self.next_stop = self._optional("next_stop", self._router)
        self.on_miss = self._optional("on_miss", self._faces)
        self.on_data = self._optional("on_data", self._truth("on_data"))
        self.on_push = self._optional("on_push", self._truth("on_push"))
        self.on_nack = checked(strategy, "on_nack", self._faces)
        self.status = checked(strategy, "status", _status)
        self.start, self.on_signal, self.on_link, self.on_note = (
            checked(strategy, name, no_answer) for name in ("start", "on_signal", "on_link", "on_note")
        )

    def _optional(self, name: str, check: Method) -> Method | None:
        return checked(self._strategy, name, check) if overrides(self._strategy, name) else None

    def _truth(self, name: str) -> Method:
        verdicts, place = self._verdicts, place_of(self._strategy, name)

        def check(answer: Any, *arguments: object) -> bool:
            _marks_only(answer, *arguments)
            if answer is None:
                verdicts.setdefault(place, 0)
                return False
            verdicts[place] = 1
            # `a and b` gives `a` if that is empty, so only a text or list with something in it is surely a slip.
            if not (callable(answer) or (isinstance(answer, str | list | tuple) and answer)):
                with suppress(ValueError):
                    return bool(answer)
            raise wrong(answer, "True or False")

        return check

    def _faces(self, answer: Any, packet: Interest | Nack, *_: object) -> tuple[int, ...] | None:
        _marks_only(None, packet)
        if answer is None:
            return None
        if isinstance(answer, str) or not isinstance(answer, Iterable):
            raise wrong(answer, "a list of faces, or None. To name a router, use next_stop")
        faces, router = tuple(answer), self._strategy.router
        for face in faces:
            if not isinstance(face, Integral) or face not in router.faces:
                raise Slip(f"named face {face!r:.60}, and {router.name} has faces {list(router.faces)}")
        return tuple(map(int, faces))

    def _router(self, answer: Any, interest: Interest, face: int) -> str | None:
        _marks_only(None, interest)
        if answer is not None and not isinstance(answer, str):
            raise wrong(answer, "a router's name, or None")
        if answer is not None and answer not in self._routers:
            raise Slip(f"named '{answer:.60}', which is no router. {suggest(answer, self._routers)}".rstrip("."))
        return answer


def uses_stops(strategy: Strategy) -> bool:
    """Return whether a strategy sends packets to routers by name, and so needs a route to each."""
    return overrides(strategy, "next_stop") or overrides(strategy, "on_push")


def checked_briefings(strategy: Strategy, name: str) -> Callable[..., Mapping[str, Any]]:
    """Return `brief` or `brief_with_rates`."""

    def check(answer: Any, *_: object) -> Any:
        if not isinstance(answer, Mapping):
            raise wrong(answer, "a mapping from routers' names to what each is told")
        return answer

    return checked(strategy, name, check)


def checked_admits(eviction: Eviction) -> Method:
    def check(answer: Any, newcomer: int) -> bool:
        if answer not in (True, False):
            raise wrong(answer, "True or False")
        return bool(answer)

    return checked(eviction, "admits", check)


def checked_victims(eviction: Eviction, evictable: Method) -> Method:
    """Return `victims`. `evictable` says whether the eviction holds a content."""

    def each(victims: Iterable[Any]) -> Iterator[int]:
        named = set()
        for victim in victims:
            if not isinstance(victim, Integral) or not evictable(victim):
                raise slipped(eviction, "victims", f"named {victim!r:.60}, which is no content that it holds")
            if victim in named:
                raise slipped(eviction, "victims", f"named content {victim} twice")
            named.add(victim)
            yield int(victim)

    def check(answer: Any, newcomer: int) -> Iterator[int]:
        if not isinstance(answer, Iterable):
            raise wrong(answer, "contents, as a list or with 'yield'")
        return each(answer)

    return checked(eviction, "victims", check)


def undecided(verdicts: Metrics) -> Iterator[str]:
    """Give a warning for each trigger that never gave the truth value that it owes, at any router."""
    for place, gave in verdicts.items():
        if not gave:
            yield f"{place}: it only ever returned None, which counts as False. Is a 'return' missing?"


def _marks_only(answer: object, *arguments: object) -> None:
    no_answer(answer)
    for argument in arguments:
        packet = argument.interest if isinstance(argument, Nack) else argument
        if isinstance(packet, Interest | Data):
            if not isinstance(packet.mark, bytes | bytearray):
                raise Slip(f"set a mark to {packet.mark!r:.60} ({type(packet.mark).__name__}), and marks are bytes")
            if len(packet.mark) > MAX_MARK:
                raise Slip(f"set a mark of {len(packet.mark):,} bytes, and at most {MAX_MARK} fit in a packet")
            packet.mark = bytes(packet.mark)


def _status(answer: Any) -> Any:
    try:
        as_received(answer)
    except ValueError:
        raise wrong(answer, "None, or plain numbers, text, lists or dicts") from None
    return answer
