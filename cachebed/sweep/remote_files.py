"""Points a cell at copies of its files, on a machine that does not share the client's file system."""

import io
import os
import sys
import zlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import cloudpickle

from cachebed.sweep.cell import Cell
from cachebed.sweep.packing import Packed
from cachebed_base.errors import RunError
from dataplane.plugins.loading import Blueprint, Source, blame


def mirrored(path: Path, mirror: Path) -> Path:
    """Copies keep their names and their places among each other, so that suffixes and imports work as before."""
    return mirror.joinpath(*Path(os.path.abspath(path)).parts[1:])


def relocated(cell: Cell, mirror: Path) -> Cell:
    """Return the cell with each path in its experiment, and in its strategy's options, leading into `mirror`."""

    class Mover(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, value: object) -> Any:
            if isinstance(value, Path) and value in cell.inputs.live:
                return Path, (str(mirrored(value, mirror)),)
            if isinstance(value, Blueprint):
                sources = tuple(Source(str(mirrored(Path(each.path), mirror)), each.text) for each in value.sources)
                return Blueprint, (moved(Blueprint(value.pickled, sources).build()), sources)
            return super().reducer_override(value)

    def moved(value: object) -> bytes:
        Mover(pickled := io.BytesIO()).dump(value)
        return pickled.getvalue()

    roots = [str(mirrored(root, mirror)) for root in cell.inputs.import_roots]
    sys.path += roots
    try:
        return replace(cell, packed=Packed(zlib.compress(moved(cell.packed.unpack()), 1)))
    except Exception as error:
        raise RunError(f"it cannot be loaded on the worker: {blame(error) or repr(error)}") from error
