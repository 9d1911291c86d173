"""Builds a plug-in or a built-in from its entry in a scenario."""

from pathlib import Path
from typing import Any, TypeVar

import cloudpickle

from cachebed.scenario import registry
from cachebed.scenario.reading.document import Fault
from cachebed.scenario.reading.options import configure, option_fields
from cachebed_base.errors import InputError
from dataplane.api.bitrate_rule import BitrateRule
from dataplane.api.eviction import Eviction
from dataplane.api.options import Configurable
from dataplane.plugins.loading import Blueprint, Source

T = TypeVar("T")


class Builder:
    """Builds components from their entries, and collects the files that they come from and read."""

    def __init__(self, folder: Path) -> None:
        self.sources: list[Source] = []
        self.files: list[Path] = []
        self._folder = folder

    def component(
        self, entry: Any, default: str | None, names: dict[str, str], beside: tuple[str, ...] = ()
    ) -> tuple[Configurable, dict[str, Any]]:
        """Return it, and its entry with the defaults filled in. Keys `beside` are left out unless they are options."""
        options = {} if entry is None else dict(entry) if isinstance(entry, dict) else {"use": entry}
        use = options.pop("use", default)
        try:
            if use is None:
                raise InputError("'use' is missing.")
            kind, source = registry.find(use, names, self._folder)
        except InputError as error:
            raise Fault(str(error), *(["use"] if isinstance(entry, dict) and "use" in entry else [])) from None
        if source is not None:
            self.sources.append(source)
            use = f"{source.path}:{kind.__name__}"
        own = {field.name for field in option_fields(kind)}
        options = {key: value for key, value in options.items() if key in own or key not in beside}
        context = {"folder": self._folder, "files": self.files}
        built, written = configure(kind, options, context, {Eviction: self.eviction, BitrateRule: self.rule})
        return built, {"use": use if isinstance(use, str) else f"{kind.__module__}:{kind.__qualname__}", **written}

    def of_kind(
        self, kind: type[T], called: str, entry: Any, names: dict[str, str], default: str | None = None
    ) -> tuple[T, dict[str, Any]]:
        """Like `component`, where only one kind fits. `called` names that kind in the error."""
        built, written = self.component(entry, default, names)
        if not isinstance(built, kind):
            raise Fault(f"{type(built).__name__} is not {called}.")
        return built, written

    def eviction(self, entry: Any) -> tuple[Eviction, dict[str, Any]]:
        return self.of_kind(Eviction, "an eviction", entry, registry.EVICTIONS)

    def rule(self, entry: Any) -> tuple[BitrateRule, dict[str, Any]]:
        return self.of_kind(BitrateRule, "a bitrate rule", entry, registry.RULES)

    def blueprint(self, component: T) -> Blueprint[T]:
        return Blueprint(cloudpickle.dumps(component), tuple(self.sources))
