import csv
import io
from random import Random

from cachebed.results.request_rows import Ended, RequestRows
from dataplane.core.outcomes import Outcome

ROUTERS = ["a", "Zürich", 'with, "marks"', "東京"]


def test_a_block_is_written_as_python_would_write_each_row():
    random = Random(1)

    def whole():
        return random.randrange(10 ** random.randrange(10))

    def seconds():
        return random.choice([0.0, 1.0, random.random() * 10 ** random.randint(-8, 6), -0.002])

    for count in (1, 500):
        outcomes = [
            Outcome(
                number,
                random.choice(ROUTERS),
                whole(),
                whole(),
                seconds(),
                seconds(),
                status,
                *counts[:4],
                False,
                False,
                *counts[4:7],
            )
            for number in random.sample(range(10**9), count)
            for status, counts in [(random.choice(["completed", "timeout", "loop"]), [whole() for _ in range(7)])]
        ]
        lines = RequestRows(ROUTERS).lines(Ended(outcomes, {name: at for at, name in enumerate(ROUTERS)}), 1.0)
        for line, it in zip(csv.reader(io.StringIO(lines.decode())), sorted(outcomes), strict=True):
            times = f"{it.issued:.6f}", f"{1000 * it.delay:.4f}"
            assert line == list(map(str, (*it[:4], *times, *it[6:11], int(it.issued >= 1), *it[13:16], 0)))
