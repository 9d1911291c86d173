"""Graphviz's DOT language. Subgraphs are flattened, and ports are ignored."""

import re
from itertools import pairwise, product
from typing import NamedTuple

from cachebed_base.errors import InputError
from topologies.files.doubts import Doubt
from topologies.files.draft import Draft
from topologies.files.properties import shown_by_unit
from topologies.files.table import is_quantity
from topologies.files.text import MAX_ELEMENTS, MAX_NESTING, quoted

_COMMENT = r"//[^\n]*|/\*.*?(?:\*/|\Z)|\#[^\n]*"
_TOKEN = re.compile(
    rf"""(?P<blank>\s+|{_COMMENT})|"(?P<text>(?:[^"\\]|\\.)*+)"|(?P<sign>--|->|[][{{}};,=:+])"""
    r"|(?P<word>-?[\w.]+)|(?P<other>.)",
    re.DOTALL,
)
_OPENING = re.compile(
    rf'(?:\s|{_COMMENT})*+(?:strict\s+)?(?:di)?graph\b\s*+(?:"[^"]*"|[\w.]*)\s*\{{', re.DOTALL | re.IGNORECASE
)
_DRAWING = re.compile(r"(font|arrow|label|head|tail)\w+|\w*color|style|penwidth|dir|len|pos|lp|constraint|minlen|key")

_Values = dict[str, str]


class _Token(NamedTuple):
    sign: str
    """Punctuation, or a keyword in lower case; "" for a name."""
    text: str
    line: int


def recognises(start: str) -> bool:
    return _OPENING.match(start) is not None


def read(text: str, draft: Draft) -> None:
    _Parser(_tokens(text), draft).graph()


def _tokens(text: str) -> list[_Token]:
    tokens, line, at = [], 1, 0
    while found := _TOKEN.match(text, at):
        end = _html_end(text, at, line) if found[0] == "<" else found.end()
        if found["text"] is not None:
            tokens.append(_Token("", found["text"].replace("\\\n", "").replace('\\"', '"'), line))
        elif found[0] == "<":
            tokens.append(_Token("", re.sub(r"<[^<>]*>", " ", text[at + 1 : end - 1]), line))
        elif found["other"]:
            cause = "a quote is opened and not closed" if found[0] == '"' else f"{quoted(found[0])} is not DOT"
            raise InputError(f"line {line}: {cause}.")
        elif not found["blank"]:
            is_keyword = found[0].lower() in ("strict", "graph", "digraph", "subgraph", "node", "edge")
            tokens.append(_Token(found[0].lower() if found["sign"] or is_keyword else "", found[0], line))
        if len(tokens) > MAX_ELEMENTS:
            raise InputError(f"it has more than {MAX_ELEMENTS:,} words, the limit.")
        line, at = line + text.count("\n", at, end), end
    return [*tokens, _Token("end", "the end of the file", line)]


def _html_end(text: str, start: int, line: int) -> int:
    depth = 0
    for bracket in re.compile("[<>]").finditer(text, start):
        if not (depth := depth + (1 if bracket[0] == "<" else -1)):
            return bracket.end()
    raise InputError(f"line {line}: a '<' is opened and not closed.")


class _Parser:
    """A method for each rule of the grammar."""

    def __init__(self, tokens: list[_Token], draft: Draft) -> None:
        self._tokens, self._draft = tokens[::-1], draft
        self._nodes: dict[str, tuple[str, _Values]] = {}
        self._graph: _Values = {}
        self._labelled = False

    def graph(self) -> None:
        self._accept("strict")
        if not self._accept("digraph"):
            self._expect("graph")
        self._accept("")
        self._block({"node": {}, "edge": {}}, 0)
        if not self._accept("end"):
            self._draft.notes.append(Doubt("Only the first graph was read. Keep one in a file."))
        if self._labelled and not self._draft.hints.columns:
            remedy = "Set topology.columns to {cost: label}, or name a delay, rate or length there."
            self._draft.notes.append(Doubt(f"The numbers that label links are not used. {remedy}"))
        self._draft.graph = self._graph
        for name, (where, values) in self._nodes.items():
            label = re.split(r"\\[nlr]", values.get("label", "").replace("\\N", name))[0]
            self._draft.router(where, name, values | {"label": "" if "|" in label else label})

    def _block(self, outer: dict[str, _Values], depth: int) -> list[str]:
        """Read statements between braces, and return the nodes that they name."""
        if depth > MAX_NESTING:
            raise InputError(f"{self._where}: subgraphs nest more than {MAX_NESTING} deep, the limit.")
        self._expect("{")
        defaults = {kind: dict(values) for kind, values in outer.items()} | {"graph": {} if depth else self._graph}
        named: list[str] = []
        while not self._accept("}"):
            if self._tokens[-1].sign in defaults:
                kind = self._tokens.pop().sign
                defaults[kind] |= self._attributes()
            elif self._tokens[-1].sign == "" and self._tokens[-2].sign == "=":
                defaults["graph"] |= self._assignment()
            elif not self._accept(";"):
                named += self._chain(defaults, depth)
        return list(dict.fromkeys(named))

    def _chain(self, defaults: dict[str, _Values], depth: int) -> list[str]:
        """Read a node, a subgraph, or links such as `a -- b -- {c d}`."""
        where, is_node = self._where, self._tokens[-1].sign == ""
        groups, directed = [self._group(defaults, depth)], False
        while self._tokens[-1].sign in ("--", "->"):
            directed = self._tokens.pop().sign == "->"
            groups.append(self._group(defaults, depth))
        values = self._attributes()
        if len(groups) == 1 and is_node:
            for name in groups[0]:
                self._nodes[name][1].update(values)
        values = self._link_values(defaults["edge"] | values) if len(groups) > 1 else {}
        for sources, targets in pairwise(groups):
            for a, b in product(sources, targets):
                self._draft.link(where, a, b, values, directed)
        return [name for group in groups for name in group]

    def _link_values(self, written: _Values) -> _Values:
        """Leave out what only draws a link, and take from its label the values that have units."""
        values = {name: value for name, value in written.items() if not _DRAWING.fullmatch(name)}
        label = values.get("label", "").strip()
        self._labelled |= is_quantity(label) and not shown_by_unit(label)
        parts = re.findall(r"(?<![\w.,])\d[\d.]* ?[^\W\d]+(?:/s)?|(?<![\w.,])[\d.]+%", re.sub(r"\\[nlr]", " ", label))
        shown = {key: part for part in parts if (key := shown_by_unit(part)) in ("delay", "rate", "length")}
        return shown | values

    def _group(self, defaults: dict[str, _Values], depth: int) -> list[str]:
        if self._accept("subgraph"):
            self._accept("")
        if self._tokens[-1].sign == "{":
            return self._block(defaults, depth + 1)
        names: list[str] = []
        while not names or self._accept(","):
            where = self._where
            names.append(self._name())
            self._nodes.setdefault(names[-1], (where, dict(defaults["node"])))
            while self._accept(":"):
                self._name()
        return names

    def _attributes(self) -> _Values:
        values: _Values = {}
        while self._accept("["):
            while not self._accept("]"):
                if not self._accept(",") and not self._accept(";"):
                    values |= self._assignment()
        return values

    def _assignment(self) -> _Values:
        name = self._name()
        return {name: self._name() if self._accept("=") else "true"}

    def _name(self) -> str:
        text = self._expect("")
        while self._accept("+"):
            text += self._expect("")
        return text

    @property
    def _where(self) -> str:
        return f"line {self._tokens[-1].line}"

    def _accept(self, sign: str) -> bool:
        return self._tokens[-1].sign == sign and bool(self._tokens.pop())

    def _expect(self, sign: str) -> str:
        if (token := self._tokens[-1]).sign != sign:
            found = token.text if token.sign == "end" else quoted(token.text)
            raise InputError(f"{self._where}: DOT needs {quoted(sign) if sign else 'a name'} here, not {found}.")
        return self._tokens.pop().text
