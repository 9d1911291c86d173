"""The networks of OMNeT++'s NED language, as ccnSim writes them: connections, in loops or not, over channels.

Nothing is imported, so a parameter or a channel must be set in the file itself.
"""

import ast
import operator
import re
from collections.abc import Callable, Mapping
from typing import Any

from cachebed_base.errors import InputError
from topologies.files.draft import MAX_LINKS, MAX_ROUTERS, Draft
from topologies.files.text import MAX_NESTING, naming, quoted

_NETWORK = re.compile(r"^[ \t]*network\s+\w+(?:\s+(?:extends|like)\s+[\w.]+)*\s*\{", re.MULTILINE)
_CHANNEL = re.compile(r"\bchannel\s+(\w+)(?:\s+extends\s+([\w.]+))?\s*\{([^{}]*)\}")
_SETTING = re.compile(r"(?<![\w.*])(\w+)\s*=\s*(?:default\s*\(([^;]{0,200})\)|([^;={}]{0,200}))\s*;")
_LOOP = re.compile(r"for\s+(\w+)\s*=([^{};,]{1,200}?)\.\.([^{};,]{1,200})\{")
_CONNECTION = re.compile(r"((?:[^;{}]|\{[^{}]*\})*+);")
_GATE = re.compile(r"(\w+)\s*(?:\[([^\]]*)\])?\s*\.\s*[\w$]+\s*(?:\+\+|\[[^\]]*\])?(?:\s+if\b(.*))?", re.DOTALL)
_NAMES = {"per": "loss (%)", "ber": "bit error rate"}
_OPERATORS: Mapping[type, Callable[[int, int], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: lambda a, b: int(a / b),
    ast.Mod: lambda a, b: a - b * int(a / b),
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}


def recognises(start: str) -> bool:
    return _NETWORK.search(start) is not None


def read(text: str, draft: Draft) -> None:
    text = re.sub(r'"[^"\n]*"|//[^\n]*|/\*.*?(?:\*/|\Z)', lambda gone: "\n" * gone[0].count("\n"), text, flags=re.S)
    networks = list(_NETWORK.finditer(text))
    if len(networks) != 1:
        raise InputError(f"it declares {len(networks)} NED networks, and must declare one.")
    connections = re.compile(r"\bconnections(?:\s+allowunconnected)?\s*:").search(text, networks[0].end())
    if not connections:
        raise InputError("its NED network has no 'connections:'. They may be in a network that it extends.")
    _Network(text, text[networks[0].end() : connections.start()], draft).block(connections.end(), {}, 0)


class _Network:
    def __init__(self, text: str, head: str, draft: Draft) -> None:
        self._text, self._draft, self._steps = text, draft, 0
        self._place = 0, 1
        self._channels: dict[str, dict[str, str]] = {}
        for name, base, body in _CHANNEL.findall(text):
            self._channels[name] = self._channels.get(base, {}) | _settings(body)
        self._parameters = _settings(re.split(r"\b(?:types|submodules)\s*:", head)[0])
        # ccnSim's base network declares node[n].
        sizes = {"node": "n"} if "n" in self._parameters and re.search(r"\bnode\s*\[|base_network", text) else {}
        sizes |= dict(re.findall(r"\b(\w+)\s*\[([^\[\]]+)\]\s*:", head))
        for name, size in sizes.items():
            draft.mention("the submodules", *(f"{name}{n}" for n in range(self._value(size, {}))[: MAX_ROUTERS + 1]))
        if self._parameters.keys() & {"node_repos", "node_clients"}:
            draft.notes.append("Repositories and clients are not read: catalogue.origins and consumers place them.")

    def block(self, at: int, bound: Mapping[str, int] | None, depth: int) -> int:
        """Read connections up to a closing brace, and return the place after it. With no `bound`, only skip them."""
        if depth > MAX_NESTING // 10:
            raise InputError(f"loops nest more than {MAX_NESTING // 10} deep, the limit.")
        while following := re.compile(r"\S").search(self._text, at):
            at, self._steps = following.start(), self._steps + 1
            if self._steps > 2 * MAX_LINKS:
                raise InputError(f"its loops take more than {2 * MAX_LINKS:,} steps, the limit.")
            if following[0] == "}":
                return at + 1
            where = self._where(at)
            if loop := _LOOP.match(self._text, at):
                at = self.block(loop.end(), None, depth + 1)
                if bound is not None:
                    with naming(where):
                        first, last = self._value(loop[2], bound), self._value(loop[3], bound)
                    for value in range(first, last + 1):
                        self.block(loop.end(), {**bound, loop[1]: value}, depth + 1)
            elif statement := _CONNECTION.match(self._text, at):
                at = statement.end()
                if bound is not None and statement[1]:
                    with naming(where):
                        link = self._link(statement[1], bound)
                    if link:
                        self._draft.mention(where, *link[:2])
                        self._draft.link(where, *link)
            else:
                raise InputError(f"{where}: {quoted(self._text[at : at + 60])} is no connection, and no simple loop.")
        raise InputError("the file is cut short: a '}' is missing.")

    def _where(self, at: int) -> str:
        last, line = self._place
        self._place = at, line + self._text.count("\n", last, at) - self._text.count("\n", at, last)
        return f"line {self._place[1]}"

    def _link(self, statement: str, bound: Mapping[str, int]) -> tuple[str, str, dict[str, str], bool] | None:
        parts = [part.strip() for part in re.split(r"(<-->|-->|<--)", statement)]
        left, right = _GATE.fullmatch(parts[0]), _GATE.fullmatch(parts[-1])
        if len(parts) not in (3, 5) or not left or not right:
            raise InputError(f"{quoted(statement)} is not a connection, like 'node[0].face++ <--> node[1].face++'.")
        if right[3] and not self._value(right[3], bound):
            return None
        a, b = (end[1] + (str(self._value(end[2], bound)) if end[2] else "") for end in (left, right))
        kind, _, body = (parts[2] if len(parts) == 5 else "").partition("{")
        if (kind := kind.strip()) and kind not in self._channels and not re.fullmatch(r"(ned\.)?\w+Channel", kind):
            raise InputError(f"the channel {quoted(kind)} is declared in another file. Copy it into this one.")
        values = {}
        for name, written in (self._channels.get(kind, {}) | _settings(body)).items():
            value = self._parameters.get(written, written)
            is_share = name == "per" and re.fullmatch(r"\d*\.?\d+(e-?\d)?", value)
            values[_NAMES.get(name, name)] = f"{100 * float(value):.12g}" if is_share else value
        return (b, a, values, True) if parts[1] == "<--" else (a, b, values, parts[1] == "-->")

    def _value(self, expression: str, bound: Mapping[str, int]) -> int:
        """Work out an expression of whole numbers."""

        def parsed(text: str) -> ast.expr:
            return ast.parse(
                " ".join(text[:200].replace("&&", " and ").replace("||", " or ").split()), mode="eval"
            ).body

        def value(node: ast.expr, depth: int) -> int:
            match node:
                case ast.Constant(int(number)):
                    return number
                case ast.Name(name) if name in bound:
                    return bound[name]
                case ast.Name(name) if name in self._parameters and depth < 3:
                    return value(parsed(self._parameters[name]), depth + 1)
                case ast.UnaryOp(ast.USub(), inner):
                    return -value(inner, depth)
                case ast.BinOp(a, sign, b) | ast.Compare(a, [sign], [b]):
                    return int(_OPERATORS[type(sign)](value(a, depth), value(b, depth)))
                case ast.BoolOp(joiner, parts):
                    return (all if isinstance(joiner, ast.And) else any)(value(part, depth) for part in parts)
            raise ValueError

        try:
            result = int(expression) if expression.isdecimal() else value(parsed(expression), 0)
        except (SyntaxError, ValueError, KeyError, ArithmeticError, RecursionError):
            result = None
        if result is None or abs(result) > 10**9:
            raise InputError(f"{quoted(expression.strip())} is no whole number that this file alone decides.")
        return result


def _settings(text: str) -> dict[str, str]:
    return {name: (default or value).strip() for name, default, value in _SETTING.findall(text)}
