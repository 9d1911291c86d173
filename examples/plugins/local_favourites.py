"""A planner: every router holds what its own consumers ask for most."""

import cachebed


class LocalFavourites(cachebed.Planner):
    """Fill each cache with its own router's most requested contents."""

    replan: cachebed.Period | None = 5.0

    def plan(self, view: cachebed.View) -> cachebed.Plan:
        placement: dict[str, dict[int, int]] = {}
        for router, counts in view.demand.counts.items():
            room = view.catalogue.capacity(view.network.routers[router])
            held = placement[router] = {}
            for content in sorted(counts, key=counts.__getitem__, reverse=True):
                size = view.catalogue.rooms[content]
                if size <= room and router not in view.catalogue.origins(content):
                    held[content] = view.catalogue.chunks[content]
                    room -= size
        return cachebed.serve_nearest(view, placement)
