"""The testbed enlarges the buffers of its switches' packet sockets, and of no others."""

import subprocess
import sys

import pytest

from cachebed.backends.emulator.network.switch_buffers import enlarge_ports

SWITCH = """
import socket, sys
sockets = [socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0), socket.socket(socket.AF_UNIX)]
while sys.stdin.readline():
    print(*(each.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF) for each in sockets), flush=True)
"""


@pytest.mark.emulation
def test_only_packet_sockets_are_enlarged():
    command = ["unshare", "--map-root-user", "--net", sys.executable, "-c", SWITCH]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as switch:

        def sizes():
            print(file=switch.stdin, flush=True)
            return [int(size) for size in switch.stdout.readline().split()]

        before = sizes()
        enlarge_ports(switch.pid)
        after = sizes()
    assert after[0] >= 2 * before[0]
    assert after[1] == before[1]
