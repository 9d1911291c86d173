"""A scenario of video for the tests."""

import cachebed

CHUNK = 8000
PAYLOAD = CHUNK / cachebed.frame_sizes(CHUNK)[1]
"""The share of a link's rate that carries video."""


def viewing(changes=None, **player):
    """Return a scenario of one viewer behind 200 kbit/s. Low rates and large chunks keep it quick."""
    data = {
        "duration": "200s",
        "warmup": "50s",
        "topology": {
            "links": [{"between": ["home", "o"]}],
            "link": {"rate": "200kbit", "delay": "10ms", "queue": "9s"},
        },
        "catalogue": {
            "origins": ["o"],
            "chunk_size": CHUNK,
            "video": {"titles": 5, "length": "600s", "segment": "2s", "bitrates": ["64kbit", "128kbit", "320kbit"]},
        },
        "workload": {"consumers": ["home"], "app": {"use": "video", **player}},
        "strategies": {"none": {}},
    }
    return cachebed.Scenario(data).with_values(changes or {})


def watched(changes=None, **player):
    (result,) = cachebed.run(viewing(changes, **player), backend="sim")
    return result
