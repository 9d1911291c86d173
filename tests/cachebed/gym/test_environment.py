"""`CacheEnv` against Gymnasium's checks, closed forms, and the same policy as a strategy."""

import gc
import subprocess
import sys
import threading

import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env, data_equivalence
from harness import line, small
from in_process import simulated

import cachebed
from cachebed.gym import CacheEnv

RING = {
    "duration": "6s",
    "warmup": "2s",
    "topology": {"cache": 3, "link": {"delay": "2ms"}, "links": line(*"abcdea")},
    "catalogue": {"contents": 30},
    "workload": {"rate": 10},
}


def most_popular(observation):
    return -np.indices(observation["held"].shape)[1]


def reactive(observation):
    """It reads every array, and changes its mind often."""
    by_router = observation["distances"].sum(axis=1) + np.log1p(observation["capacities"])
    demand = (observation["requests"] + observation["rates"]) * observation["to_origin"] / observation["sizes"] ** 0.1
    return demand + observation["held"] * by_router[:, None] / 20


class Reactive(cachebed.Policy):
    def scores(self, observation):
        return reactive(observation)


def play(env, agent=most_popular, seed=None):
    """Return the observations, the rewards and the infos of an episode. Those of `reset` are left out."""
    observation, _ = env.reset(seed=seed)
    steps, truncated = [], False
    while not truncated:
        observation, reward, terminated, truncated, info = env.step(agent(observation))
        assert not terminated and observation in env.observation_space
        steps.append((observation, reward, info))
    return tuple(map(list, zip(*steps, strict=True)))


def total(infos, key):
    return sum(info[key] for info in infos)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("reward", ["link_cost", "hit_ratio", "delay"])
def test_it_passes_gymnasiums_checks(reward):
    check_env(CacheEnv(cachebed.Scenario(RING), reward=reward), skip_render_check=True)


@pytest.mark.parametrize("reward", ["link_cost", "hit_ratio", "delay"])
def test_the_best_fixed_action_earns_the_closed_form(reward):
    """The links are short, so that hardly any two requests share an answer."""
    links = line("user", "c1", "server", delay="10us")
    changes = {"topology.links": links, "workload.rate": 1000, "workload.zipf": 1.2}
    shares = np.arange(1, 21) ** -1.2
    hits = shares[:5].sum() / shares.sum()
    expected = {"hit_ratio": hits, "link_cost": hits - 2, "delay": 0.02 * (hits - 2)}[reward]
    _, rewards, _ = play(CacheEnv(small(changes), reward=reward))
    assert np.mean(rewards) == pytest.approx(expected, rel=0.015)


def test_periods_without_requests_do_not_bias_the_mean():
    _, rewards, infos = play(CacheEnv(small({"topology.cache": 0, "workload.rate": 1}), period="200ms"))
    asked = [number for number, info in enumerate(infos) if info["requests"]]
    assert 0 < len(asked) < len(infos) / 2
    assert set(rewards[asked[0] :]) == {-3}


def test_filling_in_a_period_without_requests_is_charged_to_the_next_request():
    _, rewards, infos = play(CacheEnv(small({"workload.rate": 1}), period="100ms"))
    assert infos[0]["fill_bytes"] and not infos[0]["requests"]
    charged = sum(reward * info["requests"] for reward, info in zip(rewards, infos, strict=True))
    assert charged == pytest.approx(-total(infos, "total_link_cost"))


CASES = {
    "plain": {},
    "instant plans": {"controller": {"plan_time": "0s", "delay": "0s"}},
    "slow plans": {"controller.plan_time": "1.7s"},
    "reports that arrive after the duration": {"controller.delay": "1.3s"},
    "closed loops": {"workload": {"arrivals": "closed", "think": "50ms"}},
    "loss and sizes": {"topology.link.loss": "5%", "catalogue.size": {"min": "200B", "max": "3kB"}},
    "small tables": {"topology.switch.entries": 12},
    "events": {
        "events": [
            {"at": "1s", "link_down": ["a", "b"]},
            {"at": "1.5s", "cache": {"router": "c", "size": 1}},
            {"at": "2.2s", "controller_down": True},
            {"at": "2.4s", "controller_up": True},
        ]
    },
    "failover": {"controller.at": ["a", "c"], "events": [{"at": "1.3s", "controller_down": "a"}]},
}


@pytest.mark.parametrize("period", ["300ms", "2s"])
@pytest.mark.parametrize("case", CASES)
def test_a_policy_as_a_strategy_gives_the_very_run_that_it_gave_as_an_agent(case, period):
    scenario = cachebed.Scenario(RING).with_values(CASES[case])
    _, _, infos = play(CacheEnv(scenario, period), reactive, seed=7)
    entry = {"use": Reactive, "replan": period}
    result = simulated(scenario.with_values({"seed": 7, "strategies": {"policy": entry}}))
    played, ran = infos[-1]["summary"].to_dict(), result.summary.to_dict()
    assert played["bytes"]["fill"] > 0
    assert played == ran | {"recovery": []}


def test_an_episode_warns_if_the_agent_has_stood_in_for_two_controllers():
    changes = {"controller.at": ["c1", "c2"], "events": [{"at": "1s", "link_down": ["c1", "c2"]}]}
    _, rewards, infos = play(CacheEnv(small(changes | {"workload.consumers": ["c2"]})))
    assert len(rewards) == 10
    assert infos[-1]["summary"].warnings[-1].startswith("Two controllers planned in one period")


def test_the_periods_add_up_to_the_summary():
    _, _, infos = play(CacheEnv(small({"duration": "5.3s", "topology.link.loss": "5%"}), "2s"), reactive)
    summary = infos[-1]["summary"]
    assert [info["time"] for info in infos] == [2, 4, 5.3]
    assert total(infos, "requests") == summary.requests.issued
    assert total(infos, "total_link_cost") / total(infos, "requests") == pytest.approx(summary.link_cost)
    assert total(infos, "total_delay_ms") / total(infos, "requests") == pytest.approx(summary.delay_ms.mean)
    assert total(infos, "hit_bytes") / total(infos, "asked_bytes") == summary.hit_ratio
    assert total(infos, "fill_bytes") == summary.bytes.fill


def test_the_agent_acts_in_the_warm_up_and_is_told_when_that_is_over():
    _, _, infos = play(CacheEnv(cachebed.Scenario(RING)))
    assert [info["measured"] for info in infos] == [False, False, True, True, True, True]
    assert infos[0]["fill_bytes"] == total(infos, "fill_bytes") > 0


def test_filling_takes_time():
    changes = {"topology.cache": 20, "topology.routers.c2.cache": 0, "controller.plan_time": "2.5s"}
    _, rewards, _ = play(CacheEnv(small(changes), reward="hit_ratio"))
    assert rewards[:2] == [0, 0] and 0 < rewards[2] < 1 and set(rewards[3:]) == {1}


def test_an_observation_has_what_was_reported_and_nothing_sooner():
    scenario = small({"duration": "6s", "controller.report_period": "2s"})
    observations, _, _ = play(CacheEnv(scenario))
    (result,) = cachebed.run(scenario, backend="sim")
    user, server = (scenario.network.index[name] for name in ("user", "server"))
    expected = np.zeros((4, 20))
    for row in result.rows("requests"):
        expected[user, row["content"] - 1] += row["issued_s"] < 2
    before, seen, after = observations[:3]
    assert not before["requests"].any() and not after["requests"].any()
    assert (seen["requests"] == expected).all()
    assert seen["rates"] == pytest.approx(expected / 2, rel=0.02)
    assert seen["held"].sum(axis=1).tolist() == seen["capacities"].tolist()
    assert set(seen["to_origin"][user]) == {seen["distances"][user, server]} == {3}


def test_steps_go_on_without_a_controller_and_their_actions_come_to_nothing():
    events = [{"at": "2.5s", "controller_down": True}, {"at": "5.5s", "controller_up": True}]
    random = np.random.default_rng(1)
    observations, _, infos = play(CacheEnv(small({"events": events})), lambda _: random.random((4, 20)))
    asked = [True] + [info["asked"] for info in infos[:-1]]
    assert asked == [True] * 3 + [False] * 4 + [True] * 3
    assert [info["fill_bytes"] > 0 for info in infos] == asked
    assert not any(each["requests"].any() for each in observations[2:6])


@pytest.mark.parametrize("reward", ["link_cost", "hit_ratio", "delay"])
def test_failed_requests_earn_less_than_any_that_complete(reward):
    scenario = small({"topology.cache": 1, "events": [{"at": "3s", "link_down": ["user", "c1"]}], "duration": "6s"})
    observations, rewards, infos = play(CacheEnv(scenario.with_values({"workload.retries": 0}), reward=reward))
    assert infos[-1]["failed"] == infos[-1]["requests"] > 0
    assert rewards[-1] == {"link_cost": -3, "hit_ratio": 0, "delay": -10_000}[reward] < min(rewards[1:3])
    assert set(observations[-1]["to_origin"][scenario.network.index["user"]]) == {-1}


def test_a_seed_repeats_its_episodes_and_each_reset_without_one_draws_another():
    def episodes(seed):
        env = CacheEnv(small({"duration": "2s", "seed": 5}))
        return [play(env, seed=each)[1] for each in (seed, None, None)]

    first, second, third = episodes(None)
    assert first != second != third != first
    assert episodes(5) == [first, second, third] != episodes(6)


def test_a_seed_that_would_draw_other_routers_keeps_the_network_and_says_so():
    topology = {"generator": {"use": "nccm", "intensity": 0.0007, "alpha": 0.9, "mu": 0.9}, "cache": 2}
    scenario = cachebed.Scenario({"duration": "2s", "topology": topology, "catalogue": {"contents": 10}})
    assert scenario.with_values({"seed": 2}).network.names != scenario.network.names
    env = CacheEnv(scenario)
    (_, own, _), (_, other, infos) = play(env), play(env, seed=2)
    assert own != other
    assert "network and the catalogue of seed 1" in infos[-1]["summary"].warnings[0]


def test_an_agent_may_overwrite_its_observations_and_its_last_action():
    scores = np.empty((5, 30))

    def careless(observation):
        scores[:] = reactive(observation)
        for values in observation.values():
            values[:] = 0
        return scores

    env = CacheEnv(cachebed.Scenario(RING))
    assert data_equivalence(play(env, careless, 1)[1], play(env, reactive, 1)[1], exact=True)


def test_a_files_own_strategies_are_not_read(tmp_path):
    (path := tmp_path / "mine.yaml").write_text("topology: {name: abilene}\nstrategies: {mine: ./absent.py:Mine}\n")
    assert CacheEnv(path).action_space.shape[0] == 11


@pytest.mark.parametrize(
    ("changes", "arguments", "complaint"),
    [
        ({}, {"reward": "hit-ratio"}, "no reward 'hit-ratio'.*hit_ratio"),
        ({}, {"period": "soon"}, "period: .*soon"),
        ({}, {"period": "0s"}, "period: .*least is 1ms"),
        ({"controller": {"at": ["c1", "c2"], "planning": "domains"}}, {}, "controller.planning: each domain"),
        ({"controller.plan_time": "measured"}, {}, "controller.plan_time: a measured plan"),
        ({"events": [{"at": "1s", "strategy": "lce"}]}, {}, "events.0.strategy: the agent"),
        ({"topology.routers.user.http": 8080}, {}, "cannot join a simulation"),
    ],
)
def test_what_no_agent_could_play_is_refused(changes, arguments, complaint):
    scenario = small(changes)
    with pytest.raises(cachebed.InputError, match=complaint):
        CacheEnv(scenario, **arguments)


def test_a_wrong_action_is_refused_and_the_episode_goes_on():
    env = CacheEnv(small({"duration": "2s"}))
    with pytest.raises(ResetNeeded):
        env.step(np.zeros((4, 20)))
    env.reset()
    for action in (np.zeros(80), np.full((4, 20), np.nan), "best", [[1], [1, 2]]):
        with pytest.raises(cachebed.InputError, match="score"):
            env.step(action)
    assert [env.step(np.zeros((4, 20)))[3] for _ in range(2)] == [False, True]
    with pytest.raises(ResetNeeded):
        env.step(np.zeros((4, 20)))


def test_a_plug_ins_error_reaches_the_agent_with_its_line():
    class Broken(cachebed.Transport):
        def on_data(self, rtt, congested):
            raise KeyError("window")

    env = CacheEnv(small({"transport": {"use": Broken}}))
    with pytest.raises(cachebed.RunError, match=r"line \d+, in on_data: KeyError"):
        play(env)
    with pytest.raises(ResetNeeded):
        env.step(np.zeros((4, 20)))


def test_an_episode_that_is_abandoned_leaves_no_thread():
    before = set(threading.enumerate())
    closed, dropped = CacheEnv(small()), CacheEnv(small())
    for env in (dropped, closed, closed):
        env.reset()
    threads = set(threading.enumerate()) - before
    closed.close()
    del dropped
    gc.collect()
    for thread in threads:
        thread.join(60)
    assert threads and not any(thread.is_alive() for thread in threads)


def test_without_gymnasium_the_error_names_the_extra():
    script = "import sys, cachebed; sys.modules['gymnasium'] = None; from cachebed import *; cachebed.gym.CacheEnv"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert done.stderr.endswith("cachebed.gym needs Gymnasium: pip install 'cachebed[gym]'\n")
