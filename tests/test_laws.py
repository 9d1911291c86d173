"""Every drawn scenario obeys the laws. `scripts/laws FIRST:END` runs any number of draws."""

import typing
from contextlib import suppress
from pkgutil import resolve_name

import pytest
from laws import built_ins, rules
from laws.generator import Case, draw
from laws.shrinking import breach, shrink
from laws.trial import Trial
from pydantic import BaseModel

from cachebed.scenario.reading.document import to_yaml
from cachebed.scenario.reading.options import option_fields
from cachebed.scenario.schema import Schema
from topologies.generators import GENERATORS

EMULATOR_ONLY = {"topology.routers.socket", "topology.routers.http", "controller.apps"}
"""A simulation refuses these."""


def fail_with_a_small_case(case, law, folder):
    small = shrink(case, lambda smaller: breach(smaller, law, folder) is not None)
    error = breach(small, law, folder)
    (folder / "small.yaml").write_text(text := to_yaml(small.data))
    name = law.__name__ if law else "the_run_ends"
    raise AssertionError(f"{name} is broken by {folder / 'small.yaml'}:\n{text}\n{error!r}") from error


def test_a_drawn_scenario_obeys_the_laws(law_seed, tmp_path):
    case, folder = draw(law_seed, tmp_path)
    try:
        trial = Trial(case.scenario(folder), folder)
    except Exception:
        fail_with_a_small_case(case, None, folder)
    assert not [warning for warning in trial.summary.warnings if "planner failed" in warning]
    for law in rules.LAWS:
        try:
            law(trial)
        except AssertionError:
            fail_with_a_small_case(case, law, folder)


def test_every_law_applies_to_some_draws(tmp_path):
    unused = set(rules.LAWS)
    for seed in range(300):
        case, folder = draw(seed, tmp_path)
        trial = Trial(case.scenario(folder), folder)
        for law in list(unused):
            with suppress(AssertionError):  # The test above reports it.
                unused -= {law} if law(trial) else set()
        if not unused:
            break
    assert not unused


def test_a_breach_shrinks_to_what_causes_it(tmp_path):
    def nothing_is_lost(trial):
        assert not trial.summary.packets.lost

    link = {"loss": "20%", "jitter": "1ms", "cost": 2}
    data = {
        "duration": "4s",
        "topology": {"generator": {"use": "path", "routers": 5}, "cache": 2, "link": link},
        "catalogue": {"contents": 12, "chunks": 4},
        "strategies": {"it": {"use": "lcd", "eviction": "arc"}},
        "events": [{"at": "1s", "popularity": "reshuffle"}],
    }
    small = shrink(Case(data, {}), lambda case: breach(case, nothing_is_lost, tmp_path) is not None)
    assert small.data.pop("duration") in ("1s", "2s")
    assert small.data == {
        "topology": {"generator": {"use": "path", "routers": 2}, "link": {"loss": "20%"}},
        "strategies": {"it": {"use": "lcd"}},
    }


def inner_types(annotation):
    yield annotation
    for argument in typing.get_args(annotation):
        yield from inner_types(argument)


def choices(annotation):
    """Return the values of an annotation that lists them."""
    literals = (each for each in inner_types(annotation) if typing.get_origin(each) is typing.Literal)
    return {value for literal in literals for value in typing.get_args(literal)}


def keys_of(model, above=""):
    """Give each dotted key of a scenario's section, and each with every value that it lists."""
    for key, field in model.model_fields.items():
        yield above + key
        yield from (f"{above}{key}={value}" for value in choices(field.annotation))
        for inner in inner_types(field.annotation):
            if isinstance(inner, type) and issubclass(inner, BaseModel):
                yield from keys_of(inner, f"{above}{key}.")


def keys_in(value, path=""):
    """Give the same for what a scenario has. Built-ins give their name, and their name with each option."""
    if isinstance(value, list):
        yield from (key for item in value for key in keys_in(item, path))
    elif not isinstance(value, dict):
        yield f"{path}={value}"
    else:
        if "use" in value:
            yield value["use"]
            yield from (f"{value['use']}: {option}" for option in value)
        for key, item in value.items():
            is_a_router = path == "topology.routers" and isinstance(item, dict) and key != "switch"
            own = path if is_a_router else f"{path}.{key}".lstrip(".")
            yield own
            yield from keys_in(item, own)


def test_the_generator_draws_every_key_and_every_built_in(tmp_path):
    wanted = set(keys_of(Schema)) - EMULATOR_ONLY
    for table in (*built_ins.TABLES.values(), built_ins.GENERATORS):
        wanted |= {*table, *(f"{name}: {option}" for name, options in table.items() for option in options)}
    for seed in range(3000):
        wanted -= set(keys_in(draw(seed, tmp_path)[0].data))
        if not wanted:
            break
    assert wanted == set()


@pytest.mark.parametrize("kind", [*built_ins.TABLES, "generator"])
def test_the_generator_knows_every_option_of_every_built_in(kind):
    table = built_ins.TABLES.get(kind, built_ins.GENERATORS)
    registered = {name: resolve_name(path) for name, path in built_ins.REGISTERED.get(kind, {}).items()} or GENERATORS
    assert table.keys() == registered.keys()
    for name, built_in in registered.items():
        hints = typing.get_type_hints(built_in)
        options = {field.name for field in option_fields(built_in)} - {"placement"}  # It is a file, drawn apart.
        assert table[name].keys() == options, name
        for option in options:
            assert choices(hints[option]) <= set(table[name][option]), (name, option)
