import runpy

import pytest
from harness import EXAMPLES


def test_the_study_draws_its_figure_and_free_room_closes_the_gap_to_the_objective(tmp_path, capsys):
    study = runpy.run_path(str(EXAMPLES / "papers" / "nccm_packets.py"))
    study["ROUNDS"] |= {"burst": 1, "poisson": 1}
    study["CACHES_MB"][:] = [200]
    study["DELIVERY"]["coding"] = "deterministic"
    for label in set(study["STRATEGIES"]) - {"nccm", "g-cache, nearest", "lfu"}:
        del study["STRATEGIES"][label]
    study["study"](range(7, 8), tmp_path)
    printed = capsys.readouterr().out
    full, roomy = (float(printed.split(label)[1].split()[0]) for label in ("its placement", "with free room"))
    assert full > 5
    assert roomy == pytest.approx(0)
    assert printed.count("lfu") == 3
    assert (tmp_path / "nccm-packets-cache-size.svg").exists()
