import pytest

pytest.importorskip("os_ken")

from os_ken.ofproto import ofproto_protocol, ofproto_v1_3

from controller.core.flows import Flow, Match, Rule, flow_mod_bytes
from controller.core.messages import PacketOut
from controller.openflow import messages

DATAPATH = ofproto_protocol.ProtocolDesc(ofproto_v1_3.OFP_VERSION)
ENTRIES = {
    Match(Rule.NO_ROUTE): Flow(),
    Match(Rule.ASK_CONTROLLER): Flow(),
    Match(Rule.HOME, 3): Flow(1),
    Match(Rule.HOME, 65535, 16, 48): Flow(2),
    Match(Rule.CONTENT, 2**24 - 1, 1023): Flow(1022, 64),
    Match(Rule.CONTENT, 8, ignored=5): Flow(2),
    Match(Rule.CONTENT, 0, 3, ignored=2**24 - 1): Flow(2),
    Match(Rule.CONTENT, 7): Flow(2, expires=True),
    Match(Rule.TO_FACE, 2): Flow(2),
    Match(Rule.CONTROL): Flow(),
    Match(Rule.FROM_FACE, 2): Flow(),
}


def size(message):
    message.serialize()
    return len(message.buf)


@pytest.mark.parametrize(("match", "flow"), ENTRIES.items())
def test_the_simulator_charges_what_os_ken_sends(match, flow):
    for change in (flow, None):
        assert flow_mod_bytes(match, change) == size(messages.flow_mod(DATAPATH, match, change))
    assert size(messages.packet_out(DATAPATH, 1, bytes(50))) == PacketOut("a", bytes(36)).size


@pytest.mark.parametrize(("match", "flow"), ENTRIES.items())
def test_an_installed_entry_is_recognised(match, flow):
    assert messages.read_flow(messages.flow_mod(DATAPATH, match, flow, 10)) == (match, flow)
