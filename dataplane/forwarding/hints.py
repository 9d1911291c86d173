"""Which face a forwarding hint leads to. The controller installs the entries, and mends them after failures."""

from typing import Any

from dataplane.api.strategy import RouterView
from dataplane.control.entries import Key, Kind
from dataplane.core.packets import PATH, Hint
from topologies.routing import lane_of


class HintTable:
    def __init__(self, router: RouterView, number: int, entries: dict[Key, Any]) -> None:
        """`number` is this router's, from 1. `entries` are its entries, as they change."""
        self.number = number
        self._router = router
        self._entries = entries

    def faces(self, hint: Hint, content: int, direct: bool = False) -> tuple[int, ...] | None:
        """Return the one face to leave by, or no face if there is no way. None leaves the choice to the switch.

        An Interest whose path is gone, or that is `direct` because it has looped, takes the switch's route from here.
        """
        router = self._router
        if hint.way == PATH:
            face = self._entries.get((Kind.HOP, router.catalogue.homes[content], hint.number))
            return None if face is None or direct else (face,)
        if not hint.number:
            return None
        way = self._entries.get((Kind.WAY, hint.number, 0), ())
        faces = [face for face in way if face in router.faces and router.is_up(face)]
        return (faces[lane_of(content) % len(faces)],) if faces else ()
