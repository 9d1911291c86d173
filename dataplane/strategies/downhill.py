"""The links toward an origin among which a strategy may choose freely, without ever making a loop."""

from collections.abc import Sequence

from dataplane.api import Routes


def downhill(routes: Routes, origins: Sequence[str]) -> dict[str, tuple[str, ...]]:
    """Return each router's allowed next hops (VIP's L^k), nearest router first. Routers that are cut off are absent.

    (distance, hops, number) toward the origin falls along these links. It falls along every default route too, so
    no mixture of hops, be they old, new or default, can loop.
    """
    tree, network = routes.toward(origins), routes.network
    rank = {name: (tree.distance[name], hops, network.index[name]) for name, hops in tree.hops.items()}
    asked = {name for name in rank if routes.may_ask(name, origins)}
    return {
        name: tuple(
            other
            for other in network.neighbours[name]
            if tree.hops[name] and other in asked and rank[other] < rank[name]
        )
        for name in sorted(rank, key=rank.__getitem__)
    }
