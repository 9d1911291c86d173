"""Where chunks differ in size, each cache is a knapsack, and a rounded relaxation can overfill it or leave gaps."""

from collections.abc import Sequence

import numpy as np

from controller.placement.delivery import NUDGE, Delivery, below
from controller.placement.highs import WHOLE, Floats

Holdings = list[Floats]
"""A placement: the holding of each of a search's deliveries."""


def cut_to_fit(deliveries: Sequence[Delivery], holdings: Holdings, free: Floats) -> Holdings:
    """Return the holdings without the chunks that overfill a cache. Those whose loss costs least go first.

    A relaxation counts too little only for a part of a content with padding, so such parts are cut before others.
    """
    holdings = list(holdings)
    for router in np.flatnonzero(free < 0).tolist():
        here = [
            (number, site)
            for number, delivery in enumerate(deliveries)
            for site in np.flatnonzero(delivery.sites == router).tolist()
        ]
        excess = -free[router]
        while excess > 0:
            held = [(number, site) for number, site in here if holdings[number][site]]
            parts = [(number, site) for number, site in held if _is_padded(deliveries[number], holdings[number][site])]
            _, number, site = min((_loss(deliveries[at], holdings[at], own), at, own) for at, own in parts or held)
            holdings[number] = _one_fewer(holdings[number], site)
            excess -= deliveries[number].item.next_room(holdings[number][site])
    return holdings


def filled(deliveries: Sequence[Delivery], holdings: Holdings, free: Floats) -> Holdings:
    """Drop idle chunks, and give the `free` room to the contents that gain most for it. Raises `OutOfTime`."""
    holdings, free = list(holdings), free.copy()

    def hold(number: int, held: Floats) -> None:
        delivery = deliveries[number]
        free[delivery.sites] += delivery.room(holdings[number]) - delivery.room(held)
        holdings[number] = held

    for number, delivery in enumerate(deliveries):
        hold(number, delivery.trimmed(holdings[number]))
    gains = [_best_change(delivery, held, free)[0] for delivery, held in zip(deliveries, holdings, strict=True)]
    for number in sorted(np.flatnonzero(gains).tolist(), key=lambda number: -gains[number]):
        hold(number, _best_change(deliveries[number], holdings[number], free)[1])
    return holdings


def _best_change(delivery: Delivery, held: Floats, free: Floats) -> tuple[float, Floats]:
    """Return a content's best holding in its own room and the free room, after its gain for each unit of room added."""
    most = delivery.most_chunks(delivery.room(held) + free[delivery.sites])
    if (most <= held).all():
        return 0.0, held
    relaxed = np.maximum(delivery.best_holding(delivery.cache_cost + NUDGE, most)[1], 0.0)
    best = min(np.floor(relaxed + WHOLE), np.abs(np.ceil(relaxed - WHOLE)), key=delivery.cost)
    if not below(delivery.cost(best), delivery.cost(held)):
        return 0.0, held
    added = float(np.sum(delivery.room(best) - delivery.room(held)))
    return (delivery.cost(held) - delivery.cost(best)) / max(added, 1.0), best


def _is_padded(delivery: Delivery, chunks: float) -> bool:
    return delivery.item.padding > 0 and chunks < delivery.item.chunks


def _loss(delivery: Delivery, held: Floats, site: int) -> float:
    """Return what giving up one chunk at a site costs, for each unit of room that it frees."""
    fewer = _one_fewer(held, site)
    return (delivery.cost_in_time(fewer) - delivery.cost_in_time(held)) / delivery.item.next_room(fewer[site])


def _one_fewer(held: Floats, site: int) -> Floats:
    fewer = held.copy()
    fewer[site] -= 1
    return fewer
