"""The report and the printed comparison of runs with viewers, and with parts that start and stop."""

import csv
import html
import re

import numpy as np
import pytest
from harness import small
from viewing import viewing

import cachebed
from cachebed.cli.comparison import print_comparison
from cachebed.report.build import write_report
from cachebed.report.data.metrics import title
from cachebed.report.data.study import metrics_of
from cachebed.report.data.viewing import viewings

CROWD = "<b>crowd"
RULE = """
import cachebed

class Turns(cachebed.BitrateRule):
    def choose(self):
        return self.player.segment // 3 % 3
"""


def words(page):
    text = re.sub(r"<(svg|style).*?</\1>", "", page.read_text(), flags=re.DOTALL)
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", text)).split())


def first_row(out):
    with (out / "report.csv").open() as file:
        return next(csv.DictReader(file))


@pytest.fixture(scope="module")
def watched(tmp_path_factory):
    """The rule's file is gone before the report is written."""
    out = tmp_path_factory.mktemp("watched")
    (rule := out / "turns.py").write_text(RULE)
    scenario = viewing({"topology.link.rate": "300kbit"}, rule=f"{rule}:Turns", viewers=2, startup="3s")
    (result,) = cachebed.run(scenario, backend="sim", out=out)
    rule.unlink()
    write_report(out)
    return out, result


@pytest.fixture(scope="module")
def crowded(tmp_path_factory):
    """A crowd asks for contents that the caches lack, and LFU's old counts keep those out for a while."""
    out = tmp_path_factory.mktemp("crowded")
    usual = {"rate": 20, "consumers": ["user"], "contents": {"min": 1, "max": 5}, "zipf": 0}
    crowd = usual | {"name": CROWD, "start": "30s", "stop": "60s", "rate": 100, "contents": {"min": 6, "max": 10}}
    changes = {"duration": "70s", "workload": [usual, crowd], "strategies": {"lru": {}, "lfu": {}}}
    results = cachebed.run(small(changes), backend="sim", out=out)
    write_report(out, y=[f"parts.{CROWD}.hit_ratio"])
    return out, results


def test_a_report_has_what_viewers_saw_without_their_rules_code(watched):
    out, result = watched
    seen, text = result.summary.video, words(out / "report.html")
    assert f"none {seen.bitrate_bps / 1000:,.0f} {seen.stall_share:.4f} {seen.startup_ms:,.0f}" in text
    assert "2 video viewers at each, under the rule turns.py:Turns" in text
    assert float(first_row(out)["video.switches_per_minute"]) == seen.switches_per_minute
    drawn = {path.stem for path in (out / "figures").iterdir()}
    assert drawn >= {"time-bitrate", "time-buffer", "time-bitrate-one-viewer", "time-buffer-one-viewer"}


def test_the_curves_of_a_viewer_add_up_to_its_players_own_account(watched):
    _, result = watched
    times = np.arange(50.0005, 200, 0.001)
    for curves, row in zip(viewings(result), result.rows("viewers"), strict=True):
        bitrate, buffer = curves.at(times)
        assert row["stalled_s"] > 5
        assert (bitrate == 0).sum() / 1000 == pytest.approx(row["stalled_s"], abs=0.02)
        assert bitrate[bitrate > 0].mean() == pytest.approx(row["bitrate_bps"], rel=1e-3)
        assert np.diff(buffer)[bitrate[1:] > 0].min() == pytest.approx(-0.001)


def test_a_crowds_start_has_each_strategys_time_to_recover_and_a_mark(crowded):
    out, (lru, lfu) = crowded
    assert lru.summary.recovery[0].seconds == 0
    # A new content gains 20 - 4 requests a second on an old one's 120. The last of five takes somewhat longer.
    assert 120 / 16 <= (seconds := lfu.summary.recovery[0].seconds) <= 12
    assert f"1. At 30 s, {CROWD} starts at once {seconds:.1f} 2. At 60 s, {CROWD} stops" in words(out / "report.html")
    assert f"(1) {CROWD} starts" in html.unescape((out / "figures" / "time-hit-ratio.svg").read_text())


def test_parts_have_a_table_and_metrics_of_their_own(crowded):
    out, (lru, _) = crowded
    usual, crowd = lru.summary.parts
    assert f"{CROWD} lru {crowd.issued:,} 100% {crowd.hit_ratio:.3f}" in words(out / "report.html")
    assert CROWD not in (out / "report.html").read_text()
    assert float(first_row(out)["parts.0.delay_ms.p95"]) == usual.delay_ms.p95
    assert title("parts.a.b.delay_ms.mean") == "Mean delay (ms), a.b"


def test_the_printed_comparison_shows_only_what_applies(watched, crowded, capsys):
    def printed(results):
        print_comparison(results, [])
        text = capsys.readouterr().out
        return {word for word in ("stall", f"{CROWD}: lfu", "stale") if word in text}

    assert printed([watched[1]]) == {"stall"}
    assert printed(crowded[1]) == {f"{CROWD}: lfu"}
    assert printed(cachebed.run(small({"catalogue.updates": "1s"}), backend="sim")) == {"stale"}
    assert not any(key.startswith("video") for key in metrics_of(crowded[1][0].summary))
