"""Draws the limits of the control plane, for the laws' generator and for the fault test."""


def draw_controllers(random, routers):
    """Return the keys of two or three controllers."""
    count = min(random.choice([2, 3]), len(routers))
    keys = {"at": {"best": count} if random.random() < 0.2 else random.sample(routers, count)}
    if random.random() < 0.8:
        keys["planning"] = random.choice(["leader", "domains", "domains"])
    if random.random() < 0.7:
        keys["heartbeat"] = random.choice(["100ms", "200ms"])
    return keys


def draw_capacity(random):
    """From an overload by reports alone, to ample."""
    return random.choice([3, 20, 100, 5000])


def limit_switches(random, topology, config):
    """Give the switches of a `topology` section limits. A table holds its default routes, and often little more."""
    table = None if config.reactive else config.route_table
    needs = {name: config.default_entries(name, table) for name in config.network.names}

    def values(need, sized):
        switch = {"entries": need + random.choice([0, 1, 1, 2, 4, 12])} if random.random() < sized else {}
        if random.random() < 0.3:
            switch["installs"] = random.choice([4, 50, 2000])
        if config.reactive and random.random() < 0.6:
            switch["idle_timeout"] = random.choice(["1s", "2s"])
        return switch

    topology["switch"] = values(max(needs.values()), 0.7)
    share = random.choice([0, 0.3, 1])
    for name, need in needs.items():
        if random.random() < share:
            own = values(need, 0.9) or {"entries": None}
            topology.setdefault("routers", {}).setdefault(name, {})["switch"] = own


def draw_outages(random, sites, times, spare_one):
    """Return events that kill and restart one controller or all. With `spare_one`, one of them always lives."""
    events, down = [], set()
    for at in times:
        site = random.choice(sorted(down) if down and random.random() < 0.5 else sites)
        up, which = site in down, True if random.random() < 0.2 else site
        own = set(sites) if which is True else {site}
        after = down - own if up else down | own
        if not spare_one or after != set(sites):
            down = after
            events.append({"at": f"{at:.3f}s", f"controller_{'up' if up else 'down'}": which})
    return events
