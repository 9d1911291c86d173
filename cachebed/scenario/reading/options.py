"""Checks a scenario's options against the annotated fields of a class, and builds it."""

import dataclasses
import operator
from collections.abc import Callable, Mapping
from functools import reduce
from types import UnionType
from typing import Annotated, Any, TypeVar, Union, get_args, get_origin, get_type_hints

from annotated_types import Unit
from pydantic import Field, PydanticUserError, Strict, create_model

from cachebed.scenario.reading.document import Fault
from cachebed.scenario.reading.values import UNITS, Section, validate
from cachebed_base.errors import InputError
from dataplane.plugins.loading import blame

T = TypeVar("T")


def option_fields(kind: type) -> list[dataclasses.Field[Any]]:
    return [field for field in dataclasses.fields(kind) if field.init]


def configure(
    kind: type[T],
    options: Mapping[str, Any],
    context: dict[str, Any],
    readers: Mapping[type, Callable[[Any], tuple[Any, Any]]] | None = None,
) -> tuple[T, dict[str, Any]]:
    """Return an instance of a dataclass, and all its options as a scenario writes them.

    `readers` build the options of some types themselves, and likewise return the value and how it is written.
    """
    try:
        hints = get_type_hints(kind, include_extras=True)
        own = {
            f.name: reader for f in option_fields(kind) for t, reader in (readers or {}).items() if hints[f.name] is t
        }
        fields: dict[str, Any] = {
            field.name: (Any, None) if field.name in own else (_checking(hints[field.name]), _default(field))
            for field in option_fields(kind)
        }
        model = create_model(kind.__name__, __base__=Section, **fields)
    except (NameError, PydanticUserError) as error:
        raise Fault(f"the options of {kind.__name__} cannot be checked: {error}") from None
    checked = validate(model, dict(options), context)
    values = {name: getattr(checked, name) for name in fields if name not in own}
    written = checked.model_dump(mode="json", exclude=set(own), warnings=False)
    for name, reader in own.items():
        if name in options:
            try:
                values[name], written[name] = reader(options[name])
            except InputError as error:
                raise Fault(str(error), name, *getattr(error, "at", ())) from None
    try:
        return kind(**values), written
    except InputError as error:
        raise Fault(str(error), *getattr(error, "at", ())) from None
    except Exception as error:
        if place := blame(error):
            raise Fault(place) from None
        raise


def _default(field: dataclasses.Field[Any]) -> Any:
    if field.default_factory is not dataclasses.MISSING:
        return Field(default_factory=field.default_factory)
    return ... if field.default is dataclasses.MISSING else field.default


def _checking(hint: Any) -> Any:
    """Return a type that reads units, and that takes no text for a number."""
    origin, arguments = get_origin(hint), get_args(hint)
    if origin is Annotated:
        base, *marks = arguments
        conversions = [part for mark in marks if isinstance(mark, Unit) for part in UNITS[mark.unit]]
        bounds = [mark for mark in marks if not isinstance(mark, Unit)]
        return Annotated[base if conversions else _checking(base), *bounds, *conversions]
    if origin in (Union, UnionType):
        return reduce(operator.or_, map(_checking, arguments))
    if origin in (list, tuple, dict):
        return origin[*map(_checking, arguments)]
    return Annotated[hint, Strict()] if hint in (int, float, bool) else hint
