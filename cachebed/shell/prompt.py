"""Mininet's prompt, with our commands. Each one's docstring is its help."""

import os
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from pathlib import Path
from queue import SimpleQueue
from typing import Any, TypeVar

from mininet.cli import CLI

from cachebed.backends.emulator.network.network import EmulatedNetwork
from cachebed.backends.emulator.network.node import BRIDGE
from cachebed.backends.emulator.remote import RemoteTestbed
from cachebed.live.session import Over, Session
from cachebed.live.tables import describe
from cachebed.runs.steering import Focus, NetworkState
from cachebed.scenario.reading.document import parse
from cachebed.shell.parsing import Names, split
from cachebed_base.errors import InputError, suggest
from dataplane.core.outcomes import COMPLETED, Outcome

T = TypeVar("T")

FIRST_FETCH = 1 << 62
"""The number of the first request of `get`, far above the workload's."""
_CONTENTS_SHOWN = 12
_NEED_ADDRESSES = ("pingall", "pingallfull", "pingpair", "pingpairfull", "iperf", "iperfudp")
_NEED_A_DISPLAY = ("x", "xterm", "gterm")


class Prompt(CLI):  # type: ignore[misc]
    helpStr = (
        "To run a program on a router, put the router first:\n"
        f"  ROUTER ovs-ofctl dump-flows {BRIDGE}\n"
        "  ROUTER tcpdump -c 5 -e -i f1\n"
        "'net' shows where each interface leads. Routers' names may be put in quotes.\n\n"
    )

    def __init__(
        self, network: EmulatedNetwork, session: Session, testbed: RemoteTestbed, fetched: "SimpleQueue[Outcome]"
    ) -> None:
        """Runs until `exit`. `fetched` gets the outcomes of `get`."""
        self.refused = 0
        """How many commands were bad input."""
        self._nodes = network.nodes
        self._session, self._testbed, self._fetched = session, testbed, fetched
        self._resolved = session.script.resolved
        self._names = Names(self._resolved.network.names)
        self._numbers = count(FIRST_FETCH)
        self.prompt = "cachebed> " if sys.stdin.isatty() else ""
        super().__init__(network.mininet, stdin=sys.stdin)

    def precmd(self, line: str) -> str:
        return "" if line.lstrip().startswith("#") else line

    def onecmd(self, line: str) -> Any:
        line = self.precmd(line).strip()
        first = (line.split() or [""])[0]
        try:
            if first in _NEED_ADDRESSES:
                raise InputError(f"routers speak NDN, not IP, so there is no {first}. Try: get ROUTER CONTENT")
            if first in _NEED_A_DISPLAY:
                raise InputError("the testbed cannot reach a display. Run programs from here: ROUTER COMMAND")
            return (
                super().onecmd(line)
                if not line or first[0] == "?" or hasattr(self, f"do_{first}")
                else self.default(line)
            )
        except InputError as error:
            self.refused += 1
            print(f"error: {error}", file=sys.stderr)
        except Over:
            return True

    def default(self, line: str) -> None:
        if (found := self._names.leading(line)) is None:
            known = [*(name[3:] for name in self.get_names() if name.startswith("do_")), *self._nodes]
            hint = suggest(first := line.split()[0], known)
            raise InputError(f"'{first}' is no command or router. {hint if hint.startswith('Did') else 'Try: help'}")
        if not found[1]:
            raise InputError(f"say what to run on {found[0]}, like: {found[0]} ovs-ofctl dump-flows {BRIDGE}")
        self._run_on(*found)

    def get_names(self) -> list[str]:
        return [name for name in dir(type(self)) if name[3:] not in (*_NEED_ADDRESSES, *_NEED_A_DISPLAY)]

    def completenames(self, text: str, *_: Any) -> list[str]:
        return [*super().completenames(text), *self._names.completions(text, text)]

    def completedefault(self, text: str, line: str, begin: int, end: int) -> list[str]:
        return self._names.completions(line[:end], text)

    def do_EOF(self, line: str) -> bool:
        """Exit."""
        print(end="\n" * self.isatty())
        return True

    def do_caches(self, line: str) -> None:
        """caches [ROUTER]: what each cache holds, or all that one does. 7:3/8 is 3 of the 8 chunks of content 7."""
        lengths = self._resolved.catalogue.chunks
        rows = []
        for name in [self._names.one(split(line))] if line else self._nodes:
            state = self._look(name)
            cache, conditions = state.caches[name], state.conditions
            held = [
                f"{content}" if chunks == lengths[content] else f"{content}:{chunks}/{lengths[content]}"
                for content, chunks in sorted(cache.holdings.items())
            ]
            if not line and len(held) > _CONTENTS_SHOWN:
                held[_CONTENTS_SHOWN:] = [f"and {len(held) - _CONTENTS_SHOWN} more"]
            contents = "(down)" if name in conditions.routers_down else " ".join(held)
            rows.append((name, f"{cache.used}/{conditions.network.routers[name].cache}", contents))
        _print_table(("router", "chunks", "contents"), rows)

    def do_flows(self, line: str) -> None:
        """flows ROUTER: the entries that its switch holds, in words. ROUTER ovs-ofctl dump-flows br0 has them raw."""
        name = self._names.one(self._words(line, 1, "flows ROUTER"))
        faces, catalogue = self._resolved.network.faces[name], self._resolved.catalogue
        entries = sorted(self._look(name).tables[name], key=lambda row: (-row.match.rule, row.match))
        rows = [(str(int(row.match.rule)), *describe(row, faces, catalogue), str(row.packets)) for row in entries]
        _print_table(("priority", "match", "action", "packets"), rows)
        if size := self._resolved.network.routers[name].switch.entries:
            print(f"These take {len(rows)} of the table's {size} entries.")

    def do_get(self, line: str) -> None:
        """get ROUTER CONTENT: fetch a content there, check its bytes, and say where it came from."""
        *where, content = self._words(line, 2, "get ROUTER CONTENT")
        router, number = self._names.one(where), next(self._numbers)
        wanted = self._session.script.content(content)
        self._ask(lambda: self._testbed.fetch(router, wanted, number))
        while (outcome := self._fetched.get()).request != number:
            pass  # That of a `get` which was interrupted.
        chunks, took = outcome.cache + outcome.origin + outcome.shared, f"{1000 * outcome.delay:.1f} ms"
        if outcome.status != COMPLETED:
            print(f"{router} did not get content {wanted}: {outcome.status}, after {took}.")
            return
        if outcome.at_origin:
            print(f"{router} got content {wanted} in {took}. It is the content's origin.")
            return
        print(
            f"{router} got content {wanted} in {took}. Chunks: {outcome.cache} from caches, {outcome.origin} from "
            f"the origin, {outcome.shared} shared, over {outcome.hops / chunks:.3g} links on average."
        )

    def do_link_down(self, line: str) -> None:
        """link_down A B: fail the link between two routers."""
        self._act(link_down=self._names.two(split(line)))

    def do_link_up(self, line: str) -> None:
        """link_up A B: mend it."""
        self._act(link_up=self._names.two(split(line)))

    def do_link(self, line: str) -> None:
        """link A B KEY=VALUE ...: set loss, delay, repair or another value, like loss=20%. Or: link A B down, or up."""
        words = self._words(line, 3, "link A B loss=20%, or link A B down")
        if words[-1] in ("up", "down"):
            self._act(**{f"link_{words[-1]}": self._names.two(words[:-1])})
            return
        settings = (word.partition("=") for word in words if "=" in word)
        values = {key: parse(value, key)[0] for key, _, value in settings}
        self._act(link={"between": self._names.two([word for word in words if "=" not in word]), **values})

    def do_router_down(self, line: str) -> None:
        """router_down ROUTER: fail a router, and its links with it."""
        self._act(router_down=self._names.one(self._words(line, 1, "router_down ROUTER")))

    def do_router_up(self, line: str) -> None:
        """router_up ROUTER: restart it."""
        self._act(router_up=self._names.one(self._words(line, 1, "router_up ROUTER")))

    def do_switch(self, line: str) -> None:
        """switch ROUTER stop, or start: Mininet's words for router_down and router_up."""
        *where, verb = self._words(line, 2, usage := "switch ROUTER stop, or switch ROUTER start")
        if verb not in ("start", "stop"):
            raise InputError(f"write: {usage}")
        self._act(**{"router_up" if verb == "start" else "router_down": self._names.one(where)})

    def do_cache(self, line: str) -> None:
        """cache ROUTER SIZE: resize a cache, in chunks, bytes (2MB) or a share of the catalogue (5%)."""
        *where, size = self._words(line, 2, "cache ROUTER SIZE")
        self._act(cache={"router": self._names.one(where), "size": parse(size, "the size")[0]})

    def do_popularity(self, line: str) -> None:
        """popularity reshuffle: draw the contents' popularity anew."""
        self._act(popularity=line or "reshuffle")

    def do_strategy(self, line: str) -> None:
        """strategy LABEL [keep|empty]: switch to another strategy of the scenario. By default caches are emptied."""
        words = self._words(line, 1, f"strategy LABEL [keep|empty], with one of: {', '.join(self._resolved.specs)}")
        caches = words.pop() if len(words) > 1 and words[-1] in ("keep", "empty") else "empty"
        self._act(strategy={"to": " ".join(words), "caches": caches})

    def do_controller_down(self, line: str) -> None:
        """controller_down [ROUTER]: kill the controller at a router and its planner, or all controllers."""
        self._act(controller_down=self._names.one_or_all(split(line)))

    def do_controller_up(self, line: str) -> None:
        """controller_up [ROUTER]: start a new one there, or in place of all that are dead."""
        self._act(controller_up=self._names.one_or_all(split(line)))

    def do_nodes(self, line: str) -> None:
        """nodes: the routers, each with the name of its Mininet node. Either name does."""
        _print_table(("router", "node"), [(name, node.host.name) for name, node in self._nodes.items()])

    def do_net(self, line: str) -> None:
        """net: each router's interfaces, and where they lead."""
        conditions = self._look("").conditions
        network, dead = conditions.network, conditions.dead
        rows = [
            (a, f"f{face}", b, "down" if (a, b) in dead else "up", f"{100 * network.links[a, b].loss:g}%")
            for a, faces in network.faces.items()
            for b, face in faces.items()
        ]
        _print_table(("router", "interface", "leads to", "state", "loss"), rows)

    do_links = do_ports = do_intfs = do_net

    def do_dpctl(self, line: str) -> None:
        """dpctl COMMAND [ARGUMENTS]: run ovs-ofctl on every switch."""
        self._words(line, 1, "dpctl COMMAND [ARGUMENTS]")
        command, _, arguments = line.partition(" ")
        for name in self._nodes:
            print(f"*** {name}")
            self._run_on(name, f"ovs-ofctl {command} {BRIDGE} {arguments}")

    def do_sh(self, line: str) -> None:
        """sh COMMAND: run a command beside the controller, outside all routers."""
        self._wait_for(subprocess.Popen(["bash", "-c", line], start_new_session=True, **self._streams()))

    def _run_on(self, router: str, command: str) -> None:
        node = self._nodes[router]
        words = ["env", "-C", str(Path.cwd()), "bash", "-c", command]
        self._wait_for(node.host.popen(words, env=node.environment | {"PATH": os.environ["PATH"]}, **self._streams()))

    def _streams(self) -> dict[str, Any]:
        """A program must not eat the commands that are piped in."""
        return {"stdin": None if self.isatty() else subprocess.DEVNULL, "stdout": None, "stderr": None}

    def _wait_for(self, process: "subprocess.Popen[Any]") -> None:
        """Ctrl-C is for the program, and if that ignores it, the third one kills it."""
        for interrupts in count(1):
            try:
                process.wait()
                return
            except KeyboardInterrupt:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGINT if interrupts < 3 else signal.SIGKILL)

    def _words(self, line: str, least: int, usage: str) -> list[str]:
        if len(words := split(line)) < least:
            raise InputError(f"write: {usage}")
        return words

    def _ask(self, call: Callable[[], T]) -> T:
        return self._session.ask(call).result()

    def _look(self, router: str) -> NetworkState:
        return self._ask(lambda: self._testbed.look(Focus(1, router)))

    def _act(self, **action: Any) -> None:
        print(f"Done at {self._ask(lambda: self._session.act(action)):.1f} s.")


def _print_table(headings: tuple[str, ...], rows: list[Any]) -> None:
    widths = [max(map(len, column)) for column in zip(headings, *rows, strict=True)]
    for row in (headings, *rows):
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())
