"""One router's Mininet node, with an Open vSwitch of its own.

One daemon for all routers would poll every port for every packet. The switch runs in user space, so it needs
no kernel module and no privilege.
"""

import os
import shutil
import subprocess
import time
from ipaddress import IPv4Address
from pathlib import Path
from typing import Any

from cachebed.backends.emulator.network import commands
from cachebed.backends.emulator.network.switch_buffers import enlarge_ports
from cachebed_base.child import exit_report
from cachebed_base.errors import RunError
from controller.core.config import ControllerConfig
from controller.core.flows import OPENFLOW_PORT
from controller.openflow.messages import AGENT_PORT

BRIDGE = "br0"
AGENT_INTERFACE = "agent"
_AGENT_PORT_NAME = "to-agent"
_MANAGEMENT = IPv4Address("10.0.0.0")
"""Each router has a /31 to the controller. The addresses exist only inside the testbed's namespaces."""
NO_IPV6 = "echo 1 > /proc/sys/net/ipv6/conf/default/disable_ipv6"


def datapath() -> tuple[str, list[str]]:
    """Return the switch's datapath type, and the flags that it needs.

    `netdev` makes a tap for the bridge, and without /dev/net/tun silently forwards nothing. `dummy` is the same
    code with a stand-in for that tap, which we never use.
    """
    try:
        os.close(os.open("/dev/net/tun", os.O_RDWR))
    except OSError:
        return "dummy", ["--enable-dummy"]
    return "netdev", []


class RouterNode:
    def __init__(self, mininet: Any, number: int, name: str, faces: int, scratch: Path) -> None:
        """Users' names never become interface names or paths: the node is `r` and its number."""
        self.name = name
        self.host = mininet.addHost(f"r{number}", ip=None)
        self.host.cmd(NO_IPV6)
        self.folder = scratch / f"r{number}"
        self.folder.mkdir()
        self.daemons: dict[Path, subprocess.Popen[bytes]] = {}
        """By log."""
        self._number = number
        self._faces = range(1, faces + 1)
        self._controller = _MANAGEMENT + 2 * number
        self.environment = os.environ | dict.fromkeys(("OVS_RUNDIR", "OVS_LOGDIR", "OVS_DBDIR"), str(self.folder))

    def management_link(self) -> list[str]:
        """Return the `ip` commands, for the testbed's namespace, that link this node to the controller."""
        return [
            f"link add name m{self._number} up type veth peer name control netns {self.host.pid}",
            f"address add {self._controller}/31 dev m{self._number}",
        ]

    def prepare(self, mtu: int, empty_database: Path, config: ControllerConfig) -> None:
        """Bring the interfaces up, and describe the switch in its database."""
        interfaces = [
            f"link add name {_AGENT_PORT_NAME} mtu {mtu} type veth peer name {AGENT_INTERFACE} mtu {mtu}",
            f"address add {self._controller + 1}/31 dev control",
        ]
        ports = {f"f{face}": face for face in self._faces} | {_AGENT_PORT_NAME: AGENT_PORT}
        interfaces += [f"link set dev {name} up" for name in ("lo", "control", AGENT_INTERFACE, *ports)]
        commands.batch("ip", interfaces, self.host)

        shutil.copy(empty_database, self.folder / "conf.db")
        server = self._start("ovsdb-server", "conf.db", "--remote=punix:db.sock")
        while not (self.folder / "db.sock").exists():
            if server.poll() is not None:
                raise RunError(exit_report(f"The switch database of {self.name}", self.folder / "ovsdb-server.log"))
            time.sleep(0.002)
        steps = [
            "init",
            "set Open_vSwitch . other_config:n-handler-threads=1 other_config:n-revalidator-threads=1",
            # The exact-match cache would hold an entry for each time stamp, and never hit.
            "set Open_vSwitch . other_config:emc-insert-inv-prob=0",
            f"add-br {BRIDGE}",
            *(
                f'--id=@c{site} create Controller target="tcp:{self._controller}:{OPENFLOW_PORT + site}" '
                "connection_mode=out-of-band inactivity_probe=0 max_backoff=1000"
                for site in config.sites
            ),
            f"set Bridge {BRIDGE} datapath_type={datapath()[0]} fail_mode=secure protocols=OpenFlow10,OpenFlow13 "
            f"controller={','.join(f'@c{site}' for site in config.sites)} "
            f"other_config:datapath-id={self._number + 1:016x} other_config:disable-in-band=true",
        ]
        if entries := config.network.routers[self.name].switch.entries:
            steps.append(f"--id=@t create Flow_Table flow_limit={min(entries, 2**32 - 1)} overflow_policy=refuse")
            steps.append(f"set Bridge {BRIDGE} flow_tables:0=@t")
        for name, port in ports.items():
            steps += [f"add-port {BRIDGE} {name}", f"set Interface {name} ofport_request={port}"]
        words = " -- ".join(steps).split()
        commands.run(["ovs-vsctl", "--no-wait", "--retry", "--timeout=60", "--", *words], env=self.environment)

    def start_switch(self) -> None:
        self._switch = self._start("ovs-vswitchd", "--disable-system", "--disable-system-route", *datapath()[1])

    def enlarge_buffers(self) -> None:
        """Call it once the switch has opened its ports."""
        enlarge_ports(self._switch.pid)

    def _start(self, program: str, *arguments: str) -> "subprocess.Popen[bytes]":
        log = self.folder / f"{program}.log"
        with log.open("ab") as output:
            self.daemons[log] = self.host.popen(
                [
                    "env",
                    "-C",
                    str(self.folder),
                    program,
                    "--pidfile",
                    "-vsyslog:off",
                    "-vconsole:warn",
                    *arguments,
                ],
                env=self.environment,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
            )
        return self.daemons[log]
