"""What a transport sees of its flow."""

from collections.abc import Callable
from random import Random
from typing import Any


class FlowView:
    """All that one router fetches from one home. The transport sets the first five, and reads the rest."""

    window: float
    """The most chunks that are under way; at least 1."""
    request_window: float
    """The most of one request."""
    interval: float
    """The least seconds between Interests. Contents of one chunk do not keep to it."""
    by_order: object
    """Whether a chunk counts as lost once a later one of its request has overtaken it."""
    near_apart: object
    """Whether a request that a cache on the way answers goes on in another flow, which is that cache's own."""

    in_flight: int
    srtt: float
    """The smoothed round trip in seconds, as in RFC 6298; 0 before the first answer."""
    deviation: float
    loss: float
    """The share of attempts that failed, among the latest chunks that did arrive; a half before the first."""
    hops: int
    """The links that the latest chunk crossed."""
    idle_rtt: float
    """The round trip to the router's farthest origin over idle links, as the run began."""
    chunk_size: int
    random: Random

    @property
    def now(self) -> float:
        raise NotImplementedError

    @property
    def silence(self) -> float:
        """Seconds for which chunks have been awaited and none has come."""
        raise NotImplementedError

    def after(self, seconds: Any, function: Callable[[], object]) -> None:
        raise NotImplementedError

    def count(self, name: Any, amount: Any = 1) -> None:
        raise NotImplementedError
