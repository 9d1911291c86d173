"""Scenarios in which one consumer fetches over a row of links."""

import cachebed

FRAME_BITS = 8 * cachebed.frame_sizes(1024)[1]


def path(links, link, chunks=1, duration="20s", changes=None, **workload):
    """One consumer and one origin, without caches. No two requests are for the same content."""
    data = {
        "duration": duration,
        "topology": {"generator": {"use": "path", "routers": links + 1}, "link": link},
        "catalogue": {"contents": 100_000, "chunks": chunks, "origins": [f"v{links + 1}"]},
        "workload": {"consumers": ["v1"], "zipf": 0, **workload},
        "strategies": {"none": {}},
    }
    return cachebed.Scenario(data).with_values(changes or {})


def lossy_line(changes=None, duration="100s", **link):
    return path(4, {"rate": "10Mbit", "delay": "5ms", "loss": "5%", **link}, 16, duration, changes, rate=2)
