"""What the fetches of one router have in common: their flows, and what they have learned about loss."""

from random import Random
from typing import Any

from dataplane.control.entries import Key, Kind
from dataplane.core.counts import RouterCounts
from dataplane.core.packets import PATH, Hint
from dataplane.core.retry_policy import LEAST_MARGIN
from dataplane.core.timers import Timers
from dataplane.fetching.flow import Flow, Source
from dataplane.forwarding.content_store import Host
from dataplane.forwarding.forwarder import Forwarder
from dataplane.router_config import RouterConfig
from topologies.routing import lane_of


class Fetcher:
    def __init__(
        self,
        config: RouterConfig,
        forwarder: Forwarder,
        host: Host,
        entries: dict[Key, Any],
        timers: Timers,
        random: Random,
        counts: RouterCounts,
    ) -> None:
        """`entries` are the router's, as they change."""
        self.forwarder = forwarder
        self.host = host
        self.entries = entries
        self.timers = timers
        self.random_bits = random.getrandbits
        self.counts = counts
        self.catalogue = catalogue = config.catalogue
        self.lengths, self.width, self.whole = catalogue.chunks, catalogue.generation, catalogue.whole
        self.retries = 0
        """For requests, whose retries end. Those that fill a cache need not."""
        self.has_seen_loss = False
        self.longest_fill = config.longest_fill
        self.longest_rtt = max(config.longest_rtt, LEAST_MARGIN)
        self.serial = 0
        """Of the latest fetch."""
        self._config = config
        self.homes = catalogue.homes
        self._has_paths = config.setup.coding is not None and config.setup.coding.paths > 1
        self._flows: dict[int, Flow] = {}
        self._paths: dict[tuple[int, int], Source] = {}

    def flow(self, content: int, planned: bool = False) -> Flow:
        """Return the flow of a content's origins. A plan's branches lead elsewhere, and so have one of their own."""
        key = 2 * self.homes[content] + planned
        if (flow := self._flows.get(key)) is None:
            flow = self._flows[key] = self._new_flow()
        return flow

    def sources(self, content: int, home: int) -> list[Source]:
        """Return those of a content's plain chunks: its usual route, and any further paths from the controller."""
        usual = (self._flows.get(2 * home) or self.flow(content)).usual
        if not self._has_paths:
            return usual
        paths = self.entries.get((Kind.PATHS, home, 0), ())
        labels = [label for label, lanes in paths if lanes >> lane_of(content) & 1]
        for label in labels:
            if (home, label) not in self._paths:
                self._paths[home, label] = Source(self._new_flow(), hint=Hint(PATH, label))
        return usual + [self._paths[home, label] for label in labels]

    def _new_flow(self) -> Flow:
        return Flow(self._config.setup.transport, self.host, self.timers, self._config.farthest)
