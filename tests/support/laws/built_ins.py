"""The values that the generator gives each option of each built-in. A new built-in, or option, is added here."""

from cachebed.scenario import registry

EVICTIONS = {
    "lru": {},
    "lfu": {"window": [20], "history": ["1s"]},
    "fifo": {},
    "random": {},
    "slru": {"protected": ["20%", "80%"]},
    "bias": {},
    "s3-fifo": {"small": ["40%"], "promote_after": [1, 3]},
    "sieve": {},
    "arc": {},
    "tinylfu": {"window": ["0%", "30%"], "sample": [2]},
    "gdsf": {},
    "ttl": {"ttl": ["300ms"], "renew": [False]},
}
TRANSPORTS = {
    "adaptive": {},
    "aimd": {"window": [1, 8], "increase": [2], "decrease": [0.8], "least_timeout": ["50ms"], "marks": [False]},
    "coded": {"paths": [2, 3], "residual": ["0.5%", "20%"]},
    "fixed": {"window": [2], "least_timeout": ["50ms", "1s"]},
}
APPS = {
    "video": {"viewers": [3], "buffer": ["500ms", "2s"], "startup": ["0s", "250ms"], "spread": ["0s", "30s"]}
    | {"record_segments": [False], "rule": ["throughput", "bola"]}
}
_DRAIN = {"drain": [None, 0, 1]}
RULES = {
    "throughput": _DRAIN | {"safety": [0, 0.9]},
    "bola": _DRAIN | {"variant": ["u", "o", "basic"], "gamma_p": [0.1, 100]},
}
GENERATORS = {
    "path": {"routers": [2, 3, 5]},
    "cycle": {"routers": [3, 6]},
    "tree": {"depth": [1, 2], "branching": [2]},
    "grid": {"rows": [2], "columns": [2, 3]},
    "fat-tree": {"k": [2], "hosts": [True, False]},
    "erdos-renyi": {"routers": [5], "probability": [0.6]},
    "barabasi-albert": {"routers": [4, 7], "attachments": [1, 2]},
    "watts-strogatz": {"routers": [6], "neighbours": [2, 4], "rewiring": [0.4]},
    "waxman": {"routers": [5], "alpha": [0.9], "beta": [0.9]},
    "nccm": {"intensity": [0.0007], "alpha": [0.9], "mu": [0.9]},
    "helpers": {"users": [2, 4], "helpers": [1, 3], "range": [0.3, 0.7], "cache": [0, 6], "origin_cost": [1, 20]},
}

AN_EVICTION = object()
"""Stands for one that is drawn from `EVICTIONS`."""
_FLOOD = {"flood": [0, 2]}
_ON_PATH = _FLOOD | {"eviction": [AN_EVICTION]}
_FILL = {"fill": ["now", "first-use"]}
_CODING = _FILL | {"coding": ["random", "deterministic", "none"], "threshold": [0, 0.02]}
_PLANS = {"replan": ["500ms", "1s"], "window": ["2s"]}
_NCCM = _CODING | _PLANS | {"linger": ["0s", "2s"]}
_ROUTING = {"routing": ["nearest", "shared"]}
_PATHS = _FLOOD | {"paths": [2, 3], "replication": ["lce", "lcd", "bernoulli"], "p": [0.5]}
_PROMISES = _FLOOD | {"decide": ["always", "once"]}
STRATEGIES = {
    "none": _FLOOD,
    "lce": _ON_PATH,
    "lcd": _ON_PATH,
    "probcache": _ON_PATH | {"time_window": [1]},
    "cl4m": _ON_PATH,
    "bernoulli": _ON_PATH | {"p": [0.7]},
    "edge": _ON_PATH,
    "hash-routing": _ON_PATH | {"routing": ["symmetric", "asymmetric", "multicast"]},
    "nearest-replica": _ON_PATH | {"keep": ["lcd", "lce"], "radius": [1], "gather": ["50ms"]},
    "static": _CODING | _ROUTING,
    "nccm": _NCCM | {"solver": ["lagrangian", "lp", "exact"], "iterations": [5], "time_limit": ["10min"]},
    "no-cache": _NCCM | _ROUTING,
    "r-cache": _NCCM | _ROUTING,
    "g-cache": _NCCM | _ROUTING,
    "mincost": {"replan": ["500ms"], "horizon": ["30s"], "decide": ["auto", "centrally", "at-routers"]},
    "vip": _PLANS
    | {"plane": ["central", "distributed"], "slot": ["200ms"], "bias": [0], "caching": ["stable", "max-weight"]}
    | {"weight": [10], "alpha": [1], "burst": [2], "buffer": [5]},
    "age-based": _FLOOD | {"age": ["100ms"], "zipf": [0]},
    "least-pending": _ON_PATH | {"shed": [True]},
    "potential": {"replan": ["500ms"], "eviction": [AN_EVICTION]},
    "pot": _PATHS | {"alpha": [0, 1]},
    "pga": _PATHS | {"alpha": [0, 1], "period": ["700ms"], "step": [2], "reshuffle": ["fetch", "passing"]},
    "multipath": _PATHS | _ON_PATH,
    "dr-cache": _ON_PATH | {"form": ["F1", "F2", "F3"], "theta_chi": [1], "theta_psi": [1]},
    "dr-offline": _PLANS | _FILL | _FLOOD,
    "crc": _PROMISES
    | {"version": [1, 2], "demand": ["known", "measured"], "window": ["2s"], "slot": ["500ms"], "mu": [2]},
    "cache-all": _PROMISES,
    "random-v1": _PROMISES | {"window": ["1s"]},
    "random-v2": _PROMISES | {"window": ["1s"]},
}
REPEATABLE = ("none", "lce", "lcd", "edge", "cl4m", "cache-all")
"""Their choices depend neither on chance for each chunk nor on the exact time."""
ALWAYS_GIVEN = {"replan", "period"}
"""Without these a run of a few seconds would end before the first plan."""
NEEDS = {
    ("pot", "p"): {"replication": "bernoulli"},
    ("pga", "p"): {"replication": "bernoulli"},
    ("multipath", "p"): {"replication": "bernoulli"},
    ("dr-cache", "theta_chi"): {"form": "F2"},
    ("dr-cache", "theta_psi"): {"form": "F2"},
    ("crc", "window"): {"demand": "measured"},
    ("nccm", "iterations"): {"solver": "lagrangian"},
    ("static", "threshold"): {"routing": "shared"},
    **{("vip", option): {"weight": 10} for option in ("alpha", "burst", "buffer")},
}
"""Options that are refused without another."""

TABLES = {"strategy": STRATEGIES, "eviction": EVICTIONS, "transport": TRANSPORTS, "app": APPS, "rule": RULES}
REGISTERED = {"strategy": registry.STRATEGIES, "eviction": registry.EVICTIONS, "transport": registry.TRANSPORTS}
REGISTERED |= {"app": registry.APPS, "rule": registry.RULES}


def draw_entry(random, table, name=None):
    """Return a `{use: name, option: value, ...}` with some of its options."""
    name = name or random.choice(list(table))
    entry = {"use": name}
    for option, values in table[name].items():
        if random.random() < (0.7 if option == "eviction" else 0.35) or option in ALWAYS_GIVEN:
            value = random.choice(values)
            entry[option] = draw_entry(random, EVICTIONS) if value is AN_EVICTION else value
    for option in list(entry):
        entry |= NEEDS.get((name, option), {})
    if entry.get("plane") == "distributed":
        del entry["replan"]
    return entry
