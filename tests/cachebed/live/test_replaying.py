"""A steered simulation and its stored scenario give the same run."""

import pytest
from harness import small

from cachebed.backends.simulator.simulation import simulate
from cachebed.live.history import History
from cachebed.live.script import Script
from cachebed.live.simulated import PacedSimulation
from cachebed.runs.steering import Focus
from cachebed.scenario.resolve import resolve
from cachebed_base.errors import InputError

LINK = ["c1", "c2"]
STRATEGIES = {"lce": {}, "vip": {}, "mincost": {}, "nccm": {"replan": "2s"}}


class Heard:
    def __init__(self):
        self.outcomes = []

    def finished(self, outcomes):
        self.outcomes += outcomes

    def second(self, traffic, control, strain):
        pass

    def idle(self, seconds):
        pass


def steer(scenario, actions, until):
    script, heard = Script(scenario._resolved, "lce"), Heard()
    simulation = PacedSimulation(script.experiment(), heard)
    for time, action in actions:
        simulation.advance(time)
        simulation.look(Focus(1, "c1"))
        script.add(event := script.read(action), simulation.apply(event))
    simulation.advance(until)
    duration, measurements = simulation.finish()
    return script.replay(scenario._document, duration), measurements, sorted(heard.outcomes)


@pytest.mark.parametrize("last", STRATEGIES)
def test_the_stored_scenario_replays_every_request_and_count(last):
    own = [
        {"at": "3s", "cache": {"router": "c2", "size": 2}},
        {"at": "5s", "popularity": "reshuffle"},
        {"at": "9s", "router_down": "c1"},
    ]
    scenario = small({"strategies": STRATEGIES, "events": own, "topology.link.loss": "5%", "warmup": "2s"})
    actions = [
        (1.0, {"strategy": "vip"}),
        (1.7, {"popularity": "reshuffle"}),
        (2.5, {"link_down": LINK}),
        (2.5, {"link_up": LINK}),
        (3.3, {"controller_down": True}),
        (3.5, {"strategy": {"to": last, "caches": "keep"}}),
        (4.0, {"controller_up": True}),
    ]
    document, measurements, outcomes = steer(scenario, actions, 7.2)
    assert document.data["duration"] == "9s"
    assert len(document.data["events"]) == len(actions) + 2
    assert simulate(resolve(document).experiment("lce"), heard := Heard()) == measurements
    assert sorted(heard.outcomes) == outcomes


@pytest.mark.parametrize("planning", ["leader", "domains"])
def test_controllers_that_were_killed_and_restarted_one_by_one_replay_alike(planning):
    control = {"at": ["user", "server"], "planning": planning, "capacity": 100}
    scenario = small({"strategies": STRATEGIES, "controller": control, "topology.switch.entries": 10})
    actions = [
        (0.5, {"strategy": "mincost"}),
        (1.2, {"controller_down": "user"}),
        (4.0, {"controller_down": True}),
        (4.4, {"controller_up": "user"}),
        (5.0, {"controller_up": True}),
    ]
    document, measurements, outcomes = steer(scenario, actions, 6.2)
    assert measurements.end.control.failovers
    assert simulate(resolve(document).experiment("lce"), heard := Heard()) == measurements
    assert sorted(heard.outcomes) == outcomes


def test_it_outlasts_the_duration_and_leaves_out_an_event_that_was_forestalled():
    scenario = small({"events": [{"at": "2s", "link_down": LINK}, {"at": "3s", "link_up": LINK}]})
    document, _, outcomes = steer(scenario, [(1.0, {"link_down": LINK})], 14.0)
    assert [event.at for event in resolve(document).events] == [1.000137, 3.0]
    assert outcomes[-1].issued > 14


def test_a_loss_that_a_later_burst_cannot_have_is_refused():
    script = Script(small({"events": [{"at": "5s", "link": {"between": LINK, "burst": 2}}]})._resolved, "lce")
    with pytest.raises(InputError, match="needs a burst"):
        script.require_room(script.read({"link": {"between": LINK, "loss": "90%"}}), 1.0)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"catalogue.lifetime": "5s", "catalogue.born_within": "5s"}, "while it lives"),
        ({"strategies.crc": {"demand": "known"}}, "'crc' is told"),
    ],
)
def test_a_reshuffle_that_could_not_be_replayed_is_refused(values, words):
    with pytest.raises(InputError, match=words):
        Script(small(values)._resolved, "lce").read({"popularity": "reshuffle"})


def test_the_charts_have_the_figures_of_each_second():
    experiment = Script(small({"strategies": {"none": {}}})._resolved, "none").experiment()
    PacedSimulation(experiment, history := History(Heard(), experiment)).advance(125.0)
    points = history.points()
    assert [point["time"] for point in points] == list(range(6, 126))
    assert {point["hit_ratio"] for point in points} == {0}
    assert {point["late_share"] for point in points} == {0}
    assert all(point["delay_ms"] <= 6.001 and point["control_bytes"] > 0 for point in points)
    assert sum(point["link_cost"] for point in points) / len(points) == pytest.approx(3, rel=0.02)


def test_requests_that_are_cut_off_show_as_late_before_they_fail():
    cut = small({"strategies": {"none": {}}, "events": [{"at": "2s", "link_down": LINK}]})
    experiment = Script(cut._resolved, "none").experiment()
    PacedSimulation(experiment, history := History(Heard(), experiment)).advance(5.0)
    assert [(point["late_share"], point["unserved"]) for point in history.points()[-2:]] == [(1, 0), (1, 0)]
