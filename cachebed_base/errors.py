"""The errors that users see. The command line prints them without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A scenario, file or option is wrong, or the machine lacks something. Exit status 2."""


class RunError(RuntimeError):
    """A run began and could not finish. Exit status 1."""


def suggest(word: object, known: Iterable[object]) -> str:
    """Return a sentence with the known name nearest to `word`, or else with the first few of them."""
    names = {str(name).lower(): str(name) for name in known}
    near = get_close_matches(str(word).lower(), names, n=1)
    if near:
        return f"Did you mean '{names[near[0]]}'?"
    shown = list(names.values())
    return f"Choose from: {', '.join(shown[:20])}{', ...' if len(shown) > 20 else ''}." if shown else ""
