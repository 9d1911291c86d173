import socket
import struct
import sys
from threading import Thread
from types import SimpleNamespace

import pytest

from cachebed.backends.emulator.monitoring.tables import TableReader
from cachebed_base.errors import InputError

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the emulator is for Linux")

EMPTY_TABLE = struct.pack("!BBHIHH4x", 4, 19, 16, 0, 1, 0)


def answer_once_and_hang_up(listener):
    with listener.accept()[0] as link:
        link.recv(8 + 56, socket.MSG_WAITALL)
        link.sendall(EMPTY_TABLE)


def test_a_dropped_connection_is_made_anew_and_a_lost_switch_only_refuses_the_look(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    reader = TableReader(SimpleNamespace(name="a", folder=tmp_path))
    with socket.create_server("br0.mgmt", family=socket.AF_UNIX) as listener:
        for _ in range(3):
            (switch := Thread(target=answer_once_and_hang_up, args=(listener,), daemon=True)).start()
            reader.ask(None)
            assert reader.rows() == []
            switch.join()
    reader.ask(None)
    with pytest.raises(InputError, match="flow table of a cannot be read just now"):
        reader.rows()
