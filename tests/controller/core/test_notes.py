"""Notes that a planner sets apart from its plans."""

from dataclasses import replace

from harness import Watched, small

import cachebed


def run_script(script, changes=None):
    """Run a planner that calls `script[second](view)`. Return the measurements, and the notes that c1 heard."""

    class Listener(cachebed.Strategy):
        def start(self):
            self.heard = []

        def on_data(self, data, face, asked):
            return False

        def on_note(self, number, value):
            self.heard.append((int(self.router.now), number, value))

    class Scripted(cachebed.Planner):
        def router_half(self):
            return Listener()

        def plan(self, view):
            return script.get(int(view.now), lambda view: None)(view)

    run = Watched(small({"strategies": {"it": {"use": Scripted}}} | (changes or {})))
    return run.run(), run.routers["c1"].strategy.heard


def note(number, value):
    return lambda view: view.set_note("c1", number, value)


def holding(view):
    return cachebed.serve_nearest(view, {"c1": {1: 1}})


def test_a_note_is_set_changed_and_removed_without_any_plan():
    measured, heard = run_script({1: note(7, "a"), 2: note(7, "a"), 3: note(8, (1, 2)), 4: note(7, None)})
    assert heard == [(1, 7, "a"), (3, 8, (1, 2)), (4, 7, None)]
    assert not measured.end.control.installs


def test_a_note_leaves_the_plan_in_place():
    measured, heard = run_script({1: lambda view: replace(holding(view), notes={"c1": {1: "x"}}), 3: note(2, "y")})
    assert heard == [(1, 1, "x"), (3, 2, "y")]
    assert measured.holdings["c1"] == {1: 1}


def test_a_later_plan_replaces_the_notes_that_were_set():
    script = {1: note(1, "a"), 2: note(2, None), 3: lambda view: cachebed.Plan(notes={"c1": {2: "b"}})}
    assert run_script(script)[1] == [(1, 1, "a"), (3, 2, "b"), (3, 1, None)]


def test_a_note_applies_on_top_of_the_plan_of_the_same_call():
    def both(view):
        view.set_note("c1", 1, "set")
        return cachebed.Plan(notes={"c1": {1: "planned"}})

    assert run_script({1: both})[1] == [(1, 1, "set")]


def test_a_restarted_controller_sets_notes_and_keeps_the_plan_that_it_inherited():
    events = [{"at": "3s", "controller_down": True}, {"at": "4s", "controller_up": True}]
    measured, heard = run_script({1: holding, 2: note(1, "old"), 7: note(1, "new")}, {"events": events})
    assert heard == [(2, 1, "old"), (7, 1, "new")]
    assert measured.holdings["c1"] == {1: 1}
