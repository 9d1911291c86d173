"""What the page says of shared entries, and of the switches' masters."""

from types import SimpleNamespace

import pytest
from harness import small

from cachebed.live import tables
from cachebed.live.controllers import masters
from cachebed.runs.events import LinkState
from cachebed.runs.steering import TableRow
from controller.core.flows import Flow, Match, Rule
from controller.core.journal import Duty, News
from dataplane.codec.ethernet import MAX_CONTENTS
from dataplane.core.packets import BY_CONTENT, DIRECT

EXPERIMENT = small({"controller.at": ["user", "server"]})._resolved.experiment("lce")
CATALOGUE = EXPERIMENT.catalogue
FOR_ALL = TableRow(Match(Rule.CONTENT, 0, DIRECT + 2, ignored=MAX_CONTENTS), Flow(2))


def shared(subject, ignored):
    return TableRow(Match(Rule.CONTENT, subject, BY_CONTENT, ignored=ignored), Flow(1))


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (shared(4, 0b1010), ("contents 4, 6, 12 and 14", "to user")),
        (shared(0, 0b11), ("contents 1, 2 and 3", "to user")),
        (shared(20, 0b1), ("content 20", "to user")),
        (shared(0, 0b11111), ("contents 1, 2, 3, 4, 5, 6 and 14 more", "to user")),
        (shared(5, 0)._replace(flow=Flow(1, expires=True)), ("content 5", "to user, expires when idle")),
        (FOR_ALL, ("any content's branch on this link", "to c2")),
    ],
)
def test_an_entry_names_the_contents_that_share_it_and_says_if_it_expires(row, words):
    assert tables.describe(row, EXPERIMENT.network.faces["c1"], CATALOGUE) == words


def test_a_shared_route_is_drawn_for_its_contents_and_a_branch_for_all_is_drawn_for_none():
    home = TableRow(Match(Rule.HOME, CATALOGUE.homes[4]), Flow(2))
    state = SimpleNamespace(
        conditions=EXPERIMENT.conditions(),
        tables={"c1": [home, shared(4, 0b10), FOR_ALL]},
        caches={"c1": SimpleNamespace(chunks=0, planned=True)},
    )
    hops = {content: list(tables.routes(state, content, CATALOGUE)) for content in (4, 5, 6)}
    assert [[hop.neighbour for hop in each] for each in hops.values()] == [["user"], ["c2"], ["user"]]
    assert not tables.applies(FOR_ALL.match, 5, CATALOGUE)
    assert tables.hiding_branches(state) == ["c1"]
    assert not tables.way_to(["c1"], hops[5], state, 1, ["c1"])


def test_a_controller_that_is_cut_off_from_a_switch_is_not_shown_as_its_master():
    duties = (Duty(0, True, ("user", "c1"), 0, 0.0), Duty(1, True, ("c1", "c2", "server"), 0, 0.0))
    state = SimpleNamespace(conditions=EXPERIMENT.conditions(), news=News(None, [], duties))
    assert masters(EXPERIMENT.controller, state) == {"user": 0, "c1": 0, "c2": 1, "server": 1}
    state.conditions = LinkState(("user", "c1"), False, at=0).applied(state.conditions)
    assert masters(EXPERIMENT.controller, state) == {"user": 0, "c1": 1, "c2": 1, "server": 1}
