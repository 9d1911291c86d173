"""`controller.apps`: the files of the user's own Ryu or os-ken applications."""

from collections.abc import Sequence
from pathlib import Path

from cachebed.scenario.reading.document import Fault
from cachebed_base.errors import InputError
from dataplane.plugins.loading import Source
from topologies.files.text import read_text


def read_apps(paths: Sequence[Path]) -> tuple[Source, ...]:
    """They are only compiled here. Importing one is for the controller's process, which has `ryu`."""
    sources = []
    for number, path in enumerate(paths):
        if path in paths[:number]:
            raise Fault(f"{path} is listed twice.", number)
        try:
            compile(text := read_text(path), path, "exec")
        except SyntaxError as error:
            raise Fault(f"{path}, line {error.lineno or 1}: {type(error).__name__}: {error.msg}", number) from None
        except (InputError, ValueError) as error:
            raise Fault(str(error), number) from None
        sources.append(Source(str(path), text))
    return tuple(sources)
