"""Problems and placements as JSON files.

A problem has `nodes` (id, cache, and host if it relays nothing), `links` (a, b, cost, and cost_back where it differs)
and `contents` (id, chunks, servers, requested_by, and cache_cost by node). Where caches count bytes, every content has
chunk_room, and padding if its last chunk is shorter. A placement is {router: {content: chunks}}.
"""

import json
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cachebed_base.errors import InputError, suggest
from controller.placement.checks import check_problem
from controller.placement.problem import Item, Placement, Problem
from topologies.network import Arc

MAX_BYTES = 256 * 10**6
_BLOCK_BYTES = 1 << 20


def read_problem(path: str | Path) -> Problem:
    """Read and check a problem. A key `expected` may hold known answers, and is not used."""
    with _reading(path) as document:
        top = _record(document, "the problem", ("nodes", "links", "contents"), ("expected",))
        contents = _entries(top["contents"], "contents")
        unit = _cache_unit(contents)
        nodes = [_node(node, where, unit) for node, where in _entries(top["nodes"], "nodes")]
        _check_once("nodes", (name for name, _, _ in nodes))
        items = tuple(_item(content, where) for content, where in contents)
        hosts = frozenset(name for name, _, is_host in nodes if is_host)
        problem = Problem({name: room for name, room, _ in nodes}, _arcs(top["links"]), items, hosts)
        check_problem(problem)
        return problem


def problem_json(problem: Problem) -> dict[str, Any]:
    """Return what `read_problem` reads, ready for `json.dump`."""
    links: dict[Arc, dict[str, Any]] = {}
    for (a, b), cost in problem.arcs.items():
        if (b, a) not in problem.arcs:
            raise InputError(f"link '{a}' - '{b}' has one direction only, which a problem file cannot hold.")
        if (b, a) not in links:
            links[a, b] = {"a": a, "b": b, "cost": cost}
        elif cost != problem.arcs[b, a]:
            links[b, a]["cost_back"] = cost
    has_sizes = problem.has_sizes
    return {
        "nodes": [
            {"id": name, "cache": room, **({"host": True} if name in problem.hosts else {})}
            for name, room in problem.capacity.items()
        ],
        "links": list(links.values()),
        "contents": [
            {
                "id": item.name,
                "chunks": item.chunks,
                **({"chunk_room": item.chunk_room, "padding": item.padding} if has_sizes else {}),
                "servers": list(item.servers),
                "requested_by": list(item.requesters),
                "cache_cost": dict(item.cache_cost),
            }
            for item in problem.items
        ],
    }


def read_placement(path: str | Path) -> Placement:
    """Read a bare placement, or the one in the output of `cachebed plan --json`."""
    with _reading(path) as document:
        routers = _object(document, "the placement")
        if _is_plan(routers):
            routers = _object(routers["placement"], "'placement'")
        elif all(isinstance(routers.get(key), list) for key in ("nodes", "links", "contents")):
            raise InputError("this is a problem, not a placement. `cachebed plan --json` writes a placement.")
        return {
            router: {
                name: _count(chunks, f"'{name}' at '{router}'")
                for name, chunks in _object(held, f"what router '{router}' holds").items()
            }
            for router, held in routers.items()
        }


def is_plan(path: str | Path) -> bool:
    """Return whether a file is the output of `cachebed plan --json`, and not a bare placement."""
    with _reading(path) as document:
        return _is_plan(_object(document, "the placement"))


def _is_plan(document: dict[str, Any]) -> bool:
    """Tell a plan from a bare placement, which may have a router named 'placement'."""
    inner = document.get("placement")
    return isinstance(inner, dict) and (
        any(not isinstance(value, dict) for value in document.values())
        or any(isinstance(value, dict) for value in inner.values())
    )


@contextmanager
def _reading(path: str | Path) -> Iterator[object]:
    """Give a file's JSON, and put the file's name before every complaint about it."""
    try:
        yield _parse(Path(path))
    except RecursionError:
        raise InputError(f"{path}: the JSON nests too deeply.") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _parse(path: Path) -> object:
    def without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
        found = dict(pairs)
        if len(found) < len(pairs):
            _check_once(f"the object {_shown(found)}", (key for key, _ in pairs))
        return found

    try:
        # Given bytes, `json` detects UTF-8, UTF-16 and UTF-32, with or without a byte-order mark.
        return json.loads(_contents(path), object_pairs_hook=without_repeats, parse_int=_whole)
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}.") from None
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not {error.encoding.upper()} text. Save it as UTF-8.") from None
    except json.JSONDecodeError as error:
        if not error.doc.strip():
            raise InputError("the file is empty.") from None
        rest = error.doc[error.pos : error.pos + 20]
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: not valid JSON at {repr(rest) if rest else 'its end'} ({error.msg}).") from None


def _contents(path: Path) -> bytearray:
    """The path may be a pipe, whose size shows only as it is read."""
    data = bytearray()
    with path.open("rb") as file:
        size = path.stat().st_size
        while max(size, len(data)) <= MAX_BYTES:
            if not (block := file.read(_BLOCK_BYTES)):
                return data
            data += block
    raise InputError(f"it holds more than {MAX_BYTES // 10**6} MB, the limit.")


def _whole(digits: str) -> int | float:
    """Python refuses thousands of digits; as a float they are infinite, and refused with their place."""
    return int(digits) if len(digits) < 1000 else float(digits)


def _cache_unit(contents: list[tuple[object, str]]) -> str:
    """Return what caches count. Among contents in bytes, one without a size would take a byte for each chunk."""
    lacking = [where for content, where in contents if "chunk_room" not in _object(content, where)]
    if 0 < len(lacking) < len(contents):
        raise InputError(f"{lacking[0]} lacks the key 'chunk_room'. Give it for all contents, or for none.")
    return "chunks" if lacking or not contents else "bytes"


def _node(value: object, where: str, unit: str) -> tuple[str, int, bool]:
    node = _record(value, where, ("id", "cache"), ("host",))
    name = _name(node["id"], f"{where}.id")
    if not isinstance(is_host := node.get("host", False), bool):
        raise InputError(f"host of node '{name}' must be true or false, not {_shown(is_host)}.")
    return name, _count(node["cache"], f"the cache of node '{name}'", unit), is_host


def _arcs(links: object) -> dict[Arc, float]:
    arcs: dict[Arc, float] = {}
    for value, where in _entries(links, "links"):
        link = _record(value, where, ("a", "b", "cost"), ("cost_back",))
        a, b = _name(link["a"], f"{where}.a"), _name(link["b"], f"{where}.b")
        if a == b:
            raise InputError(f"{where} joins '{a}' to itself.")
        if (a, b) in arcs:
            raise InputError(f"{where} repeats the link '{a}' - '{b}'. List it once; cost_back prices the way back.")
        arcs[a, b] = _number(link["cost"], f"the cost of link '{a}' - '{b}'")
        arcs[b, a] = _number(link.get("cost_back", link["cost"]), f"cost_back of link '{a}' - '{b}'")
    return arcs


def _item(value: object, where: str) -> Item:
    content = _record(
        value, where, ("id", "chunks", "servers", "requested_by"), ("cache_cost", "chunk_room", "padding")
    )
    name = _name(content["id"], f"{where}.id")
    of = f"of content '{name}'"
    return Item(
        name,
        _count(content["chunks"], f"chunks {of}"),
        _names(content["servers"], f"servers {of}"),
        _names(content["requested_by"], f"requested_by {of}"),
        {
            node: _number(cost, f"cache_cost at '{node}' {of}")
            for node, cost in _object(content.get("cache_cost", {}), f"cache_cost {of}").items()
        },
        _count(content.get("chunk_room", 1), f"chunk_room {of}", "bytes"),
        _count(content.get("padding", 0), f"padding {of}", "bytes"),
    )


def _record(value: object, where: str, required: tuple[str, ...], optional: tuple[str, ...] = ()) -> dict[str, Any]:
    record = _object(value, where)
    for key in record:
        if key not in required + optional:
            raise InputError(f"{where} has the unknown key '{key}'. {suggest(key, required + optional)}")
    for key in required:
        if key not in record:
            raise InputError(f"{where} lacks the key '{key}'.")
    return record


def _object(value: object, where: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{where} must be an object in {{}}, not {_shown(value)}.")
    return value


def _entries(value: object, where: str) -> list[tuple[object, str]]:
    if not isinstance(value, list):
        raise InputError(f"{where} must be a list in [], not {_shown(value)}.")
    return [(entry, f"{where}[{number}]") for number, entry in enumerate(value)]


def _names(value: object, where: str) -> tuple[str, ...]:
    names = tuple(_name(entry, f"each of {where}") for entry, _ in _entries(value, where))
    _check_once(where, names)
    return names


def _name(value: object, where: str) -> str:
    if type(value) not in (str, int) or value == "":
        raise InputError(f"{where} must be a name, not {_shown(value)}.")
    return str(value)


def _number(value: object, where: str) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise InputError(f"{where} must be a number, not {_shown(value)}.")
    if not abs(value) < 1e300:
        raise InputError(f"{where} must be a finite number, not {_shown(value)}.")
    return float(value)


def _count(value: object, where: str, unit: str = "chunks") -> int:
    number = _number(value, where)
    if number < 0 or number % 1:
        raise InputError(f"{where} must be a whole number of {unit}, 0 or more, not {_shown(value)}.")
    return int(number)


def _check_once(where: str, names: Iterable[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"'{name}' appears {count} times in {where}.")


def _shown(value: object) -> str:
    text = json.dumps(value, ensure_ascii=False)
    return text if len(text) <= 60 else f"{text[:57]}..."
