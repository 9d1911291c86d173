"""The list of the runs that one command asked for. It tells them from the other runs in the same folder."""

import json
import os
import shlex
import sys
from collections.abc import Mapping
from itertools import count
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from cachebed_base.errors import InputError

FOLDER = "sweeps"


class Entry(BaseModel):
    model_config = ConfigDict(frozen=True)

    folder: str = Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9-]*$")
    title: str
    failure: str | None = None


class Manifest(BaseModel):
    model_config = ConfigDict(frozen=True)

    name: str
    """The scenario's."""
    keys: tuple[str, ...]
    runs: tuple[Entry, ...]
    command: str | None = None

    @classmethod
    def read(cls, path: Path) -> "Manifest":
        try:
            return cls.model_validate_json(path.read_bytes())
        except OSError as error:
            raise InputError(f"{path} cannot be read: {error.strerror}.") from None
        except ValidationError as error:
            raise InputError(f"{path} is not the list of a sweep's runs: {error.errors()[0]['msg']}.") from None

    def write(self, path: Path, staging: Path) -> None:
        (draft := staging / "manifest.json").write_text(self.model_dump_json(indent=2) + "\n", encoding="utf-8")
        os.replace(draft, path)

    def claim(self, out: Path) -> Path:
        """Return where it belongs: in place of the latest if that has the same runs, else under the next number."""
        (out / FOLDER).mkdir(exist_ok=True)
        earlier = manifests(out)
        try:
            if earlier and [run.folder for run in Manifest.read(earlier[-1]).runs] == [run.folder for run in self.runs]:
                return earlier[-1]
        except InputError:
            pass  # A damaged list stays as it is.
        for number in count(int(earlier[-1].stem) + 1 if earlier else 1):
            try:
                (path := out / FOLDER / f"{number}.json").touch(exist_ok=False)
                break
            except FileExistsError:
                continue
        return path


def command_line() -> str:
    """Return how this process was started: as `cachebed`, or as the Python script that calls it."""
    program, *arguments = sys.argv or [""]
    path = Path(program)
    ours = path.stem == "cachebed" or path.parts[-2:] == ("cachebed", "__main__.py")
    words = ["cachebed", *arguments] if ours else ["python", *sys.orig_argv[1:]]
    return os.fsencode(shlex.join(words)).decode(errors="replace")


def manifests(out: Path) -> list[Path]:
    """Return a results folder's lists, the latest last. An empty file is a number that was only claimed."""
    found = [path for path in (out / FOLDER).glob("*.json") if path.stem.isdecimal() and path.stat().st_size]
    return sorted(found, key=lambda path: int(path.stem))


def show_value(value: Any) -> str:
    """Return a varied value much as it was typed."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {show_value(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(show_value, value)) + "]"
    return value if isinstance(value, str) else json.dumps(value)


def describe(label: str, parameters: Mapping[str, Any], seed: int) -> str:
    settings = [f"{key}={show_value(value)}" for key, value in parameters.items() if key != "seed"]
    return ", ".join([label, *settings, f"seed {seed}"])
