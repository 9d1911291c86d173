"""A file of the catalogue that the page shows beside the map. The browser fetches it through the emulated network."""

from typing import NamedTuple
from urllib.parse import quote

from cachebed.runs.experiment import Experiment
from cachebed_base.errors import InputError, suggest


class Screen(NamedTuple):
    origin: str
    url: str


def screen_of(experiment: Experiment, path: str) -> Screen:
    """It comes from the first router that has an `http` port."""
    folder, port = experiment.catalogue.folder, next(iter(experiment.http.values()), None)
    if folder is None or port is None:
        raise InputError("--show needs a scenario with catalogue.files, and a router with an 'http' port.")
    if not folder.content_at(path):
        raise InputError(f"--show {path}: the catalogue has no such file. {suggest(path, experiment.content_names)}")
    return Screen(origin := f"http://127.0.0.1:{port}", f"{origin}/{quote(path.removeprefix('/'))}")
