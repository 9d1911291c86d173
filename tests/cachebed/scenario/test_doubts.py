import pytest

import cachebed
from cachebed.scenario.reading.document import parse
from cachebed_base.errors import InputError
from tests.support.harness import summary

PAIR = {"links": [{"between": ["a", "b"]}]}


def scenario(topology=PAIR, **workload):
    sections = {
        "catalogue": {"origins": ["b"]},
        "workload": {"consumers": ["a"], **workload},
        "strategies": {"lce": {}},
    }
    return cachebed.Scenario({"topology": topology, **sections, **({} if "trace" in workload else {"duration": "1s"})})


def warnings(*topology, **workload):
    return " ".join(scenario(*topology, **workload)._resolved.warnings)


def test_a_guess_about_a_topology_reaches_the_summary_until_a_key_settles_it(tmp_path):
    (path := tmp_path / "links.csv").write_text("from,to,delay\na,b,20\n")
    assert "links.csv: 'delay' has no unit" in summary(scenario({"file": path})).warnings[0]
    assert not warnings({"file": path, "link": {"delay": "1ms"}})
    settled = scenario({"file": path, "units": {"delay": "us"}})._resolved
    assert (settled.network.links["a", "b"].delay, settled.warnings) == (2e-5, ())
    assert parse(settled.text("lce"), "")[0]["topology"]["units"] == {"delay": "us"}


def test_a_trace_given_as_a_topology_is_pointed_out(tmp_path):
    (path := tmp_path / "file").write_text("a b\n" * 30)
    assert "looks like a trace" in warnings({"file": path})


def test_a_doubt_about_times_does_not_matter_beside_a_rate(tmp_path):
    (path := tmp_path / "log.csv").write_text("time,url,n\n0,a,2\n500,b,1\n1000,a,1\n")
    assert "workload.trace.time_unit" in warnings(trace={"file": path})
    assert not warnings(trace={"file": path}, rate=5)
    run = summary(scenario(trace={"file": path, "time_unit": "ms", "columns": {"count": "n"}}))
    assert (run.requests.issued, run.warnings) == (4, ())


def test_times_too_large_for_seconds_are_not_replayed_as_such(tmp_path):
    (path := tmp_path / "log.csv").write_text("time,url\n5635910561729,a\n5635910564749,a\n")
    with pytest.raises(InputError, match=r"too large for seconds.*time_unit"):
        scenario(trace={"file": path})
    assert scenario(trace={"file": path, "time_unit": "us"})._resolved.workload.duration < 1


def test_a_sample_shrinks_the_catalogue_and_the_run(tmp_path):
    (path := tmp_path / "ids").write_text("".join(f"{name}\n" for name in range(200)) * 2)
    sampled = scenario(trace={"file": path, "sample": "25%"}, rate=100)
    contents = len(sampled._resolved.catalogue.contents)
    assert contents == pytest.approx(50, abs=18)
    assert summary(sampled).requests.issued == 2 * contents


def test_a_link_that_is_listed_twice_keeps_the_later_values_with_a_warning():
    twice = {"links": [{"between": ["a", "b"], "delay": "10ms"}, {"between": ["b", "a"], "delay": "50ms"}]}
    assert "listed twice" in warnings(twice)
    assert scenario(twice)._resolved.network.links["a", "b"].delay == 0.05


@pytest.mark.parametrize(("loss", "warned"), [(1, True), ({"min": 0, "max": 1}, True), ("100%", False), (0.5, False)])
def test_a_bare_loss_of_one_is_pointed_out(loss, warned):
    assert ("a bare 1 means 100%" in warnings(PAIR | {"link": {"loss": loss}})) == warned
