import pytest
from harness import small

from cachebed.workload.requests import stream


@pytest.mark.parametrize("copies", [1, 2, 4])
def test_origins_drawn_in_bulk_are_those_drawn_one_by_one(copies):
    names = ["user", "c1", "c2", "server"]
    catalogue = small({"catalogue.origins": names, "catalogue.copies": copies})._resolved.catalogue
    random = stream(1, "origins")
    for content in catalogue.contents:
        assert catalogue.origins(content) == tuple(names[at] for at in sorted(random.choice(4, copies, replace=False)))
