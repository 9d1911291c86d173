"""All that a router half, an eviction, a transport or an application may use. docs/plugins.md explains it.

`cachebed` offers the same names.
The built-in strategies, evictions, transports and applications import nothing else of ours, which import-linter checks.
"""

from cachebed_base.errors import InputError, RunError
from dataplane.api.app import App, ConsumerView
from dataplane.api.bitrate_rule import BitrateRule, PlayerView
from dataplane.api.eviction import CacheView, Eviction
from dataplane.api.fifo_lru import Fifo, Lru
from dataplane.api.flow_view import FlowView
from dataplane.api.options import InputFile, Period, Seconds, Share
from dataplane.api.ranking import Ranking
from dataplane.api.strategy import Face, LinkLoad, Rates, Request, RouterView, Strategy
from dataplane.api.transport import Coding, Transport
from dataplane.codec.ethernet import frame_sizes
from dataplane.core.catalogue import Catalogue, tie_break
from dataplane.core.outcomes import Outcome
from dataplane.core.packets import LOCAL, MAX_HOPS, MAX_MARK, MAX_SIGNAL, Data, Interest, Nack
from dataplane.core.video import Video
from topologies.network import Arc, Link, Network
from topologies.routing import Routes, lane_of

__all__ = [
    "LOCAL",
    "MAX_HOPS",
    "MAX_MARK",
    "MAX_SIGNAL",
    "App",
    "Arc",
    "BitrateRule",
    "CacheView",
    "Catalogue",
    "Coding",
    "ConsumerView",
    "Data",
    "Eviction",
    "Face",
    "Fifo",
    "FlowView",
    "InputError",
    "InputFile",
    "Interest",
    "Link",
    "LinkLoad",
    "Lru",
    "Nack",
    "Network",
    "Outcome",
    "Period",
    "PlayerView",
    "Ranking",
    "Rates",
    "Request",
    "RouterView",
    "Routes",
    "RunError",
    "Seconds",
    "Share",
    "Strategy",
    "Transport",
    "Video",
    "frame_sizes",
    "lane_of",
    "tie_break",
]
