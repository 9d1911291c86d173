from harness import small

from cachebed.backends.emulator.host.capacity_estimate import overload


def experiment(changes):
    return small(changes)._resolved.experiment("lce")


def test_traffic_is_weighed_against_the_cores():
    busy = experiment({"workload.rate": 1000})  # Each request crosses three links, both ways.
    assert overload(busy, 2, 10**9) is None
    assert "6,000 packets a second cross links, and 1 core carries about 5,000" in overload(busy, 1, 10**9)


def test_routers_are_weighed_against_the_memory():
    assert overload(experiment({}), 1, 180 * 10**6) is None
    warning = overload(experiment({}), 1, 10**8)
    assert "4 routers need about 0.18 GB" in warning and "packets" not in warning
