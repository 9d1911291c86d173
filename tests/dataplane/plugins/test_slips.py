"""A plug-in's mistake names its file and line, and never shows our traceback."""

import pytest
from harness import small, summary

import cachebed

DATA, MISS = "on_data(self, data, face, asked)", "on_miss(self, interest, face)"


def run(folder, base, method, body, backend="sim"):
    (folder / "mine.py").write_text(f"import cachebed\nclass Mine(cachebed.{base}):\n  def {method}:\n    {body}\n")
    return summary(small({"duration": "2s", "strategies": {"it": {"use": f"{folder}/mine.py:Mine"}}}), backend=backend)


@pytest.mark.parametrize(
    ("base", "method", "body", "complaint"),
    [
        ("Strategy", DATA, "return 'yes'", "must return True or False"),
        ("Strategy", "on_data(self, data)", "return True", "cannot be called"),
        ("Strategy", "on_interest(self, interest, face)", "return [1]", "must return True or False"),
        ("Strategy", "on_request(self, request)", "yield True", "never runs"),
        ("Strategy", MISS, "return 1", "a list of faces"),
        ("Strategy", MISS, "return 'c2'", "use next_stop"),
        ("Strategy", MISS, "return [7]", "named face 7"),
        ("Strategy", MISS, "interest.mark = 'text'", "marks are bytes"),
        ("Strategy", "on_answer(self, interest, data)", "data.mark = bytes(513)", "at most 512"),
        ("Strategy", "next_stop(self, interest, face)", "return 'sever'", "Did you mean 'server'"),
        ("Strategy", "next_stop(self, interest, face)", "return 2", "a router's name"),
        ("Strategy", "brief(self, routes, catalogue)", "return [1]", "a mapping"),
        ("Strategy", "status(self)", "return {1, 2}", "plain numbers"),
        ("Strategy", "start(self)", "self.router.signal(9, b'')", "no face 9"),
        ("Strategy", "start(self)", "self.router.signal(1, 'hi')", "a message is bytes"),
        ("Strategy", "start(self)", "self.router.after(0, self.start)", "time cannot advance"),
        ("Strategy", "start(self)", "self.router.after(1, None)", "seconds and a function"),
        ("Strategy", "start(self)", "self.router.count('a b')", "cannot name a metric"),
        ("Strategy", "start(self)", "self.router.count('a', '1')", "finite number"),
        ("Strategy", DATA, "self.router.push(data, 'c1')", "must define on_push"),
        ("Eviction", "victims(self, newcomer)", "return 3", "must return contents"),
        ("Eviction", "victims(self, newcomer)", "pass", "must return contents"),
        ("Eviction", "victims(self, newcomer)", "return [newcomer]", "no content that it holds"),
        ("Eviction", "victims(self, newcomer)", "return ['1']", "no content that it holds"),
        ("Planner", "plan(self, view)", "return {}", "not a Plan"),
        ("Planner", "plan(self, view)", "return cachebed.Plan(cache={'c1': {1: 1}})", "serve_nearest"),
        ("Planner", "plan(self, view)", "return cachebed.Plan(hops={'c1': ['c2']})", "not a mapping"),
        ("Planner", "plan(self, view)", "return cachebed.Plan(notes={'c1': {1: {2}}})", "notes for c1"),
        ("Planner", "plan(self, view)", "view.set_note('c1', 1, {2})", "plain numbers"),
        ("Planner", "plan(self, view)", "view.set_note('c1', 'one', 2)", "whole number"),
        ("Planner", "plan(self, view)", "view.set_note('c9', 1, 2)", "no router 'c9'"),
        ("Planner", "plan(self, view)", "view.loads", "watches"),
    ],
)
def test_a_slip_names_its_place(tmp_path, base, method, body, complaint):
    with pytest.raises(cachebed.RunError, match=rf"mine\.py, line [34], in \w+: .*{complaint}") as raised:
        run(tmp_path, base, method, body)
    assert "Traceback" not in str(raised.value)


@pytest.mark.emulation
def test_a_slip_in_an_agent_names_its_place(tmp_path):
    with pytest.raises(cachebed.RunError, match=r"mine\.py, line 3, in on_miss: .*marks are bytes"):
        run(tmp_path, "Strategy", MISS, "interest.mark = 'text'", backend="emu")


@pytest.mark.parametrize(
    ("body", "warned"),
    [("pass", True), ("return False", False), ("return self.router.name == 'c1' or None", False)],
)
def test_a_trigger_that_never_gives_its_truth_value_is_warned_of(tmp_path, body, warned):
    warnings = run(tmp_path, "Strategy", DATA, body).warnings
    assert any("line 3, in on_data: it only ever returned None" in warning for warning in warnings) == warned
