"""Finds a plug-in's method, and reports a wrong answer from it with the method's file and line."""

import inspect
from collections.abc import Callable
from types import CodeType, GeneratorType
from typing import Any

from cachebed_base.errors import RunError
from dataplane.build import COMPILED
from dataplane.plugins.loading import is_ours

Method = Callable[..., Any]


class Slip(Exception):
    """What is wrong with an answer, as the end of a sentence about the method that gave it."""


def overrides(component: object, name: str) -> bool:
    """Return whether a subclass has its own version of a method of the API."""
    return sum(name in vars(base) for base in type(component).__mro__) > 1


def place_of(component: object, name: str) -> str:
    """Return where a method is defined, as `blame` writes it."""
    code = _code(component, name)
    return (
        f"{code.co_filename}, line {code.co_firstlineno}, in {name}" if code else f"{type(component).__name__}.{name}"
    )


def checked(component: object, name: str, check: Method) -> Method:
    """Return a method whose answers pass through `check(answer, *arguments)`, which may raise `Slip`.

    Our own methods are returned as they are, and so cost nothing more.
    """
    method: Method = getattr(component, name)
    if _is_built_in(component, name):
        return method

    def call(*arguments: Any) -> Any:
        try:
            return check(method(*arguments), *arguments)
        except Slip as slip:
            raise slipped(component, name, slip) from None
        except TypeError as error:
            if error.__traceback__ and not error.__traceback__.tb_next:  # The call itself failed.
                raise slipped(component, name, f"cannot be called: {error}") from None
            raise

    return call


def slipped(component: object, name: str, slip: object) -> RunError:
    return RunError(f"{place_of(component, name)}: {type(component).__name__}.{name} {slip}.")


def wrong(answer: object, due: str) -> Slip:
    return Slip(f"returned {answer!r:.60} ({type(answer).__name__}), and must return {due}")


def no_answer(answer: object, *_: object) -> None:
    """The check for a method whose answer is not used."""
    if isinstance(answer, GeneratorType) or inspect.iscoroutine(answer):
        answer.close()
        raise Slip("never runs, because it has a 'yield' or is 'async'")


def _is_built_in(component: object, name: str) -> bool:
    if code := _code(component, name):
        return is_ours(code.co_filename)
    return next((base.__module__ for base in type(component).__mro__ if name in vars(base)), "") in COMPILED


def _code(component: object, name: str) -> CodeType | None:
    return getattr(inspect.unwrap(getattr(component, name)), "__code__", None)
