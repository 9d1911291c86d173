"""The types of a scenario's values, and the base of its sections."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from cachebed.scenario.reading.document import Fault, KeyPath
from cachebed_base.errors import InputError, suggest
from topologies import units
from topologies.files.text import quoted


def written_as(read: Callable[[Any], Any], write: Callable[[Any], Any]) -> tuple[Any, Any]:
    return BeforeValidator(read), PlainSerializer(write)


def _name(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float) or not str(value).strip():
        raise InputError(f"{value!r} is not a name.")
    return str(value)


def _input_file(value: object, info: ValidationInfo) -> Path:
    """The context's `folder` anchors the path, and its `files` collects what the run depends on."""
    if not isinstance(value, str) or not value:
        raise InputError(f"{value!r} is not a file's path.")
    context = info.context or {}
    try:
        path: Path = (context.get("folder", Path()) / Path(value).expanduser()).resolve()
        found = path.is_file()
        near = [file.name for file in path.parent.iterdir()] if not found and path.parent.is_dir() else []
    except (OSError, RuntimeError, ValueError) as error:  # Too long, forbidden, a loop of links, an unknown ~user
        cause = str(getattr(error, "strerror", None) or error).rstrip(".")
        raise InputError(f"{quoted(value)} cannot be opened: {cause}.") from None
    if not found:
        hint = suggest(path.name, near)
        raise InputError(f"there is no file {path}. {hint if hint.startswith('Did') else ''}".strip())
    context.get("files", []).append(path)
    return path


UNITS = {
    "s": written_as(units.seconds, lambda seconds: f"{seconds:.12g}s"),
    "%": written_as(units.share, lambda share: f"{100 * share:.12g}%"),
    "file": (BeforeValidator(_input_file), PlainSerializer(str)),
}
"""How to read and write each unit of `dataplane.options`."""

Time = Annotated[float, UNITS["s"][0], UNITS["s"][1]]
Period = Annotated[Time, Field(gt=0)]
Share = Annotated[float, UNITS["%"][0], UNITS["%"][1]]
InputFile = Annotated[Path, UNITS["file"][0], UNITS["file"][1]]
Rate = Annotated[float, BeforeValidator(units.bits_per_second), PlainSerializer(lambda rate: f"{rate:.12g}bit")]
Name = Annotated[str, BeforeValidator(_name)]
Whole = Annotated[int, Field(strict=True, ge=0)]
Count = Annotated[int, Field(strict=True, ge=1)]
Amount = Annotated[float, Field(strict=True, ge=0)]


class Section(BaseModel):
    """A mapping whose keys are all known."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, arbitrary_types_allowed=True, protected_namespaces=())

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        if data is None:
            return {}
        if not isinstance(data, dict):
            raise InputError(
                f"{data!r} is not a mapping. {suggest('', cls.model_fields).replace('Choose from', 'Keys')}"
            )
        for key, value in data.items():
            if key not in cls.model_fields:
                shown = "" if isinstance(value, dict | list) else f" (set to {value!r})"
                hint = suggest(key, cls.model_fields) or "There are no options here."
                raise Fault(f"unknown key '{key}'{shown}. {hint}", key)
        return data


class Span(Section):
    """Whole numbers from `min` to `max`."""

    min: Count
    max: Count

    @model_validator(mode="after")
    def _ordered(self) -> "Span":
        if self.min > self.max:
            raise Fault(f"{self.min} is more than the max, {self.max}.", "min")
        return self


S = TypeVar("S", bound=Section)


def validate(section: type[S], data: Any, context: dict[str, Any]) -> S:
    """Check data against a section, and raise the first fault."""
    try:
        return section.model_validate(data, context=context)
    except ValidationError as failure:
        error = failure.errors()[0]
    at: KeyPath = tuple(step for step in error["loc"] if step != "[key]")
    cause = error.get("ctx", {}).get("error")
    if isinstance(cause, Fault):
        raise cause.under(*at)
    if cause is not None:
        raise Fault(str(cause), *at)
    if error["type"] == "missing":
        raise Fault(f"'{at[-1]}' is missing.", *at[:-1])
    value = "nothing" if error["input"] is None else repr(error["input"])
    if error["type"] == "literal_error":
        choices = [part.strip("' ") for part in error["ctx"]["expected"].replace(" or ", ", ").split(",")]
        raise Fault(f"{value} is not a choice here. {suggest(error['input'], choices)}", *at)
    demand = error["msg"].replace("Input should", "it should").replace("a valid integer", "a whole number")
    demand = demand.replace("a valid dictionary", "a mapping").replace("a valid ", "a ")
    raise Fault(f"{value} will not do: {demand[0].lower()}{demand[1:]}.", *at)
