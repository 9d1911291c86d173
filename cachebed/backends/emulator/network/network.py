"""Builds the emulated network: nodes, wires, switches, agents and the controller."""

import resource
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from mininet.net import Mininet

from cachebed.backends.emulator.gateways.sockets import front_name
from cachebed.backends.emulator.network import commands
from cachebed.backends.emulator.network.control import Controllers
from cachebed.backends.emulator.network.node import AGENT_INTERFACE, NO_IPV6, RouterNode
from cachebed.backends.emulator.network.wires import Wires
from cachebed.runs.events import LinkState, RouterState
from cachebed.runs.experiment import Experiment
from cachebed.workload.requests import Block
from cachebed_base.child import Child
from dataplane.agent.orders import AgentJob, Requests
from topologies.network import Arc

_SCHEDULED = np.dtype([("time", "<f8"), ("number", "<u8"), ("content", "<u4"), ("traffic_class", "<u4")])
"""The layout of `dataplane.agent.schedule.SCHEDULED`."""


class EmulatedNetwork:
    """Nothing is ever taken down: the kernel does that when the testbed's first process ends."""

    def __init__(self, experiment: Experiment, scratch: Path, steered: bool = False) -> None:
        """Build everything but the switches' daemons, which wait for the controller to listen.

        A `steered` network must be ready for any event.
        """
        network = experiment.network
        _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (min(most_files, 16384), most_files))
        commands.run(["mount", "-t", "tmpfs", "tmpfs", scratch])
        subprocess.run(["sh", "-c", NO_IPV6], stderr=subprocess.DEVNULL, check=False)  # The kernel may have none.
        self.controllers = Controllers(experiment, scratch, steered)

        Mininet.inited = True  # Its own initialisation would write the host's sysctls.
        self.mininet = Mininet(controller=None, build=False)
        self.nodes = {
            name: RouterNode(self.mininet, number, name, len(network.faces[name]), scratch)
            for number, name in enumerate(network.names)
        }
        self.wires = Wires(network, experiment.catalogue.chunk_size, experiment.dilation)
        self.wires.build({name: node.host for name, node in self.nodes.items()})
        commands.batch("ip", [line for node in self.nodes.values() for line in node.management_link()])
        self.controllers.start(experiment.controller, experiment.controller.sites, network)

        commands.run(["ovsdb-tool", "create", database := scratch / "empty.db"])
        with ThreadPoolExecutor(4) as pool:
            list(
                pool.map(
                    lambda node: node.prepare(self.wires.mtu, database, experiment.controller), self.nodes.values()
                )
            )
        self.wires.turn_back_routed(experiment.spec.setup.coding)
        self.wires.prepare_to_fail(_fallible(experiment))
        self.agents = {
            name: Child(
                f"The agent of {name}", "dataplane.agent.main", node.folder / "agent.log", popen=node.host.popen
            )
            for name, node in self.nodes.items()
        }
        for config in experiment.router_configs(experiment.catalogue.chunk_size):
            socket = str(experiment.sockets[config.name]) if config.name in experiment.sockets else None
            front = (
                str(scratch.parent / front_name(experiment, config.name)) if config.name in experiment.http else None
            )
            self.agents[config.name].line.send(
                AgentJob(config, AGENT_INTERFACE, experiment.warmup, socket, front, folder=scratch)
            )

    def start_switches(self) -> None:
        for node in self.nodes.values():
            node.start_switch()

    def hand_out(self, first: int, block: Block) -> None:
        """Give each agent its share of some requests, which are numbered from `first`.

        They travel in files: a line that both ends were writing much to could block them both.
        """
        scheduled = np.empty(len(block), _SCHEDULED)
        scheduled["number"] = np.arange(first, first + len(block))
        for column in ("time", "content", "traffic_class"):
            scheduled[column] = block[column]
        for router, (name, node) in enumerate(self.nodes.items()):
            if records := scheduled[block["router"] == router].tobytes():
                (path := node.folder / f"requests-{first}").write_bytes(records)
                self.agents[name].line.send(Requests(str(path)))


def _fallible(experiment: Experiment) -> frozenset[Arc]:
    """Return the links that the scenario may take down."""
    worst = experiment.conditions()
    for event in experiment.events:
        if isinstance(event, LinkState | RouterState) and not event.up:
            worst = event.applied(worst)
    for router in experiment.failures.stabilities if experiment.failures else ():
        worst = RouterState(router, up=False).applied(worst)
    return worst.dead
