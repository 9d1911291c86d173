import os
import pty
import sys
from contextlib import suppress

import psutil
import pytest
from harness import command
from serving import write

from cachebed.shell.parsing import Names, split
from cachebed_base.errors import InputError

NAMES = Names(["New York", "New", "York Town", "Town", "r0", "O'Hare"])

SESSION = """
# Nothing else asks for anything.
get New York 2
get "New York" 2
caches
New York ovs-ofctl dump-flows br0
near cat
near env tcpdump -c 1 -n -i f1 -w seen.pcap 2> listening &
sh until grep -qs listening listening; do sleep 0.05; done
get r0 1
sh until grep -qs captured listening; do sleep 0.05; done
link_down New York near
strategy none
get New York 2
flows New York
net
get Nw York 1
py 'nodes: %d' % len(net.hosts)
"""


def test_names_with_spaces_need_quotes_only_where_they_are_ambiguous():
    assert NAMES.two(split("Town New York")) == ["Town", "New York"]
    assert NAMES.two(split("New 'York Town'")) == ["New", "York Town"]
    assert NAMES.two(split("O'Hare r1")) == ["O'Hare", "New"]
    assert NAMES.leading("New York echo 'a  b'") == ("New York", "echo 'a  b'")
    assert NAMES.leading('"New" York') == ("New", "York")
    assert NAMES.leading("r0 ls") == ("r0", "ls")
    assert NAMES.leading("Towns ls") is None
    assert NAMES.completions("flows New Y", "Y") == ["York"]
    with pytest.raises(InputError, match="two ways"):
        NAMES.two(split("New York Town"))


def test_a_controller_is_named_by_its_router_and_no_name_means_all():
    names = Names(["New York", "7", "1.10"])
    typed = ("", "true", "New York", "'New York'", "7", "1.10", "r1")
    assert [names.one_or_all(split(line)) for line in typed] == [True, True, "New York", "New York", "7", "1.10", "7"]
    assert Names(["true"]).one_or_all(["true"]) == "true"


@pytest.mark.emulation
def test_piped_commands_look_into_routers_and_change_the_network(tmp_path):
    (temporary := tmp_path / "tmp").mkdir()
    environment = os.environ | {"TMPDIR": str(temporary)}
    done = command(
        "shell", write(tmp_path), "--idle", "--strategy", "lce", input=SESSION, cwd=tmp_path, env=environment
    )
    lines = [" ".join(line.split()) for line in done.stdout.splitlines()]
    got = [line.partition("Chunks: ")[2] for line in lines if " got content " in line]
    far = "0 from caches, 2 from the origin, 0 shared, over 2 links on average."
    assert got == [far, "2 from caches, 0 from the origin, 0 shared, over 0 links on average.", far, far], done.stderr
    assert {"New York 2/8 2", "server 0/8", "New York f1 near down 0%", "nodes: 4"} <= set(lines)
    assert any("priority=2,dl_src=" in line for line in lines)
    assert any(line.startswith("2 origin server to <img") for line in lines)
    assert b"\x86\x24" in (tmp_path / "seen.pcap").read_bytes()
    assert done.returncode == 2
    assert done.stderr == "error: there is no router 'Nw York'. Did you mean 'New York'?\n"
    assert not list(temporary.iterdir())


@pytest.mark.emulation
def test_at_a_terminal_ctrl_c_ends_a_program_and_exit_leaves_no_process(tmp_path):
    scenario = str(write(tmp_path))
    terminal, its_end = pty.openpty()
    words = ["setsid", "--ctty", "--wait", sys.executable, "-P", "-m", "cachebed", "shell", scenario]
    shell = psutil.Popen(words, stdin=its_end, stdout=its_end, stderr=its_end)
    os.close(its_end)

    def type_and_await(keys, expected):
        os.write(terminal, keys)
        seen = b""
        while expected not in seen:
            seen += os.read(terminal, 4096)

    try:
        type_and_await(b"", b"cachebed> ")
        type_and_await(b"New York tcpdump -l -n -q -i f1\n", b"listening on f1")
        type_and_await(b"\x03", b"cachebed> ")
        type_and_await(b"half a line\x03", b"cachebed> ")
        type_and_await(b"caches ne\t\n", b"/8")
        processes = shell.children(recursive=True)
        os.write(terminal, b"exit\n")
        with suppress(OSError):
            while os.read(terminal, 4096):
                pass
        assert shell.wait() == 0
        assert len(processes) > 12
        assert not [process for process in processes if process.is_running()]
    finally:
        with suppress(psutil.NoSuchProcess):
            shell.kill()
        os.close(terminal)
