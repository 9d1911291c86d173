"""The laws of a workload's parts, of applications, and of contents that change. See `rules.py`."""

from collections import Counter, defaultdict
from itertools import pairwise

import numpy as np
import pytest

import cachebed


def the_parts_add_up_to_the_summary(trial):
    for number, part in enumerate(parts := trial.summary.parts):
        own = [row for row in trial.measured if row["class"] == number]
        assert (part.issued, part.completed) == (len(own), sum(row["done"] for row in own))
        asked, hit = (sum(row[column] for row in own) for column in ("asked_bytes", "hit_bytes"))
        assert part.hit_ratio == (pytest.approx(hit / asked) if asked else None)
    assert not parts or sum(part.issued for part in parts) == trial.summary.requests.issued
    return bool(parts)


def a_part_asks_only_while_it_is_on(trial):
    parts = trial.experiment.workload.parts
    for row in trial.requests:
        stretches = parts[row["class"]].window.stretches(trial.experiment.duration)
        assert any(start - 1e-6 <= row["issued_s"] <= stop + 1e-6 for start, stop in stretches), row
        assert row["issued_s"] <= trial.experiment.duration
    assert max(Counter(row["request"] for row in trial.requests).values(), default=1) == 1
    return bool(trial.experiment.workload.turns())


def a_further_part_leaves_the_first_ones_draws_alone(trial):
    first, *others = trial.data.get("workload") or [None]
    if not others or any("trace" in part for part in others):
        return False
    try:
        alone = trial.scenario.with_values({"workload": [first]})._resolved.workload
    except cachebed.InputError:
        return False
    ours, theirs = (np.concatenate(list(each.blocks())) for each in (trial.experiment.workload, alone))
    assert ours[ours["traffic_class"] == 0].tolist() == theirs.tolist()
    return True


def a_closed_loop_has_one_request_under_way_for_each_user(trial):
    loops = {at: part for at, part in enumerate(trial.data.get("workload", ())) if part.get("arrivals") == "closed"}
    steps = defaultdict(list)
    for row in trial.requests:
        if row["class"] in loops:
            steps[row["class"], row["router"]] += [(row["issued_s"] + 1e-5, 1), (row["ended_s"], -1)]
    for (number, _), own in steps.items():
        assert np.cumsum([step for _, step in sorted(own)]).max() <= loops[number].get("users", 1)
    return bool(steps)


def an_application_hears_of_each_request_that_ends_while_it_runs(trial):
    if not (trial.result.folder / "heard.csv").exists():
        return False
    heard = {row["request"]: row for row in trial.result.rows("heard")}
    for row in trial.requests:
        if "crawler" in str(trial.data["workload"][row["class"]].get("app")):
            ends = min(trial.experiment.workload.parts[row["class"]].window.stop, trial.experiment.duration)
            if abs(row["ended_s"] - ends) > 1e-5:
                assert (row["request"] in heard) == (row["ended_s"] < ends), row
            if row["request"] in heard:
                assert heard[row["request"]]["time_s"] == pytest.approx(row["ended_s"], abs=1e-5)
    return True


def a_viewer_plays_or_stalls_and_plays_only_what_it_has_fetched(trial):
    if not (trial.result.folder / "viewers.csv").exists():
        return False
    fetched = Counter()
    for row in trial.requests:
        if row["done"]:
            segment = (row["content"] - 1) // len((video := trial.catalogue.video).bitrates) % video.segments
            fetched[row["router"], row["class"]] += video.seconds(segment)
    for row in trial.result.rows("viewers"):
        began = row["time_s"] if row["startup_ms"] is None else row["arrived_s"] + row["startup_ms"] / 1000
        measured = max(row["time_s"] - max(began, trial.experiment.warmup), 0)
        assert row["played_s"] + row["stalled_s"] == pytest.approx(measured, abs=1e-6), row
        fetched[row["router"], row["class"]] -= row["played_s"]
    assert min(fetched.values()) > -1e-6
    return True


def the_stale_ratio_follows_from_the_requests(trial):
    changes, done = trial.catalogue.changes, [row for row in trial.measured if row["done"]]
    assert trial.summary.stale_ratio == (pytest.approx(np.mean([row["stale"] for row in done])) if done else None)
    for row in trial.requests:
        if row["stale"]:
            assert row["done"] and not row["at_origin"] and changes.version(row["content"], row["issued_s"] + 1e-6) > 1
    return bool(trial.summary.stale_ratio)


def no_request_gets_a_version_that_ended_more_than_the_freshness_ago(trial):
    """A copy may also have been on its way for a while, to a request that this one joined."""
    changes = trial.catalogue.changes
    if changes is None or not trial.is_flawless or changes.freshness > trial.experiment.duration:
        return False
    age = changes.freshness + max((row["delay_ms"] for row in trial.requests), default=0) / 1000 + trial.longest_fill
    for row in (stale := [row for row in trial.requests if row["stale"]]):
        content, issued = row["content"], row["issued_s"] + 1e-6
        assert changes.version(content, issued - age) < changes.version(content, issued), row
    return bool(stale)


def a_copy_is_no_hit_after_its_freshness(trial):
    """Without a plan only requests fetch, so a request that comes long after all others cannot hit."""
    changes = trial.catalogue.changes
    if changes is None or trial.experiment.has_planner or trial.summary.bytes.fill + trial.summary.bytes.warmup_fill:
        return False
    lonely = []
    for rows in trial.by_content.values():
        ended = -np.inf
        for (earlier, row), later in zip(pairwise(rows), [*rows[2:], None], strict=False):
            ended = max(ended, earlier["ended_s"] if earlier["done"] and trial.is_flawless else np.inf)
            if row["issued_s"] > ended + changes.freshness + trial.longest_fill:
                lonely += [row] * (later is None or later["issued_s"] > row["ended_s"])
    assert [row for row in lonely if row["cache"]] == []
    return bool(lonely)


def a_cache_holds_one_version_of_a_content(trial):
    assert [look for look in trial.looks if look.mixed] == []
    return trial.catalogue.changes is not None


LAWS = (
    the_parts_add_up_to_the_summary,
    a_part_asks_only_while_it_is_on,
    a_further_part_leaves_the_first_ones_draws_alone,
    a_closed_loop_has_one_request_under_way_for_each_user,
    an_application_hears_of_each_request_that_ends_while_it_runs,
    a_viewer_plays_or_stalls_and_plays_only_what_it_has_fetched,
    the_stale_ratio_follows_from_the_requests,
    no_request_gets_a_version_that_ended_more_than_the_freshness_ago,
    a_copy_is_no_hit_after_its_freshness,
    a_cache_holds_one_version_of_a_content,
)
