import numpy as np
import pytest

from controller.api.demand import Demand
from controller.api.forecast import Forecast
from controller.plan_time import billing
from dataplane.control.messages import Report
from dataplane.core.catalogue import Catalogue
from topologies.network import Network, Node


def zipf(contents, routers=10, apart=0, groups=10):
    """Return each router's shares. Each group's ranking is shifted by `apart` from the last one's."""
    shares = 1 / np.arange(1, contents + 1)
    return np.array([np.roll(shares / shares.sum(), apart * (router % groups)) for router in range(routers)])


class Listener:
    """Feeds a forecast one round of Poisson counts a second."""

    def __init__(self, routers, contents, cache=10):
        self.network = Network({str(number): Node(cache=cache) for number in range(routers)}, {})
        self.catalogue = Catalogue([0] + [1] * contents, [0] * (contents + 1), (("0",),))
        self.forecast, self.random, self.now = Forecast(self.network, self.catalogue, 1, 1), np.random.default_rng(1), 0

    def reports(self, counts):
        self.now += 1
        own = ({int(content) + 1: int(each[content]) for content in np.flatnonzero(each)} for each in counts)
        return [(str(router), Report(self.now - 1, self.now, each)) for router, each in enumerate(own)]

    def hear(self, rates, seconds=1):
        for _ in range(seconds):
            self.forecast.advance(self.reports(self.random.poisson(rates)))
        return self.forecast

    def error(self, rates):
        """Return the share of the requests that the forecast puts in the wrong place."""
        return np.abs(self.forecast.rates(self.catalogue.contents) - rates).sum() / rates.sum() / 2


@pytest.mark.parametrize("rate", [1, 20, 300])
def test_routers_that_are_alike_pool_their_counts_and_remember_long(rate):
    listener = Listener(10, 100)
    assert listener.hear(rate * zipf(100), 100).seconds > 80
    assert listener.error(rate * zipf(100)) < 0.025 + 5 / (1000 * rate) ** 0.5


@pytest.mark.parametrize("routers", [10, 500])
def test_routers_that_differ_keep_their_own_rates(routers):
    listener, rates = Listener(routers, 100), 40 * zipf(100, routers, apart=10)
    listener.hear(rates, 30)
    assert listener.error(rates) < 0.12


def test_routers_borrow_counts_from_those_with_their_taste():
    listener, rates = Listener(10, 500), 10 * zipf(500, apart=100, groups=2)
    listener.hear(rates, 30)
    alone = np.abs(listener.random.poisson(30 * rates) / 30 - rates).sum() / rates.sum() / 2
    assert listener.error(rates) < 0.65 * alone


def test_a_single_request_in_a_long_tail_is_mostly_luck():
    listener = Listener(10, 50_000)
    forecast = listener.hear(20 * zipf(50_000), 10)
    once = np.array([content for content, count in forecast.counts().items() if count == 1])
    assert forecast.rates(once).sum() == pytest.approx(20 * zipf(50_000)[:, once - 1].sum(), rel=0.35)


@pytest.mark.parametrize(("rate", "seconds"), [(1, 100), (20, 10), (300, 5)])
def test_a_shift_in_popularity_is_followed_and_then_remembered_long(rate, seconds):
    listener, after = Listener(10, 100), rate * zipf(100)[:, ::-1]
    listener.hear(rate * zipf(100), 100)
    listener.hear(after, seconds)
    assert listener.error(after) < 0.17
    assert listener.hear(after, 5 * seconds).seconds > 4 * seconds


def test_a_router_that_falls_silent_is_soon_expected_to_stay_so():
    listener = Listener(2, 100)
    listener.hear(100 * zipf(100, 2), 100)
    assert listener.hear([[0], [100]] * zipf(100, 2), 60).router_rates() == pytest.approx([0, 100], abs=6)


@pytest.mark.parametrize("rate", [2, 300])
@pytest.mark.parametrize("apart", [0, 50])
def test_steady_demand_is_never_taken_for_drifting(rate, apart):
    listener = Listener(4, 500)
    assert all(listener.hear(rate * zipf(500, 4, apart)).steady for _ in range(120))


def test_drifting_demand_is_noticed():
    listener = Listener(4, 500)
    verdicts = [listener.hear(25 * np.roll(zipf(500, 4), now // 4 * 7, axis=1)).steady for now in range(120)]
    assert not any(verdicts[10:])


def test_counts_are_sparse_only_while_many_contents_were_asked_for_once():
    listener = Listener(1, 500)
    found = [listener.hear(500 * zipf(500, 1)).sparse for _ in range(20)]
    assert (found[0], found[3], found[-1]) == (False, True, False)


@pytest.mark.parametrize(("routers", "contents", "rate"), [(2, 1, 2), (20, 1, 2), (300, 40, 0.3), (10, 400, 10)])
def test_requests_are_in_step_only_if_most_routers_report_the_same(routers, contents, rate):
    apart, together = Listener(routers, contents), Listener(routers, contents)
    assert not apart.hear(rate * zipf(contents, routers), 50).in_step
    for _ in range(50):
        together.forecast.advance(together.reports([together.random.poisson(rate * zipf(contents, 1)[0])] * routers))
    assert together.forecast.in_step


def test_a_forecast_that_is_first_used_late_begins_with_the_window():
    listener = Listener(2, 3)
    demand = Demand("01", 10, 0, lambda: listener.forecast)
    assert not listener.forecast.rates([1, 2]).any()
    for _ in range(30):
        demand.advance(listener.reports([[1, 0, 4], [0, 0, 5]]), listener.now)
    assert (demand.forecast.heard, demand.forecast.contents()) == (100, [3, 1])
    demand.advance(listener.reports([[1, 0, 4], [0, 0, 5]]), listener.now)
    assert demand.forecast.heard == 110
    assert demand.forecast.router_rates() == pytest.approx([5, 5])


def test_small_caches_do_not_make_the_routers_rates_noisy():
    listener = Listener(10, 100, cache=1)
    assert listener.hear(5 * zipf(100), 100).router_rates().std() < 0.5


def test_for_a_router_a_count_that_fades_before_the_copy_goes_weighs_less():
    listener = Listener(4, 500)
    for now in range(60):
        forecast = listener.hear(25 * np.roll(zipf(500, 4), 50 * now, axis=1))
    assert 0.1 < forecast.weights()[0][1] / forecast._all[1] < 0.3


def test_weights_follow_a_demand_that_turns_from_drifting_to_steady_and_back():
    listener, verdicts = Listener(4, 500), []
    for step in (7, 0, 7):
        for now in range(200 if step == 0 else 40):
            listener.hear(50 * np.roll(zipf(500, 4), now // 2 * step, axis=1))
        verdicts.append(listener.forecast.steady)
    assert verdicts == [False, True, False]


def test_memories_that_routers_mirror_do_not_start_again():
    listener = Listener(10, 100)
    listener.hear(20 * zipf(100), 30).mirrored = True
    forecast = listener.hear(20 * zipf(100)[:, ::-1], 30)
    assert sum(forecast.counts().values()) == pytest.approx(forecast.heard, rel=0.02)


def test_requests_in_step_are_one_piece_of_evidence_at_their_full_rate():
    listener = Listener(10, 100)
    for _ in range(50):
        listener.forecast.advance(listener.reports([listener.random.poisson(10 * zipf(100, 1)[0])] * 10))
    assert listener.forecast.requests == pytest.approx(500, rel=0.15)
    assert listener.forecast.rates(listener.catalogue.contents).sum(axis=1) == pytest.approx([10] * 10, rel=0.15)


def flips(verdicts):
    return int(np.count_nonzero(np.diff(verdicts)))


def test_a_slight_drift_counts_as_steady_and_one_near_the_limit_does_not_flap():
    def verdicts(share):
        listener = Listener(4, 500)
        rates = ((1 - share) * zipf(500, 4) + share * np.roll(zipf(500, 4), 37 * now, axis=1) for now in range(150))
        return [listener.hear(100 * each).steady for each in rates][30:]

    assert all(verdicts(0.05))
    assert max(flips(verdicts(share)) for share in (0.09, 0.1, 0.11, 0.12)) <= 1


def test_sparseness_near_its_limit_does_not_flap():
    listener = Listener(1, 10**5)
    rates = np.concatenate([zipf(10, 1)[0] * 95, np.full(10**5 - 10, 5.1e-5)])[None]
    assert flips([listener.hear(rates).sparse for _ in range(150)]) == 1


def test_very_many_routers_are_not_compared_with_each_other():
    listener = Listener(500, 100)
    listener.hear(10 * zipf(100, 500, apart=10), 3)
    with billing() as bill:
        listener.forecast.rates(listener.catalogue.contents)
    assert not bill.seconds
