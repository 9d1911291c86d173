"""A policy with five weights. train.py learns them."""

import numpy as np

import cachebed

FEATURES = "asked here", "asked anywhere", "asked just now", "held already", "far from a copy"


def linear_scores(weights, observation):
    """Score every content at every router by one formula, which knows neither by its number."""
    rates, held = observation["rates"], observation["held"]
    to_origin, distances = (
        np.where(observation[key] < 0, np.inf, observation[key]) for key in ("to_origin", "distances")
    )
    np.fill_diagonal(distances, np.inf)
    to_copy = np.where(held > 0, distances[:, :, None], np.inf).min(axis=1)
    features = (
        np.log(rates + 0.05),
        np.log(rates.sum(axis=0) + 0.05),
        np.log1p(observation["requests"].sum(axis=0)),
        held,
        np.log(np.minimum(to_origin, to_copy).clip(0.1, 1000)),
    )
    return sum(float(weight) * feature for weight, feature in zip(weights, features, strict=True))


class Linear(cachebed.Policy):
    """Hold the contents with the highest weighted sum of their features."""

    weights: tuple[float, float, float, float, float] = (-0.21, 0.55, 0.18, 1.0, 0.56)
    """By default, those that train.py prints."""
    replan: cachebed.Period | None = 2.0

    def scores(self, observation):
        return linear_scores(self.weights, observation)
