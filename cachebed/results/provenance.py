"""`provenance.json`: the files and the code that a run was made from."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict, ValidationError

from cachebed_base.errors import InputError

FILE = "provenance.json"


class Input(BaseModel):
    model_config = ConfigDict(frozen=True)

    path: str
    """As the run's scenario has it: that of the copy from the run's folder, or else the original's."""
    bytes: int
    sha256: str
    copied: bool
    relative: str | None = None
    """The way from the run's folder to an original, which still holds if the two have moved together."""

    def seen_from(self, run: Path) -> "Input":
        with suppress(ValueError):  # On Windows, no way leads to another drive.
            return self.model_copy(update={"relative": Path(os.path.relpath(self.path, run.resolve())).as_posix()})
        return self


class Provenance(BaseModel):
    """The defaults stand for a run of an earlier release, which has no such file."""

    model_config = ConfigDict(frozen=True)

    code: str | None = None
    """A hash of cachebed's own."""
    dilation: float | Literal["auto"] = "auto"
    """As it was asked for."""
    inputs: tuple[Input, ...] = ()

    @classmethod
    def read(cls, run: Path) -> "Provenance":
        try:
            return cls.model_validate_json((run / FILE).read_bytes())
        except FileNotFoundError:
            return cls()
        except OSError as error:
            raise InputError(f"{run / FILE} cannot be read: {error.strerror}.") from None
        except ValidationError as error:
            raise InputError(f"{run / FILE} is damaged: {error.errors()[0]['msg']}.") from None

    def write(self, run: Path) -> None:
        (run / FILE).write_text(self.model_dump_json(indent=2, exclude_none=True) + "\n", encoding="utf-8")
