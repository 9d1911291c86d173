"""Mixtures of link values, and fixed demands."""

from collections import Counter

import numpy as np
import pytest
from harness import example, small

import cachebed
from cachebed.workload.requests import popularity_at
from cachebed_base.errors import InputError


def lossy(changes=None):
    return example("papers/lossy", changes)._resolved


def test_links_are_good_or_bad_in_their_shares_and_alike_both_ways():
    links = lossy({"topology.generator.routers": 1000}).network.links
    assert all(link.loss == links[b, a].loss for (a, b), link in links.items())
    losses = np.array([link.loss for link in links.values()])
    good, bad = losses[losses < 0.1], losses[losses > 0.1]
    assert len(bad) / len(losses) == pytest.approx(0.3, abs=0.04)
    assert (good.min(), good.max(), bad.min(), bad.max()) == pytest.approx((0.01, 0.05, 0.25, 0.3), abs=0.001)


def test_the_seed_decides_links_and_demands():
    first, again, other = (lossy({"seed": seed}) for seed in (1, 1, 2))
    assert (first.network, first.workload) == (again.network, again.workload)
    assert first.network.links != other.network.links
    assert first.workload.classes[0].demands != other.workload.classes[0].demands


def test_a_stored_scenario_draws_the_same(tmp_path):
    (tmp_path / "stored.yaml").write_text(lossy().text("pga-0"))
    stored = cachebed.Scenario.load(tmp_path / "stored.yaml")._resolved
    assert (stored.network, stored.workload) == (lossy().network, lossy().workload)


def test_each_demand_asks_once_a_second():
    workload = lossy({"duration": "1000s"}).workload
    (traffic,) = workload.classes
    requests = np.concatenate(list(workload.blocks()))
    demands = Counter((router, c) for router, own in zip(traffic.consumers, traffic.demands, strict=True) for c in own)
    asked = Counter(zip(requests["router"].tolist(), requests["content"].tolist(), strict=True))
    assert demands.total() == 100
    assert {pair: count / 1000 for pair, count in asked.items()} == pytest.approx(dict(demands), rel=0.12)
    router = traffic.consumers[3]
    assert popularity_at(traffic, router).tolist() == [demands[router, content] / 10 for content in range(1, 11)]


def test_demands_are_drawn_by_popularity():
    (traffic,) = lossy({"workload.demands": 5000, "workload.contents": {"min": 3, "max": 6}}).workload.classes
    weights = np.arange(1, 5) ** -0.8
    assert {content for own in traffic.demands for content in own} == {3, 4, 5, 6}
    assert traffic.popularity() == pytest.approx(weights / weights.sum(), abs=0.01)


def mix(**second):
    return {"mix": [{"share": "70%", "min": 0, "max": 0}, {"share": "30%", "min": "1%", "max": "2%", **second}]}


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"topology.link.loss": mix(share="20%")}, "add up to 90%"),
        ({"topology.link.loss": mix(min="3%")}, "3% is more than the max"),
        ({"topology.link.loss": mix(max="200%")}, r"mix.*200%"),
        ({"topology.link.cost": mix(min=-1, max=2)}, r"mix.*-1"),
        ({"topology.link.loss": mix(shar=1)}, "Did you mean 'share'"),
        ({"topology.link.loss": {**mix(), "min": 0}}, "unknown key 'min'"),
        ({"topology.link.loss": {"mix": []}}, "at least 1"),
        ({"workload.demands": 0}, "demands"),
        ({"workload.demands": 3, "workload.arrivals": "burst"}, "in a burst"),
    ],
)
def test_bad_values_are_explained(changes, complaint):
    with pytest.raises(InputError, match=complaint):
        small(changes)._resolved  # noqa: B018
