"""What runs a user's Ryu application, without switches."""

import subprocess
import sys

import pytest
from os_ken.ofproto import ofproto_protocol
from os_ken.ofproto import ofproto_v1_3 as of
from os_ken.ofproto import ofproto_v1_3_parser as parser

from controller.openflow.user_apps.guard import objection

SWITCH = ofproto_protocol.ProtocolDesc(of.OFP_VERSION)
HOSTING = """
import os, sys, time
from os_ken.base.app_manager import AppManager
from controller.core.counts import ControlCounts
from controller.openflow.user_apps.host import Host
from dataplane.plugins.loading import Source, blame
from os_ken.controller import ofp_event
from os_ken.lib import hub

def end(message):
    print(message, flush=True)
    os._exit(0)

class Switch:
    xid = id = 1

try:
    host, manager = Host(ControlCounts(), end, end), AppManager.get_instance()
    manager.load_apps(["os_ken.controller.ofp_handler"])
    host.load(manager, [Source("/mine/app.py", sys.stdin.read())])
    source, *apps = map(manager.instantiate, manager.applications_cls.values())
    host.step_in("nobody")
except Exception as error:
    end(blame(error) or error)
for app in apps:
    app.start()
source.send_event_to_observers(ofp_event.EventOFPStateChange(Switch()), "main")
time.sleep(60)
end("nothing happened")
"""
HEAD = """\
from {0}.base import app_manager
from {0}.controller import ofp_event, handler
from {0}.lib import hub
"""
FAILING_HANDLER = """\
class Mine(app_manager.{}):
    @handler.set_ev_cls(ofp_event.EventOFPStateChange, handler.MAIN_DISPATCHER)
    def on_state(self, ev):
        self.switches[ev.datapath.id]
"""
THREAD = """\
import time
from ryu.lib.packet import ether_types, ethernet
from ryu.ofproto import ofproto_v1_3
import os_ken.ofproto.ofproto_v1_3
assert ofproto_v1_3 is os_ken.ofproto.ofproto_v1_3
class Mine(app_manager.RyuApp):
    def __init__(self, *args, **kwargs):
        super().__init__(*args, **kwargs)
        hub.spawn(self.work)
        time.sleep(0.05)
        self.made = "whole"
    def work(self):
        raise ValueError(self.made)
"""


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (HEAD.format("ryu") + FAILING_HANDLER.format("RyuApp"), "app.py, line 7, in on_state: AttributeError"),
        (HEAD.format("os_ken") + FAILING_HANDLER.format("OSKenApp"), "app.py, line 7, in on_state: AttributeError"),
        (HEAD.format("ryu") + THREAD, "app.py, line 16, in work: ValueError: whole"),
        ("import os\nfrom ryu.app import wsgi", "app.py, line 2, in <module>: ImportError: there is no ryu.app.wsgi"),
        (HEAD.format("ryu") + "class Old(app_manager.RyuApp): OFP_VERSIONS = [1]", "lacks OpenFlow 1.3"),
        ("x = 1", "app.py has no class that derives from RyuApp"),
    ],
    ids=["ryu", "os-ken", "thread", "import", "version", "no class"],
)
def test_an_error_names_its_file_and_line(text, said):
    done = subprocess.run([sys.executable, "-c", HOSTING], input=text, capture_output=True, text=True, check=True)
    assert said in done.stdout


def flow_mod(fields=None, **options):
    return parser.OFPFlowMod(SWITCH, match=parser.OFPMatch(**fields or {}), **options)


def packet_out(ether_type):
    frame = bytes(12) + ether_type.to_bytes(2)
    return parser.OFPPacketOut(SWITCH, of.OFP_NO_BUFFER, 1, [parser.OFPActionOutput(of.OFPP_FLOOD)], frame)


@pytest.mark.parametrize(
    ("message", "allowed"),
    [
        (flow_mod(priority=0), False),
        (flow_mod(priority=6, command=of.OFPFC_DELETE_STRICT), False),
        (flow_mod(priority=100), True),
        (flow_mod(priority=0, table_id=1), True),
        (flow_mod(command=of.OFPFC_DELETE, table_id=of.OFPTT_ALL), False),
        (flow_mod({"in_port": 1}, command=of.OFPFC_MODIFY), False),
        (flow_mod({"eth_type": 0x8624}, command=of.OFPFC_DELETE), True),
        (flow_mod(command=of.OFPFC_DELETE, cookie=7, cookie_mask=2**64 - 1), True),
        (packet_out(0x88B5), False),
        (packet_out(0x88CC), True),
    ],
    ids=range(10),
)
def test_only_a_message_that_would_break_our_forwarding_is_held_back(message, allowed):
    message.serialize()
    assert (objection(bytes(message.buf)) is None) == allowed
