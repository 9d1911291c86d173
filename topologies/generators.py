"""Generated topologies. Each generator's fields are its options, and one seed always gives one graph.

Routers are named v1 to vN, except in `helpers`. A random graph is drawn again until it is connected.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise
from random import Random
from typing import Annotated

from annotated_types import Ge, Gt, Le

from cachebed_base.errors import InputError
from topologies.network import Link, Network, Node

MAX_ROUTERS = 10_000
MAX_LINKS = 500_000
MAX_DRAWS = 1000
_PAIRS_OVER_ALL_DRAWS = 20_000_000
_NCCM_SIDE = 20

Routers = Annotated[int, Ge(1), Le(MAX_ROUTERS)]
RingRouters = Annotated[int, Ge(3), Le(MAX_ROUTERS)]
Probability = Annotated[float, Ge(0), Le(1)]
Positive = Annotated[float, Gt(0), Le(1000)]

_Point = tuple[float, float]
_Pair = tuple[int, int]


@dataclass(frozen=True)
class Generator(ABC):
    """A family of graphs, with its options set."""

    @abstractmethod
    def build(self, seed: int) -> Network:
        """Return the graph for `seed`."""


@dataclass(frozen=True)
class Path(Generator):
    """Routers in a line."""

    routers: Routers

    def build(self, seed: int) -> Network:
        return _network([(x, 0) for x in range(self.routers)], pairwise(range(self.routers)))


@dataclass(frozen=True)
class Cycle(Generator):
    """Routers in a ring."""

    routers: RingRouters

    def build(self, seed: int) -> Network:
        return _network(_circle(self.routers), pairwise([*range(self.routers), 0]))


@dataclass(frozen=True)
class Tree(Generator):
    """A full tree, numbered level by level from the root, v1. Its leaves are `depth` links from the root."""

    depth: Annotated[int, Ge(0), Le(MAX_ROUTERS)]
    branching: Routers = 2

    def __post_init__(self) -> None:
        count = 0
        for level in range(self.depth + 1):
            count += self.branching**level
            _check_size(routers=count)

    def build(self, seed: int) -> Network:
        points = [point for level in range(self.depth + 1) for point in _row(self.branching**level, -level)]
        return _network(points, (((child - 1) // self.branching, child) for child in range(1, len(points))))


@dataclass(frozen=True)
class Grid(Generator):
    """A rectangle of routers, numbered row by row."""

    rows: Routers
    columns: Routers

    def __post_init__(self) -> None:
        _check_size(routers=self.rows * self.columns)

    def build(self, seed: int) -> Network:
        cells = range(self.rows * self.columns)
        across = [(cell - 1, cell) for cell in cells if cell % self.columns]
        down = [(cell - self.columns, cell) for cell in cells[self.columns :]]
        return _network([(cell % self.columns, -(cell // self.columns)) for cell in cells], across + down)


@dataclass(frozen=True)
class FatTree(Generator):
    """A fat tree of `k` pods, numbered core first, then aggregation, edge and, if wanted, hosts."""

    k: Annotated[int, Ge(2), Le(88)] = 4
    hosts: bool = False

    def __post_init__(self) -> None:
        if self.k % 2:
            raise InputError(f"a fat tree's k must be even, and {self.k} is odd.")
        _check_size(routers=sum(self._layers()))

    def _layers(self) -> list[int]:
        switches = [self.k**2 // 4, self.k**2 // 2, self.k**2 // 2]
        return [*switches, self.k**3 // 4] if self.hosts else switches

    def build(self, seed: int) -> Network:
        half, layers = self.k // 2, self._layers()
        aggregation, edge, host = (sum(layers[:count]) for count in (1, 2, 3))
        pairs = []
        for switch in range(layers[1]):
            pod, place = divmod(switch, half)
            for port in range(half):
                pairs.append((place * half + port, aggregation + switch))
                pairs.append((aggregation + switch, edge + pod * half + port))
                if self.hosts:
                    pairs.append((edge + switch, host + switch * half + port))
        return _network([point for level, size in enumerate(layers) for point in _row(size, -level)], pairs)


@dataclass(frozen=True)
class ErdosRenyi(Generator):
    """Each pair of routers is linked with the same `probability`."""

    routers: Routers
    probability: Probability

    def __post_init__(self) -> None:
        _check_size(links=self.probability * math.comb(self.routers, 2))

    def build(self, seed: int) -> Network:
        def draw(random: Random) -> Network:
            pairs = combinations(range(self.routers), 2)
            return _network([None] * self.routers, (p for p in pairs if random.random() < self.probability))

        return _connected(draw, seed, self.routers, "probability")


@dataclass(frozen=True)
class BarabasiAlbert(Generator):
    """From a star, each new router links to `attachments` others, drawn in proportion to their degree."""

    routers: Routers
    attachments: Routers = 2

    def __post_init__(self) -> None:
        if self.attachments >= self.routers:
            raise InputError(f"attachments ({self.attachments}) must be fewer than routers ({self.routers}).")
        _check_size(links=self.attachments * (self.routers - self.attachments))

    def build(self, seed: int) -> Network:
        import networkx

        graph = networkx.barabasi_albert_graph(self.routers, self.attachments, seed=_random(seed))
        return _network([None] * self.routers, graph.edges)


@dataclass(frozen=True)
class WattsStrogatz(Generator):
    """A ring of routers, each linked to its nearest `neighbours`; each link moves with chance `rewiring`."""

    routers: RingRouters
    neighbours: Annotated[int, Ge(2)] = 4
    rewiring: Probability = 0.1

    def __post_init__(self) -> None:
        if self.neighbours % 2 or self.neighbours >= self.routers:
            raise InputError(f"neighbours ({self.neighbours}) must be even, and fewer than routers ({self.routers}).")
        _check_size(links=self.routers * self.neighbours / 2)

    def build(self, seed: int) -> Network:
        import networkx

        def draw(random: Random) -> Network:
            graph = networkx.watts_strogatz_graph(self.routers, self.neighbours, self.rewiring, seed=random)
            return _network(_circle(self.routers), graph.edges)

        return _connected(draw, seed, self.routers, "neighbours")


@dataclass(frozen=True)
class Waxman(Generator):
    """Routers fall evenly on a square. Two at distance d are linked with chance beta exp(-d / (alpha L)).

    L is the largest distance. The letters are Waxman's; the NCCM paper calls them alpha and mu.
    """

    routers: Routers
    alpha: Positive = 0.4
    beta: Annotated[float, Gt(0), Le(1)] = 0.4

    def build(self, seed: int) -> Network:
        def draw(random: Random) -> Network:
            points = [(random.random(), random.random()) for _ in range(self.routers)]
            return _network(points, _near_pairs(points, self.beta, self.alpha, random))

        return _connected(draw, seed, self.routers, "alpha or beta")


@dataclass(frozen=True)
class Nccm(Generator):
    """The graphs of the NCCM paper's section 6, with its defaults: 400 x `intensity` routers on average."""

    intensity: Annotated[float, Gt(0), Le(5)] = 0.025
    alpha: Positive = 0.7
    mu: Annotated[float, Gt(0), Le(1)] = 0.7

    def build(self, seed: int) -> Network:
        return nccm_graph(self.intensity, self.alpha, self.mu, seed)


@dataclass(frozen=True)
class Helpers(Generator):
    """Users, who are hosts, reach the caching helpers within `range` cheaply, and the origin `o` at `origin_cost`.

    Shanmugam et al., "FemtoCaching: wireless content delivery through distributed caching helpers". The helpers stand
    in even rows on a unit square, and the users fall on it at random.
    """

    users: Routers = 30
    helpers: Routers = 9
    range: Annotated[float, Ge(0), Le(2)] = 0.45
    cache: Annotated[int, Ge(0)] = 30
    """Chunks at each helper."""
    origin_cost: Annotated[float, Gt(0), Le(1e6)] = 20.0

    def __post_init__(self) -> None:
        _check_size(routers=self.users + self.helpers + 1)

    def build(self, seed: int) -> Network:
        random, rows = _random(seed), round(math.sqrt(self.helpers))
        widths = [(self.helpers + row) // rows for row in range(rows)]
        sites = [(x, 1 - (row + 0.5) / rows) for row, width in enumerate(widths) for x, _ in _row(width, 0)]
        helpers = {f"h{number}": site for number, site in enumerate(sites, 1)}
        users = {f"u{number}": (random.random(), random.random()) for number in range(1, self.users + 1)}
        links = {(name, "o"): Link(cost=self.origin_cost) for name in (*helpers, *users)}
        for user, point in users.items():
            links |= {(user, name): Link() for name, site in helpers.items() if math.dist(point, site) <= self.range}
            _check_size(links=len(links))
        return Network(
            {"o": Node(position=(0.5, 1.2))}
            | {name: Node(self.cache, position=site) for name, site in helpers.items()}
            | {name: Node(position=point, host=True) for name, point in users.items()},
            links | {(b, a): link for (a, b), link in links.items()},
        )


GENERATORS: Mapping[str, type[Generator]] = {
    "path": Path,
    "cycle": Cycle,
    "tree": Tree,
    "grid": Grid,
    "fat-tree": FatTree,
    "erdos-renyi": ErdosRenyi,
    "barabasi-albert": BarabasiAlbert,
    "watts-strogatz": WattsStrogatz,
    "waxman": Waxman,
    "nccm": Nccm,
    "helpers": Helpers,
}


def nccm_graph(intensity: float, alpha: float, mu: float, seed: int) -> Network:
    """Draw a connected graph of two routers or more, as in section 6 of the NCCM paper.

    Routers are a Poisson process of `intensity` (eta) on a square of 20 x 20. Two at distance d are linked
    with chance alpha exp(-d / (mu L)). A link's cost is uniform on [0, 1], the same in both directions: it
    is the paper's cost per Mb, which a chunk's size multiplies.
    """
    mean = intensity * _NCCM_SIDE**2

    def draw(random: Random) -> Network | None:
        count, arrival = 0, random.expovariate(1)
        while arrival < mean:
            count, arrival = count + 1, arrival + random.expovariate(1)
        points = [(random.uniform(0, _NCCM_SIDE), random.uniform(0, _NCCM_SIDE)) for _ in range(count)]
        if count < 2:
            return None
        return _network(points, _near_pairs(points, alpha, mu, random), lambda: Link(cost=random.random()))

    return _connected(draw, seed, math.ceil(mean), "intensity, alpha or mu")


def _random(seed: int) -> Random:
    """Return a stream that no other use of the scenario's seed shares."""
    return Random(f"topology {seed}")


def _connected(draw: Callable[[Random], Network | None], seed: int, routers: int, option: str) -> Network:
    random = _random(seed)
    draws = max(2, min(MAX_DRAWS, _PAIRS_OVER_ALL_DRAWS // (math.comb(routers, 2) + 1)))
    for _ in range(draws):
        network = draw(random)
        if network is not None and len(network.components()) == 1:
            return network
    raise InputError(f"none of {draws} random graphs was connected. Raise {option}.")


def _near_pairs(points: Sequence[_Point], density: float, reach: float, random: Random) -> Iterable[_Pair]:
    """Link each pair with chance `density` exp(-distance / (`reach` x the largest distance))."""
    scale = reach * max((math.dist(a, b) for a, b in combinations(points, 2)), default=1)
    scale = max(scale, math.ulp(0))
    for a, b in combinations(range(len(points)), 2):
        if random.random() < density * math.exp(-math.dist(points[a], points[b]) / scale):
            yield a, b


def _network(points: Sequence[_Point | None], pairs: Iterable[_Pair], link: Callable[[], Link] = Link) -> Network:
    names = [f"v{number + 1}" for number in range(len(points))]
    links = {}
    for count, (a, b) in enumerate(pairs, 1):
        _check_size(links=count)
        links[names[a], names[b]] = links[names[b], names[a]] = link()
    return Network({name: Node(position=point) for name, point in zip(names, points, strict=True)}, links)


def _check_size(routers: float = 0, links: float = 0) -> None:
    if routers > MAX_ROUTERS:
        raise InputError(f"this graph has more than {MAX_ROUTERS:,} routers, the limit of a generator.")
    if links > MAX_LINKS:
        raise InputError(f"this graph has more than {MAX_LINKS:,} links, the limit of a generator.")


def _circle(count: int) -> list[_Point]:
    return [(math.sin(math.tau * step / count), math.cos(math.tau * step / count)) for step in range(count)]


def _row(count: int, level: int) -> list[_Point]:
    return [((place + 0.5) / count, level / 4) for place in range(count)]
