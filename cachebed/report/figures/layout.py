"""Where to draw a network's routers. The same network always gets the same picture."""

from collections.abc import Iterable, Mapping

import networkx
import numpy as np

Point = tuple[float, float]

_ROUNDS = 150
_MOST_CROWDED = 0.55
_MOST_REFINED = 600
"""Beyond this many routers the steps that take quadratic time are left out."""


def layout(known: Mapping[str, Point | None], links: Iterable[tuple[str, str]]) -> dict[str, Point]:
    """Return a place for each router, with y upward. Both coordinates start at 0, and the longer side ends at 1.

    Positions are kept where most routers have one, and the rest go among their neighbours. Otherwise, or if most
    routers would hide each other, distances in the picture follow hop counts. Those that are too near move apart.
    """
    index = {name: number for number, name in enumerate(known)}
    graph: networkx.Graph[int] = networkx.empty_graph(len(index))
    graph.add_edges_from((index[a], index[b]) for a, b in links)
    given = {index[name]: point for name, point in known.items() if point is not None}
    trusted = 2 * len(given) > len(index) and len(set(given.values())) > 1
    points = _fitted(_completed(graph, given) if trusted else _by_hops(graph))
    if len(points) <= _MOST_REFINED:
        crowded = (np.linalg.norm(points[:, None] - points, axis=2) < spacing(len(points)) / 2).sum(axis=1) > 1
        if trusted and crowded.mean() > _MOST_CROWDED:
            points = _fitted(_by_hops(graph))
        points = _fitted(_apart(points, spacing(len(points))))
    return {name: (x, y) for name, (x, y) in zip(known, points.tolist(), strict=True)}


def spacing(routers: int) -> float:
    """Return about how near two routers may come in a layout of so many."""
    return min(0.11, 0.45 / float(np.sqrt(routers)))


def _completed(graph: "networkx.Graph[int]", given: Mapping[int, Point]) -> np.ndarray:
    points = np.tile(np.mean(list(given.values()), axis=0), (len(graph), 1))
    points[list(given)] = list(given.values())
    for _ in range(20):
        for router in graph:
            if router not in given and graph[router]:
                points[router] = points[list(graph[router])].mean(axis=0)
    return points


def _by_hops(graph: "networkx.Graph[int]") -> np.ndarray:
    """Classical scaling from a few landmarks, then stress majorisation."""
    count = len(graph)
    landmarks = np.unique(np.linspace(0, count - 1, count if count <= _MOST_REFINED else 50).astype(int))
    hops = np.full((count, len(landmarks)), -1.0)
    for column, landmark in enumerate(landmarks.tolist()):
        lengths = networkx.single_source_shortest_path_length(graph, landmark)
        hops[list(lengths), column] = list(lengths.values())
    hops[hops < 0] = hops.max() + 1
    squares = hops**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    vectors, weights, _ = np.linalg.svd(centred, full_matrices=False)
    points: np.ndarray = np.zeros((count, 2))
    points[:, : min(count, 2)] = vectors[:, :2] * np.sqrt(weights[:2] / 2)
    points *= np.where(points[0] > 1e-9, -1, 1)  # The first router goes left.
    if count <= _MOST_REFINED and count > 2 and np.ptp(points[:, 1]) > 1e-3:
        points += np.random.default_rng(0).normal(0, 0.01, points.shape)  # Twins start at one place.
        pull = np.divide(1, squares, out=np.zeros_like(squares), where=squares > 0)
        for _ in range(_ROUNDS):
            offsets = points[:, None] - points
            wanted = points + offsets * (hops / np.linalg.norm(offsets, axis=2).clip(1e-9))[..., None]
            points = (pull[..., None] * wanted).sum(axis=1) / pull.sum(axis=1, keepdims=True)
    return points if np.ptp(points[:, 0]) >= np.ptp(points[:, 1]) else points[:, ::-1]


def _apart(points: np.ndarray, least: float) -> np.ndarray:
    points = points.copy()
    _, first = np.unique(points.round(6), axis=0, return_index=True)
    twins = np.setdiff1d(np.arange(len(points)), first)
    points[twins] += np.random.default_rng(0).normal(0, least / 100, (len(twins), 2))
    for _ in range(_ROUNDS):
        offsets = points[:, None] - points
        distances = np.linalg.norm(offsets, axis=2).clip(1e-12)
        np.fill_diagonal(distances, least)
        if distances.min() > 0.97 * least:
            break
        points += 0.3 * (offsets * ((least - distances).clip(0) / distances)[..., None]).sum(axis=1)
    return points


def _fitted(points: np.ndarray) -> np.ndarray:
    return np.asarray((points - points.min(axis=0)) / (np.ptp(points, axis=0).max() or 1))
