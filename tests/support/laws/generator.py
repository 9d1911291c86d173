"""Draws a small scenario from a seed. Every scenario key is drawn here, which `test_laws.py` checks.

Most laws apply only in some circumstances, which chance alone would seldom bring about. So each draw first picks a
*theme*, which leans it toward one of them. The laws never see the theme.
"""

import json
from dataclasses import dataclass
from itertools import count
from random import Random

from harness import EXAMPLES

import cachebed
from laws.built_ins import GENERATORS, REPEATABLE, STRATEGIES, TRANSPORTS, draw_entry
from laws.demand import CRAWLER, draw_changes, draw_closed_loop, draw_video, draw_window
from laws.limits import draw_capacity, draw_controllers, draw_outages, limit_switches

DURATION = 4
THEMES = ("any", "any", "any", "lossy", "all cached", "no repeats", "no caches", "perfect", "idle", "steady", "one lru")
THEMES += ("limits", "limits", "failover", "changing", "changing", "parts", "parts")
_FLAWLESS = ("perfect", "idle", "steady", "one lru")
_QUICK = ("idle", "steady", "one lru", "no caches")
"""Their requests should seldom overlap."""
_STRATEGIES = [*STRATEGIES, "nccm", "nccm", "nccm", "mincost", "mincost", "vip", "lce", "lce", "static", "policy"]
_PLANNERS = ("mincost", "mincost", "mincost", "nccm", "nccm", "vip", "static", "potential", "g-cache", "policy")


@dataclass(frozen=True)
class Case:
    data: dict
    files: dict
    """The text of each file that it names."""

    def scenario(self, folder):
        """Raises `InputError` if cachebed refuses it."""
        for name, text in self.files.items():
            if not (path := folder / name).exists():
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_text(text)
        return cachebed.Scenario(self.data, folder)


def draw(seed, folder):
    """Return a case that cachebed accepts, and the folder of its files, which lies in `folder`."""
    random = Random(seed)
    theme, strategy = random.choice(THEMES), random.choice(_STRATEGIES)
    if theme == "idle" and random.random() < 0.7:
        strategy = random.choice(REPEATABLE)
    if random.random() < {"limits": 0.8, "failover": 0.8, "changing": 0.5}.get(theme, 0):
        strategy = random.choice(_PLANNERS)
    for attempt in count():
        try:
            own = folder / f"{seed}-{attempt}"
            case = _Draw(random, theme, own).case(seed, strategy)
            case.scenario(own)
            return case, own
        except cachebed.InputError:
            if attempt > 200:
                raise


class _Draw:
    def __init__(self, random, theme, folder):
        self.random, self.theme, self.folder = random, theme, folder
        self.pick = lambda *values: random.choice(values)
        self.files = {}
        is_quiet = theme in _FLAWLESS or (theme == "no caches" and self.chance(0.7))
        self.flawless = is_quiet or theme == "failover" or (theme != "lossy" and self.chance(0.2))
        self.calm = is_quiet or theme == "failover" or self.chance(0.2 if theme == "limits" else 0.4)
        """Whether the network stays as it is."""
        self.whole = self.flawless and self.chance(0.5 if theme == "idle" else 0.2)
        self.traced = theme not in ("steady", "no repeats") and self.chance(0.2)

    def chance(self, probability):
        return self.random.random() < probability

    def some(self, probability, /, **choices):
        """Return each key with a probability, and one of its values."""
        return {key: self.random.choice(values) for key, values in choices.items() if self.chance(probability)}

    def case(self, seed, strategy):
        data = {"format": 1, "seed": seed, "duration": f"{DURATION}s", "warmup": self.pick("0s", "0s", "1s", "50%")}
        data["topology"] = self.graph()
        network = Case({"topology": data["topology"]}, self.files).scenario(self.folder).network
        self.routers, self.pairs = list(network.names), [list(pair) for pair in network.pairs]
        data["topology"] |= self.links(data["topology"].get("links", []))
        self.hosts = set(network.hosts)
        if self.theme != "one lru" and self.chance(0.3):
            data["topology"]["links"] += self.shortcut()
        if self.chance(0.3):  # A draw in which these cut a consumer off is refused.
            self.hosts ^= {name for name in self.routers if self.chance(0.3)}
        data["topology"] |= self.caches()
        for name in sorted((self.hosts ^ network.hosts) | (set(self.routers) - set(network.names))):
            data["topology"].setdefault("routers", {}).setdefault(name, {})["host"] = name in self.hosts
        data["catalogue"] = self.catalogue()
        data["workload"] = [self.trace()] if self.traced else [self.traffic(data["catalogue"])]
        if self.theme == "any" and self.chance(0.2):
            data["workload"].append(self.traffic(data["catalogue"]))
        data["controller"] = self.controller()
        self.applications(data)
        if not self.whole:
            data["transport"] = draw_entry(self.random, TRANSPORTS, self.pick("adaptive", None))
        if self.theme == "one lru":
            data["strategies"] = {"it": {"use": "lce"}}
        else:
            data["strategies"] = {"it": self.strategy(strategy, data)}
        if not self.calm:
            data |= self.changes(data)
        self.limits(data)
        return Case(data, self.files)

    def graph(self):
        source = "links" if self.theme == "one lru" else self.pick("generator", "generator", "links", "links", "file")
        if self.theme != "one lru" and self.chance(0.04):
            return {"name": "abilene"}
        if source == "generator":
            name = self.pick(*GENERATORS)
            return {"generator": {"use": name, **self.some(1, **GENERATORS[name])}}
        size = 2 if self.theme == "one lru" else self.random.randint(2, 7)
        pairs = {(self.random.randrange(end), end) for end in range(1, size)}
        pairs |= {tuple(sorted(self.random.sample(range(size), 2))) for _ in range(self.pick(0, 1, 4))}
        if source == "links":
            return {"links": [{"between": [f"n{a}", f"n{b}"]} for a, b in sorted(pairs)]}
        rows = [f"n{a},n{b},{self.pick(1, 4)},1000,{self.pick(400, 1000)}\n" for a, b in sorted(pairs)]
        self.files["graph.csv"] = "a,b,lag,bandwidth (Mbit),queue (packets)\n" + "".join(rows) + "x,y,1,1000,400\n"
        reading = {"format": "edge-list", "units": {"delay": "ms"}, "columns": {"source": 1, "target": 2, "delay": 3}}
        return {"file": "graph.csv", "largest_component": True, **reading}

    def link(self, probability):
        delays = ["0.2ms", "1ms"] if self.theme in _QUICK else ["0ms", "1ms", "5ms", "30ms"]
        values = self.some(probability, delay=delays, cost=[0, 0.5, 2, 5, {"min": 1, "max": 3}])
        if self.flawless:
            return values | ({} if self.whole else self.some(probability / 2, repair=["none", "arq"]))
        mixed = {"mix": [{"share": "50%", "min": "0%", "max": "1%"}, {"share": "50%", "min": "10%", "max": "20%"}]}
        values |= self.some(probability, loss=["1%", "5%", "20%", mixed], rate=["500kbit", "10Mbit", None])
        rarer = {"queue": ["50ms", "5packets"], "burst": [3], "jitter": ["1ms", "10ms"], "repair": ["none", "arq"]}
        return values | self.some(probability / 2, **rarer)

    def links(self, listed):
        entries = []
        for pair in self.pairs:
            if listed or self.chance(0.3):
                entries.append({"between": pair, **self.link(0.3)})
                if self.chance(0.2):
                    entries[-1]["back"] = self.link(0.6)
        link = self.link(0.5) | ({"loss": self.pick("3%", "10%")} if self.theme in ("lossy", "no repeats") else {})
        if self.flawless:
            link = {key: value for key, value in link.items() if key != "loss"} | {"rate": None}
        routing = self.some(0.4, metric=["cost", "hops", "delay"], ties=["spread", "first"], avoid_loss=[True])
        return {"link": link, "links": entries, "routing": routing}

    def caches(self):
        if self.theme in ("no caches", "all cached"):
            return {"cache": 0 if self.theme == "no caches" else "100%"}
        sizes = [2, 6, 20, "10%", "40%", "700B", "5kB"]
        if self.theme == "one lru":
            return {"routers": {"n0": {"cache": self.pick(*sizes)}}}
        own = {name: self.some(0.5, cache=[0, *sizes], cache_cost=[0.01]) for name in self.routers if self.chance(0.2)}
        caches = {"routers": own, **self.some(0.1, cache_cost=[0.001])}
        if "o" in self.routers and self.chance(0.6):  # The helpers keep the caches that their generator gave them.
            return caches
        if self.chance(0.8):
            return caches | {"cache": self.pick(*sizes)}
        spread = self.pick("uniform", "degree", "betweenness", "edge")
        return caches | {"cache_budget": {"total": self.pick(40, "100%", "30kB"), "spread": spread}}

    def shortcut(self):
        """Return the links of a new host, which would be the cheapest way between its neighbours."""
        pairs = [["host", name] for name in self.random.sample(self.routers, min(3, len(self.routers)))]
        self.routers, self.pairs, self.hosts = [*self.routers, "host"], self.pairs + pairs, self.hosts | {"host"}
        return [{"between": pair, "cost": 0.1, "delay": "0.1ms"} for pair in pairs]

    def catalogue(self):
        origins = self.random.sample(self.routers, self.random.randint(1, min(3, len(self.routers))))
        catalogue = self.some(0.7, origins=[origins]) | self.some(0.25, chunk_size=[300, 1400], generation=[2, 3])
        catalogue |= self.some(0.15, copies=[2]) | self.some(1, granularity=["object" if self.whole else "chunk"])
        if self.theme == "one lru":
            catalogue |= {"origins": ["n1"], "copies": 1}
        if self.traced:
            return catalogue
        if self.theme == "any" and self.chance(0.1):
            self.files |= {f"site/{name}.txt": "x" * self.pick(0, 30, 1024, 2500) for name in "abcde"}
            return catalogue | {"files": "site"}
        contents = {"no repeats": [3000], "all cached": [1, 3], "no caches": [8, 100]}.get(self.theme, [1, 5, 12, 40])
        catalogue["contents"] = self.pick(*contents)
        sizes = [100, {"min": 30, "max": 1500}, {"min": 900, "max": 5000}, {"median": 600, "sigma": 1.0, "max": 6000}]
        lengths = self.pick({}, {"chunks": [4, {"min": 1, "max": 7}]}, {"size": sizes}, {"size": sizes})
        catalogue |= self.some(1, **lengths)
        if self.theme == "any" and self.chance(0.15):
            catalogue |= {"lifetime": self.pick("2s", {"min": "1s", "max": "3s"}), "born_within": "2s"}
        return catalogue

    def patience(self):
        if self.theme == "one lru":
            return {"consumers": ["n0"]}
        named = self.random.sample(self.routers, self.random.randint(1, len(self.routers)))
        consumers = self.some(0.6, consumers=["all", "leaves", {"random": 2}, named, *["hosts"] * bool(self.hosts)])
        return consumers | self.some(0 if self.flawless else 0.3, retries=[0, 2, 10], timeout=["40ms", "300ms"])

    def traffic(self, catalogue):
        rates = {"idle": [2], "perfect": [10, 25], "one lru": [25], "steady": [15]}.get(self.theme, [3, 8])
        traffic = {"rate": self.pick(*rates), "zipf": self.pick(0, 0.8, 1.4)} | self.patience()
        if self.theme == "no repeats":
            return traffic | {"zipf": 0, "arrivals": self.pick("poisson", "poisson", "burst")}
        if self.theme in _QUICK:
            return traffic | {"arrivals": "poisson"}
        regions = [{"count": 2, "local": "80%"}, {"routers": [self.routers[:1], self.routers[1:]]}]
        shots = [{"lifetime": "1s", "cycle": "3s", "shape": shape} for shape in ("exponential", "constant")]
        kinds = [{}, {}, {"arrivals": ["burst"]}, {"arrivals": ["burst"]}, {"regions": regions}, {"shots": shots}]
        traffic |= self.some(1, **self.pick(*kinds, {"demands": [3]})) | self.some(0.15, plateau=[5])
        if "routers" in traffic.get("regions", {}):
            traffic["consumers"] = "all"
        return traffic | self.some(0.15, contents=[{"min": 1, "max": min(catalogue.get("contents", 5), 3)}])

    def trace(self):
        sized, dated = self.chance(0.7), self.chance(0.3)
        sizes = [self.pick(30, 200, 1024, 1500, 4000) + self.random.randrange(50) for _ in range(15)]
        lines = ["when,client,url" + ",size" * sized]
        for time in sorted(self.random.uniform(0, DURATION + 1) for _ in range(100)):
            stamp = f"01/02/2024 12:00:{time:06.3f}" if dated else f"{1000 * time:.0f}"
            item = min(self.random.randrange(15), self.random.randrange(15))
            lines.append(f"{stamp},{self.pick(*self.routers)},/{item}" + f",{sizes[item]}" * sized)
        self.files["log.csv"] = "\n".join(lines) + "\n"
        trace = {"file": "log.csv", "format": "csv", "columns": {"time": "when"}}
        trace |= {"dates": self.pick("day-first", "month-first")} if dated else {"time_unit": "ms"}
        trace |= self.some(0.3, speed=[1.2], sample=["70%"], clients=["hash", "name", "random", "round-robin"])
        return {"trace": trace | self.some(0.3 * sized, size_scale=[0.5]), **self.patience()}

    def applications(self, data):
        """Add parts that start and stop, closed loops, applications, and contents that change."""
        if self.theme in ("steady", "idle", "one lru"):
            return
        parts, catalogue = data["workload"], data["catalogue"]
        if self.chance(1 if self.theme == "changing" else 0.15):
            own, control = draw_changes(self.random, DURATION)
            catalogue |= own
            data["controller"] |= control
        if not self.chance(1 if self.theme == "parts" else 0.15):
            return
        kind = self.pick("crowd", "crowd", "closed", "closed", "app", "video", "video")
        part = {
            key: value for key, value in self.traffic(catalogue).items() if key not in ("rate", "arrivals", "shots")
        }
        if kind == "crowd":
            rates = {name: self.pick(0, 2, 15) for name in self.random.sample(self.routers, 2)}
            part = self.pick(self.traffic(catalogue), {"rate": rates} | self.some(0.3, demands=[2], zipf=[0]))
        elif kind == "closed":
            part |= draw_closed_loop(self.random)
        elif kind == "video":
            for key in ("contents", "chunks", "size", "files", "lifetime", "born_within"):
                catalogue.pop(key, None)
            catalogue["video"], part["app"] = draw_video(self.random)
        else:
            self.files["crawler.py"] = CRAWLER
            part["app"] = "./crawler.py:Crawler"
        part |= draw_window(self.random, kind == "crowd")
        if self.chance(0.2):
            parts[0] |= {key: value for key, value in draw_window(self.random).items() if key != "name"}
        data["workload"] = [part] if not self.traced and self.chance(0.3) else [*parts, part]

    def controller(self):
        controller = {"report_period": self.pick("250ms", "500ms")}
        controller |= self.some(0.3, delay=["0ms", "20ms"], plan_time=["modelled", "0s", "400ms", "measured"])
        controller |= self.some(0.25, routes=["proactive", "reactive"], reroute=[True, False])
        if self.chance(0.3 if self.theme == "limits" else 0.15):
            controller["capacity"] = draw_capacity(self.random)
        if self.chance({"limits": 0.7, "failover": 1}.get(self.theme, 0.2)):
            return controller | draw_controllers(self.random, self.routers)
        return controller | self.some(0.35, at=["centre", self.pick(*self.routers)])

    def limits(self, data):
        """Add what depends on the default routes, and on where the controllers are."""
        is_limited = self.chance({"limits": 0.8, "failover": 0.5}.get(self.theme, 0.2))
        has_outages = self.theme == "failover" or (not self.calm and self.chance(0.6))
        if not is_limited and not (has_outages and "at" in data["controller"]):
            return
        config = Case(data, self.files).scenario(self.folder)._resolved.experiment("it").controller
        if is_limited:
            limit_switches(self.random, data["topology"], config)
        if has_outages and config.at:
            times = sorted(self.random.uniform(0.3, DURATION - 0.1) for _ in range(self.pick(1, 2, 4)))
            outages = draw_outages(self.random, config.at, times, config.reactive or self.theme == "failover")
            others = [each for each in data.get("events", []) if not {"controller_down", "controller_up"} & each.keys()]
            data["events"] = sorted([*others, *outages], key=lambda event: event["at"])

    def strategy(self, name, data):
        if name == "policy":
            return {"use": f"{EXAMPLES}/learning/linear.py:Linear", "replan": "500ms"}
        entry = draw_entry(self.random, STRATEGIES, name)
        if name == "static":
            resolved = Case(data, self.files).scenario(self.folder)._resolved
            self.files["placement.json"] = json.dumps(self.placement(resolved.network, resolved.catalogue))
            entry["placement"] = "placement.json"
        if not self.whole and self.chance(0.1):
            entry["transport"] = draw_entry(self.random, TRANSPORTS)
        return entry

    def placement(self, network, catalogue):
        placement = {}
        for name, node in network.routers.items():
            held, free = placement.setdefault(name, {}), node.cache
            for content in catalogue.contents[:8]:
                chunks = min(self.pick(0, 1, catalogue.chunks[content], catalogue.chunks[content]), free)
                if chunks and name not in catalogue.origins(content):
                    held[content], free = chunks, free - chunks
        return placement

    def changes(self, data):
        if self.chance(0.15):
            data["topology"] |= {"stability": 0.8, "cache_survives": self.chance(0.5)}
            data["topology"].setdefault("routers", {}).setdefault(self.routers[0], {})["stability"] = 1
            return {"failures": {"period": "500ms", "spare": self.pick([], ["origins"], ["consumers"])}}
        data["topology"] |= self.some(0.3, cache_survives=[True])
        events, down = [], []
        for at in sorted(self.random.uniform(0.3, DURATION - 0.1) for _ in range(self.pick(1, 2, 5))):
            if down and self.chance(0.5):
                kind, subject = down.pop(self.random.randrange(len(down)))
                events.append({"at": f"{at:.3f}s", f"{kind}_up": subject})
            else:
                events.append({"at": f"{at:.3f}s", **self.event(down)})
        return {"events": events}

    def event(self, down):
        pair, router = self.pick(*self.pairs), self.pick(*self.routers)
        kind = self.pick("link", "router", "controller", "values", "values", "cache", "popularity", "strategy")
        subject = {"link": pair, "router": router, "controller": True}.get(kind)
        if subject is not None and (kind, subject) not in down:
            down.append((kind, subject))
            return {f"{kind}_down": subject}
        if kind == "cache" and self.theme != "no caches":
            return {"cache": {"router": router, "size": self.pick(0, 3, "1500B", "50%")}}
        if kind == "strategy":
            name = self.pick(*(name for name in STRATEGIES if name != "static"))
            options = draw_entry(self.random, STRATEGIES, name)
            return {"strategy": {"to": "next", "options": options, "caches": self.pick("keep", "empty")}}
        if kind == "popularity" and not self.traced:
            return {"popularity": "reshuffle"}
        values = self.some(0.4, rate=["1Mbit"], delay=["0.5ms", "50ms"], cost=[3])
        if not self.whole:
            values |= self.some(0.4, loss=["0%", "30%", "100%"], burst=[2], jitter=["2ms"], repair=["none", "arq"])
        return {"link": {"between": pair, **(values or {"cost": 2})}}
