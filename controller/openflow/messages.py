"""Our flow entries and control frames as OpenFlow 1.3 messages, and back."""

from typing import Any, Final

from os_ken.ofproto import ofproto_v1_3 as of
from os_ken.ofproto import ofproto_v1_3_parser as parser

from controller.core.flows import Flow, Match, Rule, cookie_of, read_cookie
from dataplane.codec import ethernet

AGENT_PORT: Final = 1024
"""A link's port has the number of its face."""

_PLAIN_BRANCHES = ethernet.BRANCH_MASK & ~1
"""Matches BY_CONTENT and DIRECT alike."""
_FACE_BITS = ethernet.BRANCH_MASK.bit_length()
_HOME_MASK = ethernet.MAX_HOMES - 1 << ethernet.HOME_SHIFT


def flow_mod(datapath: Any, match: Match, flow: Flow | None, idle_timeout: int = 0) -> Any:
    """`idle_timeout` is in real seconds, for an entry that expires."""
    fields = parser.OFPMatch(**_fields(match))
    if flow is None:
        return parser.OFPFlowMod(
            datapath,
            command=of.OFPFC_DELETE_STRICT,
            priority=match.rule,
            match=fields,
            out_port=of.OFPP_ANY,
            out_group=of.OFPG_ANY,
        )
    return parser.OFPFlowMod(
        datapath,
        cookie=cookie_of(match, flow.chunks),
        priority=match.rule,
        idle_timeout=idle_timeout * flow.expires,
        flags=of.OFPFF_SEND_FLOW_REM * flow.expires,
        match=fields,
        instructions=[parser.OFPInstructionActions(of.OFPIT_APPLY_ACTIONS, _actions(match, flow))],
    )


def read_flow(stats: Any) -> tuple[Match, Flow] | None:
    """Return the entry that a switch's flow statistics describe; None for one that is not ours."""
    cookie = stats.cookie
    if stats.table_id or cookie >> 60 != stats.priority or stats.priority > max(Rule) or not stats.instructions:
        return None
    port = stats.instructions[0].actions[-1].port
    match, flow = read_cookie(cookie, port if port < AGENT_PORT else 0)
    return match, flow._replace(expires=bool(stats.idle_timeout))


def packet_out(datapath: Any, port: int, frame: bytes) -> Any:
    return parser.OFPPacketOut(datapath, of.OFP_NO_BUFFER, of.OFPP_CONTROLLER, [parser.OFPActionOutput(port)], frame)


def is_up(port: Any) -> bool:
    return not (port.state & of.OFPPS_LINK_DOWN or port.config & of.OFPPC_PORT_DOWN)


def _mac(value: int) -> str:
    return value.to_bytes(6).hex(":")


def _fields(match: Match) -> dict[str, Any]:
    """No entry matches more bits than it needs. A switch caches a flow for each value of all the bits that it
    has looked at, so one exact address would send each content's first Interest down its slow path."""

    def masked(value: int, mask: int) -> tuple[str, str]:
        return _mac(value), _mac(ethernet.PURPOSE_MASK | mask)

    def routed(value: int, mask: int) -> tuple[str, str]:
        return masked(ethernet.TO_ROUTE | value, mask)

    rule, subject, detail, lane_mask, ignored = match
    if rule == Rule.CONTENT:
        mask = (ethernet.MAX_CONTENTS ^ ignored) << ethernet.CONTENT_SHIFT | ethernet.BRANCH_MASK
        return {"eth_dst": routed(subject << ethernet.CONTENT_SHIFT | detail, mask)}
    if rule == Rule.HOME:
        return {
            "eth_dst": routed(detail << ethernet.LANE_SHIFT, lane_mask << ethernet.LANE_SHIFT | _PLAIN_BRANCHES),
            "eth_src": (_mac(subject << ethernet.HOME_SHIFT), _mac(_HOME_MASK)),
        }
    if rule == Rule.ASK_CONTROLLER:
        return {"eth_dst": routed(0, _PLAIN_BRANCHES)}
    if rule == Rule.TO_FACE:
        return {"eth_dst": masked(ethernet.TO_FACE | subject, ethernet.BRANCH_MASK)}
    if rule == Rule.CONTROL:
        return {"eth_dst": masked(ethernet.CONTROL, 0)}
    return {"in_port": subject if rule == Rule.FROM_FACE else AGENT_PORT}


def _actions(match: Match, flow: Flow) -> list[Any]:
    if match.rule in (Rule.FROM_FACE, Rule.NO_ROUTE):
        # Setting the whole address would make the switch cache a flow for each content, and take twice the lag.
        label = parser.NXActionRegLoad(ofs_nbits=_FACE_BITS - 1, dst="eth_dst_nxm", value=match.subject)
        return [label, parser.OFPActionOutput(AGENT_PORT if match.subject else of.OFPP_IN_PORT)]
    if match.rule in (Rule.CONTROL, Rule.ASK_CONTROLLER):
        return [parser.OFPActionOutput(of.OFPP_CONTROLLER, of.OFPCML_NO_BUFFER)]
    return [parser.OFPActionOutput(flow.face)]
