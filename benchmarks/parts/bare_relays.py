"""The emulator's limit: relays that only pass frames on, through the same switches and wires on Abilene.

Each relay keeps a few exchanges with random others under way: a frame of an Interest's size out along the shortest
path, and one of a Data's size back. Run it inside the testbed's namespaces. It prints link crossings a second.
"""

import json
import random
import socket
import sys
import tempfile
import time
from pathlib import Path

SECONDS = 6
WINDOW = 8
INTEREST, DATA = 60, 1121
_TO_FACE = b"\x06\0\0\0\0"
_REST = b"\x02\0\0\0\0\0\x86\x24"


def relay(paths: list[list[int]], start: float) -> None:
    """A frame holds its position in its list of faces, the position at which it turns back, and the list."""
    link = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
    link.bind(("agent", 0x8624))
    link.settimeout(0.2)
    first = [(_TO_FACE + bytes([path[0]]) + _REST + bytes([1, len(path) // 2, *path])) for path in paths]
    first = [frame.ljust(INTEREST, b"\0") for frame in first]
    time.sleep(max(start - time.monotonic(), 0))
    for _ in range(WINDOW):
        link.send(random.choice(first))
    crossings = 0
    while time.monotonic() < start + SECONDS:
        try:
            frame = link.recv(2048)
        except TimeoutError:
            link.send(random.choice(first))
            continue
        crossings += 1
        at, turn = frame[14], frame[15]
        if at == 2 * turn:
            link.send(random.choice(first))
        else:
            onward = _TO_FACE + frame[16 + at : 17 + at] + _REST + bytes([at + 1]) + frame[15:]
            link.send(onward.ljust(DATA, b"\0") if at == turn else onward)
    print(crossings)


def main() -> None:
    from itertools import pairwise

    from mininet.net import Mininet

    from cachebed.backends.emulator.network import commands
    from cachebed.backends.emulator.network.node import BRIDGE, RouterNode
    from cachebed.backends.emulator.network.wires import Wires
    from controller.openflow.messages import AGENT_PORT
    from topologies import named
    from topologies.routing import Routes

    network = named.load("abilene")
    routes, scratch = Routes(network), Path(tempfile.gettempdir())
    commands.run(["mount", "-t", "tmpfs", "tmpfs", scratch])
    Mininet.inited = True
    mininet = Mininet(controller=None, build=False)
    nodes = {
        name: RouterNode(mininet, number, name, len(network.faces[name]), scratch)
        for number, name in enumerate(network.names)
    }
    wires = Wires(network, 1024)
    wires.build({name: node.host for name, node in nodes.items()})
    commands.batch("ip", [line for node in nodes.values() for line in node.management_link()])
    commands.run(["ovsdb-tool", "create", scratch / "empty.db"])
    for name, node in nodes.items():
        node.prepare(wires.mtu, scratch / "empty.db")
        node.start_switch()
        while not (switch := node.folder / f"{BRIDGE}.mgmt").exists():
            time.sleep(0.01)
        flows = [
            rule
            for face in network.faces[name].values()
            for rule in (
                f"priority=2,in_port={face},actions=mod_dl_dst:0a:00:00:00:00:{face:02x},output:{AGENT_PORT}",
                f"priority=1,dl_dst=06:00:00:00:00:{face:02x},actions=output:{face}",
            )
        ]
        commands.run(["ovs-ofctl", "add-flows", f"unix:{switch}", "-"], lines=flows)
        node.enlarge_buffers()

    start, relays = time.monotonic() + 2, []
    for name, node in nodes.items():
        ways = [routes.path(name, [other], 1) for other in network.names if other != name]
        paths = [[network.faces[a][b] for a, b in pairwise(way + way[-2::-1])] for way in ways]
        relays.append(node.host.popen([sys.executable, "-S", __file__, json.dumps([paths, start])], stderr=None))
    print(sum(int(relay.communicate()[0]) for relay in relays) / SECONDS)


if __name__ == "__main__":
    relay(*json.loads(sys.argv[1])) if len(sys.argv) > 1 else main()
