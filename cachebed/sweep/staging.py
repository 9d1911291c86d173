"""Where results are written until they are whole: a hidden folder, locked for as long as its command lives."""

import errno
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

from cachebed_base.errors import InputError, RunError

_PREFIX = ".running-"
_BAD_PATH = (errno.EEXIST, errno.ENOTDIR, errno.ENOENT, errno.ENAMETOOLONG, errno.ELOOP)


@contextmanager
def writing(failure: str, advice: str = "") -> Iterator[None]:
    """Within it, an `OSError` becomes a `RunError` that names the `failure` and its cause."""
    try:
        yield
    except OSError as error:
        raise RunError(f"{failure}: {error.strerror or error}. {advice}".strip()) from None


def unwritable(out: Path, error: OSError, advice: str = "") -> InputError | RunError:
    """Return the error for a results folder that cannot be begun. Only a path that is no folder is bad input."""
    kind = InputError if error.errno in _BAD_PATH else RunError
    cause = "it is a file" if os.path.isfile(out) else error.strerror
    return kind(f"results cannot be written to {out}: {cause}. {advice}".strip())


@contextmanager
def staging_in(out: Path) -> Iterator[Path]:
    """Give a new folder inside `out`, and remove those that killed commands left."""
    if (out / "summary.json").exists():
        raise InputError(f"{out} is the folder of one run, which never changes. Give the folder that holds it.")
    try:
        out.mkdir(parents=True, exist_ok=True)
        # It gets its name only once it is locked, so that no other command can take it for abandoned.
        fresh = Path(tempfile.mkdtemp(prefix=".new-", dir=out))
        lock = (fresh / "lock").open("w")
    except OSError as error:
        raise unwritable(out, error) from None
    staging = fresh
    try:
        with lock:
            if _take(lock):
                staging = fresh.rename(out / fresh.name.replace(".new-", _PREFIX))
                for other in set(out.glob(f"{_PREFIX}*")) - {staging}:
                    with suppress(OSError), (other / "lock").open("a") as theirs:
                        if not other.is_symlink() and _take(theirs):
                            shutil.rmtree(other)
            yield staging.absolute()
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _take(lock: IO[str]) -> bool:
    """False also where the system has no locks; nothing is cleaned there."""
    try:
        import fcntl

        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (ImportError, OSError):
        return False
    return True


@contextmanager
def one_at_a_time(out: Path) -> Iterator[None]:
    """Keep other commands from replacing the tables in `out` meanwhile, where the system has locks."""
    with ExitStack() as held:
        with suppress(ImportError, OSError):
            import fcntl

            held.callback(os.close, folder := os.open(out, os.O_RDONLY))
            fcntl.flock(folder, fcntl.LOCK_EX)
        yield


def publish(finished: Path, out: Path) -> None:
    """Move a run's folder into place, whole even after a power cut. One that is there already stays."""
    for path in finished.iterdir():
        if path.is_file():
            with path.open("ab") as file:
                os.fsync(file.fileno())
    try:
        finished.rename(out / finished.name)
    except OSError:
        if not (out / finished.name / "summary.json").is_file():
            raise
