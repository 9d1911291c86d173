"""Reads what is typed at the prompt. A router's name may hold spaces, with or without quotes."""

import re
import shlex
from collections.abc import Mapping, Sequence
from typing import Literal

from cachebed_base.errors import InputError, suggest

_QUOTED = re.compile(r"""(["'])(.*?)\1(?:\s+|$)""")


def split(line: str) -> list[str]:
    try:
        return shlex.split(line)
    except ValueError:  # A lone apostrophe is part of a name.
        return line.split()


class Names:
    def __init__(self, routers: Sequence[str]) -> None:
        """Each router also answers to its Mininet node's name, unless another router has that."""
        self._routers = routers
        self._known: Mapping[str, str] = {f"r{at}": name for at, name in enumerate(routers)} | {
            name: name for name in routers
        }

    def one(self, words: Sequence[str]) -> str:
        if (name := " ".join(words)) not in self._known:
            raise InputError(f"there is no router '{name}'. {suggest(name, self._routers)}")
        return self._known[name]

    def one_or_all(self, words: Sequence[str]) -> str | Literal[True]:
        """Return a router, or True for all. No words mean all, and so does `true`, unless a router has that name."""
        if not words or (list(words) == ["true"] and "true" not in self._known):
            return True
        return self.one(words)

    def two(self, words: Sequence[str]) -> list[str]:
        cuts = [(words[:at], words[at:]) for at in range(1, len(words))]
        if not cuts:
            raise InputError("a link is named by the routers at its two ends.")
        known = [sum(" ".join(part) in self._known for part in cut) for cut in cuts]
        if known.count(2) > 1:
            raise InputError(f"'{' '.join(words)}' can be read in two ways. Put the names in quotes.")
        return [self.one(part) for part in cuts[known.index(max(known))]]

    def leading(self, line: str) -> tuple[str, str] | None:
        """Return the router that a line begins with, and the rest as it was typed."""
        if quoted := _QUOTED.match(line):
            return self.one([quoted[2]]), line[quoted.end() :]
        for name in sorted(self._known, key=len, reverse=True):
            if line.startswith(name) and not line[len(name) : len(name) + 1].strip():
                return self._known[name], line[len(name) :].strip()
        return None

    def completions(self, line: str, word: str) -> list[str]:
        """Return what the last `word` of a line may become, where it is the start of a name or of its later words."""
        starts = [0, *(gap.end() for gap in re.finditer(r"""[\s"']+""", line))]
        begun = [line[at:] for at in starts if len(line) - at >= len(word)]
        for typed in begun:
            if found := [name[len(typed) - len(word) :] for name in self._routers if name.startswith(typed)]:
                return found
        return []
