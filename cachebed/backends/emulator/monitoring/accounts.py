"""Turns what the agents, the wires and the controller counted into a run's measurements."""

from collections import Counter
from collections.abc import Mapping
from importlib.metadata import version

from cachebed.backends.emulator.network import commands
from cachebed.backends.emulator.network.node import datapath
from cachebed.backends.emulator.network.wires import WireCounts
from cachebed.runs.measurements import LinkCounts, Snapshot, Timing, total
from controller.core.counts import ControlCounts
from dataplane.agent import lag, orders
from dataplane.coding.gf256 import isal_kernel
from dataplane.face.meter import Traffic
from topologies.network import Arc, Network


def snapshot(
    network: Network, agents: Mapping[str, orders.AgentCounts], wires: Mapping[Arc, WireCounts], control: ControlCounts
) -> Snapshot:
    faces = network.faces
    return Snapshot(
        total(Traffic, (counts.traffic for counts in agents.values())),
        control,
        {name: counts.router for name, counts in agents.items()},
        {
            (a, b): LinkCounts(
                wire.frames,
                wire.bytes,
                agents[a].data_by_face.get(faces[a][b], 0),
                wire.lost + agents[b].lost_by_face.get(faces[b][a], 0),
                wire.overflow,
                agents[a].parcel_bytes_by_face.get(faces[a][b], 0),
            )
            for (a, b), wire in wires.items()
        },
    )


def timing(end: Snapshot, agents: Mapping[str, orders.AgentCounts], startup: float) -> Timing:
    """A frame that was sent, and neither received, lost nor overflowed, is an unplanned drop."""
    sent = end.traffic.frames
    accounted = sum(counts.received for counts in agents.values())
    accounted += sum(link.lost + link.overflow for link in end.links.values())
    lags = sum((counts.lags for counts in agents.values()), Counter[int]())
    lateness = total(lag.Lateness, (counts.lateness for counts in agents.values()))
    return Timing(lag.percentile(lags, 0.99), max(sent - accounted, 0), sent, startup, lateness)


def versions() -> dict[str, str]:
    return {
        "os-ken": version("os-ken"),
        "mininet": version("mininet"),
        "openvswitch": commands.run(["ovs-vswitchd", "--version"]).split("\n")[0].split()[-1],
        "datapath": datapath()[0],
        "coding": "ISA-L" if isal_kernel() else "numpy",
    }
