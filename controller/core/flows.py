"""Flow entries, their cookies, and the bytes of their flow-mods."""

from collections.abc import Iterable
from enum import IntEnum
from typing import Final, NamedTuple

from dataplane.codec.ethernet import MAX_CONTENTS

OPENFLOW_PORT: Final = 6653
"""The first controller's. Further ones have the next ports."""


class Rule(IntEnum):
    """What an entry matches. The value is its priority."""

    NO_ROUTE = 0
    """Whatever else the agent sends goes back to it."""
    ASK_CONTROLLER = 1
    """With reactive routes, a plain Interest that has no entry is a packet-in."""
    HOME = 2
    """Plain Interests for one home's contents, or for some lanes of them."""
    CONTENT = 3
    """Interests of one branch, for one content or for several that share the entry."""
    TO_FACE = 4
    """Packets for which the agent names the face."""
    CONTROL = 5
    """The agent's control frames are packet-ins."""
    FROM_FACE = 6
    """Whatever a link brings goes to the agent, labelled with the face."""


class Match(NamedTuple):
    rule: Rule
    subject: int = 0
    """The home, the content or the face."""
    detail: int = 0
    """The lane of a HOME entry, or the branch of a CONTENT entry."""
    lane_mask: int = 0
    ignored: int = 0
    """The bits of the content's number that a CONTENT entry does not look at. Several contents then share it."""

    def covers(self, content: int) -> bool:
        return self.rule == Rule.CONTENT and content & ~self.ignored == self.subject


class Flow(NamedTuple):
    face: int = 0
    chunks: int = 0
    """How many chunks of the content a plan draws along this branch; 0 for a plain route."""
    expires: bool = False
    """Whether the switch removes it after its idle timeout."""


def fixed_flows(faces: Iterable[int], reactive: bool) -> dict[Match, Flow]:
    """Return the entries that a switch needs whatever its routes are."""
    flows = {Match(Rule.NO_ROUTE): Flow(), Match(Rule.CONTROL): Flow()}
    for face in faces:
        flows[Match(Rule.TO_FACE, face)] = Flow(face)
        flows[Match(Rule.FROM_FACE, face)] = Flow()
    return flows | {Match(Rule.ASK_CONTROLLER): Flow()} if reactive else flows


_MOST_CHUNKS = (1 << 20) - 1
SHARED_COOKIE: Final = 1 << 25


def cookie_of(match: Match, chunks: int = 0) -> int:
    """An entry's cookie repeats its match. Its last hex digits count the branch's chunks, or give the ignored bits."""
    last = SHARED_COOKIE | match.ignored if match.ignored else match.lane_mask << 20 | min(chunks, _MOST_CHUNKS)
    return match.rule << 60 | match.subject << 36 | match.detail << 26 | last


def read_cookie(cookie: int, face: int) -> tuple[Match, Flow]:
    match = Match(Rule(cookie >> 60), cookie >> 36 & MAX_CONTENTS, cookie >> 26 & 0x3FF)
    if match.rule == Rule.CONTENT and cookie & SHARED_COOKIE:
        return match._replace(ignored=cookie & MAX_CONTENTS), Flow(face)
    return match._replace(lane_mask=cookie >> 20 & 0x3F), Flow(face, cookie & _MOST_CHUNKS)


_FLOW_MOD_BYTES = {
    Rule.NO_ROUTE: (64, 48),
    Rule.ASK_CONTROLLER: (72, 24),
    Rule.HOME: (88, 24),
    Rule.CONTENT: (72, 24),
    Rule.TO_FACE: (72, 24),
    Rule.CONTROL: (72, 24),
    Rule.FROM_FACE: (64, 48),
}


def entries_bytes(listed: Iterable[tuple[Match, Flow | None]], homes: int = 0) -> int:
    """Return the bytes of some entries' flow-mods. `homes` counts the `HOME` entries that are not listed."""
    return sum(flow_mod_bytes(*entry) for entry in listed) + homes * sum(_FLOW_MOD_BYTES[Rule.HOME])


def flow_mod_bytes(match: Match, flow: Flow | None) -> int:
    matching, instructions = _FLOW_MOD_BYTES[match.rule]
    return matching if flow is None else matching + instructions
