"""Other people's files, where they are at hand, give the figures that their makers' descriptions imply."""

import pytest

from cachebed.cli.file_facts import file_facts
from cachebed_base.errors import InputError
from tests.support.harness import SHARED

FIELD = SHARED / "corpus" / "field"
pytestmark = pytest.mark.skipif(not FIELD.exists(), reason="the files are not part of the project")


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("OLTP-head.lis", {"requests": 5000, "distinct_objects": 3146}),
        ("kv_traces_1.csv", {"requests": 691, "distinct_objects": 52, "seconds": 8}),
        ("amazon_cloudfront_web.log", {"requests": 1, "object_bytes": 182}),
        ("caddy_json.log", {"requests": 3}),
        ("s3.log", {"requests": 1, "object_bytes": 368}),
        ("web07.txt.xz", {"requests": 76118, "distinct_objects": 20484}),
        ("Abilene.graph", {"nodes": 11, "links": 14, "delay_ms": {"min": 0.443, "max": 3.68}}),
        ("topo-2node-loss10.txt", {"loss": pytest.approx({"min": 0.0757, "max": 0.0757}, abs=1e-4)}),
        ("fat_k4_100G_OS2.txt", {"nodes": 52, "links": 64, "rate_bps": {"min": 1e11, "max": 1e11}}),
        ("singleap-topology.conf", {"nodes": 3, "links": 2, "delay_ms": {"min": 10, "max": 10}}),
        ("geant.ned", {"nodes": 22, "links": 37}),
        ("topo.mn", {"nodes": 11, "links": 12}),
        ("topology.dot", {"nodes": 16, "components": 1}),
        ("ashiip.txt", {"nodes": 997, "components": 1}),
    ],
)
def test_a_file_gives_its_known_figures(name, expected):
    found = file_facts(FIELD / name, None, [])
    assert {key: found[key] for key in expected} == expected


def test_a_radio_network_is_refused_as_one():
    with pytest.raises(InputError, match="Wi-Fi topology"):
        file_facts(FIELD / "adhoc-topology.conf", None, [])
