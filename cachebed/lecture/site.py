"""Writes the lecture's folder of files, and the scenario that serves it."""

import shutil
import socket
from importlib.resources import files
from pathlib import Path
from string import Template

from cachebed.sweep.staging import unwritable
from cachebed_base.errors import InputError

PAGE = "index.html"
_SUFFIXES = (".webm", ".mp4", ".m4v", ".mov", ".mkv", ".ogv")
_SMALL_CHUNKS_UP_TO = 5_000_000
"""Bytes. A longer clip gets chunks of 8,000 bytes, so that a laptop keeps up and plans stay small."""
_ROOM_FOR_THE_PLAYER = 50_000


def require_clip(clip: Path) -> None:
    if not clip.is_file():
        raise InputError(f"there is no file {clip}.")
    if clip.suffix.lower() not in _SUFFIXES or not clip.stat().st_size:
        raise InputError(f"{clip} is no video that a browser plays. Give a file of one of {', '.join(_SUFFIXES)}.")


def write_site(folder: Path, clip: Path | None, seconds: int) -> Path:
    """Return the scenario's path. The clip's name sorts first, so that it is content 1."""
    from cachebed.lecture.clip import make_clip

    ours, name = files(__package__), f"clip{clip.suffix.lower() if clip else '.webm'}"
    try:
        (site := folder / "site").mkdir(parents=True)
        if clip:
            shutil.copyfile(clip, site / name)
        else:
            (site / name).write_bytes(make_clip(seconds))
        for part in (PAGE, "player.js", "player.css"):
            (site / part).write_text((ours / part).read_text("utf-8").replace("$clip", name), "utf-8")
        size = (site / name).stat().st_size
        small = size <= _SMALL_CHUNKS_UP_TO
        (scenario := folder / "lecture.yaml").write_text(
            Template((ours / "lecture.yaml").read_text("utf-8")).substitute(
                cache=f"{size + _ROOM_FOR_THE_PLAYER}B",
                rate="10Mbit" if small else "50Mbit",
                chunk_size=1024 if small else 8000,
                port=_free_port(),
            )
        )
    except FileExistsError:
        raise InputError(f"{folder} holds a lecture already. Give another folder.") from None
    except OSError as error:
        raise unwritable(folder, error) from None
    return scenario


def _free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as trial:
        return int(trial.getsockname()[1])
