"""Makes a scenario that breaks a law smaller, for as long as it still breaks that law."""

from copy import deepcopy

import cachebed
from laws.generator import Case
from laws.trial import Trial

_SMALLER = {"duration": ["1s", "2s"], "contents": [1, 3], "chunks": [1, 2], "rate": [1, 3], "routers": [2, 3]}
_KEPT = {"seed", "duration", "topology", "strategies", "it", "use", "between", "file"}


def breach(case, law, folder):
    """Return how a case breaks a law, or None. The law None only asks that the run ends without an error."""
    try:
        scenario = case.scenario(folder)
    except cachebed.InputError:
        return None
    try:
        trial = Trial(scenario, folder)
    except Exception as error:
        return None if law else error
    try:
        if law:
            law(trial)
    except AssertionError as error:
        return error
    return None


def shrink(case, is_broken):
    """Return a case from which nothing can be taken, and in which no value can be lowered, without mending it."""
    shrunk = True
    while shrunk:
        shrunk = False
        for path in _paths(case.data):
            for data in _variants(case.data, path):
                if is_broken(smaller := Case(data, case.files)):
                    case, shrunk = smaller, True
                    break
    return case


def _paths(data):
    """Return the place of every value: outer ones first, and the items of a list from its end."""
    found = [()]
    for path in found:
        value = _at(data, path)
        keys = value if isinstance(value, dict) else reversed(range(len(value))) if isinstance(value, list) else ()
        found += [(*path, key) for key in keys]
    return found[1:]


def _at(data, path):
    for key in path:
        data = data[key]
    return data


def _variants(data, path):
    *above, key = path
    try:
        value = _at(data, path)
    except (KeyError, IndexError, TypeError):  # An earlier step has taken it away.
        return
    if key not in _KEPT:
        del _at(without := deepcopy(data), above)[key]
        yield without
    for smaller in _SMALLER.get(key, ()):
        if type(smaller) is type(value) and smaller < value:
            _at(changed := deepcopy(data), above)[key] = smaller
            yield changed
