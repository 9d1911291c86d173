"""`cachebed list`."""

import ast
import inspect
import textwrap
from dataclasses import MISSING
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal, get_args, get_origin, get_type_hints

from annotated_types import Unit
from rich.table import Table

from cachebed.cli.terminal import AsJson, complain, console, print_json
from cachebed.scenario import registry
from cachebed.scenario.reading.options import option_fields
from cachebed_base.errors import InputError
from dataplane import build
from dataplane.api.app import App
from dataplane.api.bitrate_rule import BitrateRule
from dataplane.api.eviction import Eviction
from dataplane.api.transport import Transport
from topologies import named

_HEADINGS = {Eviction: "evictions", Transport: "transports", App: "applications", BitrateRule: "rules"}


def list_everything(as_json: AsJson = False) -> None:
    """List the strategies, evictions, transports, applications and bitrate rules, and the named topologies."""
    kinds = {"strategies": registry.STRATEGIES, "evictions": registry.EVICTIONS, "transports": registry.TRANSPORTS}
    kinds |= {"applications": registry.APPS, "rules": registry.RULES}
    found: dict[str, dict[str, Any]] = {heading: {} for heading in kinds}
    for names in (*kinds.values(), registry.installed()):
        for name in names:
            try:
                kind, _ = registry.find(name, names if names in kinds.values() else {}, Path())
            except InputError as error:
                complain(str(error))
                continue
            heading = next((each for base, each in _HEADINGS.items() if issubclass(kind, base)), "strategies")
            found[heading].setdefault(name, _describe(kind))
    if as_json:
        print_json(found | {"topologies": named.names()})
        return
    out = console()
    for heading, described in found.items():
        out.print(f"{heading.capitalize()}\n", style="bold")
        table = Table(box=None, show_header=False)
        for name, about in described.items():
            table.add_row(name, about["about"], style="bold")
            for option, details in about["options"].items():
                choices = f" One of: {', '.join(details['choices'])}." if details["choices"] else ""
                table.add_row(f"  {option}: {details['default']}", details["about"] + choices)
        out.print(table, "")
    out.print("Topologies\n", style="bold")
    out.print(textwrap.fill(", ".join(named.names()), min(out.width, 110), break_on_hyphens=False))


def _describe(kind: type) -> dict[str, Any]:
    hints, notes = get_type_hints(kind, include_extras=True), _attribute_notes(kind)
    options = {}
    for field in option_fields(kind):
        parts = _parts(hints[field.name])
        default = field.default
        if field.default_factory is not MISSING:
            default = field.default_factory()
        if default is MISSING:
            shown = "(required)"
        elif isinstance(default, Eviction | BitrateRule):
            shown = type(default).__name__.lower()
        elif default is None or isinstance(default, bool):
            shown = {None: "null", True: "true", False: "false"}[default]
        else:
            shown = f"{default:g}s" if Unit("s") in parts else str(default)
        choices = [str(choice) for part in parts if get_origin(part) is Literal for choice in get_args(part)]
        options[field.name] = {"default": shown, "choices": choices, "about": notes.get(field.name, "")}
    return {"about": " ".join(_docstring(kind).split("\n\n")[0].split()), "options": options}


def _docstring(kind: type) -> str:
    """A compiled class has lost its own, so that is read from the source."""
    if kind.__module__ not in build.COMPILED:
        return inspect.getdoc(kind) or ""
    source = (build.ROOT / f"{kind.__module__.replace('.', '/')}.py").read_text(encoding="utf-8")
    classes = (node for node in ast.parse(source).body if isinstance(node, ast.ClassDef))
    return next(ast.get_docstring(node) or "" for node in classes if node.name == kind.__name__)


def _parts(hint: Any) -> list[Any]:
    return [hint, *(part for argument in get_args(hint) for part in _parts(argument))]


def _attribute_notes(kind: type) -> dict[str, str]:
    """Return the docstrings that follow a class's attributes. Python itself does not keep them."""
    notes = {}
    for base in reversed(kind.__mro__[:-1]):
        try:
            (definition,) = ast.parse(textwrap.dedent(inspect.getsource(base))).body
        except (OSError, TypeError):
            continue
        for first, second in pairwise(getattr(definition, "body", [])):
            match first, second:
                case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                    notes[name] = " ".join(text.split())
    return notes
