"""Gilbert-Elliott loss."""

from itertools import groupby
from statistics import mean

import pytest
from harness import small, summary

import cachebed
from dataplane.face.gilbert_elliott import GilbertElliott
from topologies.network import Link


@pytest.mark.parametrize(("loss", "burst"), [(0.02, 5), (0.3, 1), (0.6, 2.5)])
def test_the_chain_has_its_loss_and_its_mean_burst(loss, burst):
    chain, link = GilbertElliott(1, "a", "b"), Link(loss=loss, burst=burst)
    fates = [chain.loses(link) for _ in range(300_000)]
    assert mean(fates) == pytest.approx(loss, rel=0.08)
    assert mean(len(list(run)) for lost, run in groupby(fates) if lost) == pytest.approx(burst, rel=0.08)


def test_no_loss_ends_a_burst():
    chain = GilbertElliott(1, "a", "b")
    assert chain.loses(Link(loss=1, burst=1000))
    assert not chain.loses(Link(loss=0, burst=1000))


def test_bursts_too_short_for_the_loss_are_refused():
    with pytest.raises(cachebed.InputError, match="burst of at least 4"):
        summary(small({"topology.link": {"loss": "80%", "burst": 2}}))


@pytest.mark.parametrize("backend", ["sim", pytest.param("emu", marks=pytest.mark.emulation)])
def test_each_back_end_loses_the_frames_that_the_chain_says(backend, tmp_path):
    link = Link(loss=0.1, burst=4)
    scenario = small(
        {"duration": "2s", "workload.rate": 100, "topology.link": {"loss": "10%", "burst": 4, "delay": "5ms"}}
    )
    (result,) = cachebed.run(scenario.with_values({"workload.retries": 0}), backend=backend, out=tmp_path)
    assert result.summary.packets.lost > 0
    for row in result.rows("links"):
        chain = GilbertElliott(1, row["source"], row["target"])
        assert row["lost"] == sum(chain.loses(link) for _ in range(row["frames"]))
