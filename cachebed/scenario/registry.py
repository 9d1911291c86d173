"""The names of strategies, evictions, transports, applications and rules, and finding the class behind a `use:`."""

from collections.abc import Mapping
from importlib.metadata import entry_points
from pathlib import Path
from pkgutil import resolve_name

from cachebed_base.errors import InputError, suggest
from controller.api.planner import Planner
from dataplane.api.app import App
from dataplane.api.bitrate_rule import BitrateRule
from dataplane.api.eviction import Eviction
from dataplane.api.options import Configurable
from dataplane.api.strategy import Strategy
from dataplane.api.transport import Transport
from dataplane.plugins.loading import Source, blame
from topologies.files.text import read_text

ENTRY_POINTS = "cachebed.plugins"
_BASES = (Strategy, Planner, Eviction, Transport, App, BitrateRule)

STRATEGIES = {
    "none": "dataplane.strategies.on_path:KeepNothing",
    "lce": "dataplane.strategies.on_path:LeaveCopyEverywhere",
    "lcd": "dataplane.strategies.on_path:LeaveCopyDown",
    "probcache": "dataplane.strategies.on_path:ProbCache",
    "cl4m": "dataplane.strategies.on_path:CacheLessForMore",
    "bernoulli": "dataplane.strategies.on_path:Bernoulli",
    "edge": "dataplane.strategies.on_path:Edge",
    "hash-routing": "dataplane.strategies.hash_routing:HashRouting",
    "nearest-replica": "dataplane.strategies.nearest_replica:NearestReplica",
    "static": "controller.planners.static:Static",
    "nccm": "controller.planners.nccm.planner:Nccm",
    "no-cache": "controller.planners.nccm.baselines:NoCache",
    "r-cache": "controller.planners.nccm.baselines:RandomCache",
    "g-cache": "controller.planners.nccm.baselines:GreedyCache",
    "mincost": "controller.planners.mincost.planner:MinCost",
    "vip": "controller.planners.vip:Vip",
    "age-based": "dataplane.strategies.age_based:AgeBased",
    "least-pending": "dataplane.strategies.least_pending:LeastPending",
    "potential": "controller.planners.potential:PotentialBased",
    "pot": "dataplane.strategies.lossy.pot:Pot",
    "pga": "dataplane.strategies.lossy.pga:Pga",
    "multipath": "dataplane.strategies.lossy.multipath:Multipath",
    "dr-cache": "dataplane.strategies.dr_cache:DrCache",
    "dr-offline": "controller.planners.dr_offline:DrOffline",
    "crc": "dataplane.strategies.crc.caching:Crc",
    "cache-all": "dataplane.strategies.crc.caching:CacheAll",
    "random-v1": "dataplane.strategies.crc.caching:RandomV1",
    "random-v2": "dataplane.strategies.crc.caching:RandomV2",
}

EVICTIONS = {
    "lru": "dataplane.api.fifo_lru:Lru",
    "lfu": "dataplane.evictions.lfu:Lfu",
    "fifo": "dataplane.api.fifo_lru:Fifo",
    "random": "dataplane.evictions.random_victim:RandomVictim",
    "slru": "dataplane.evictions.slru:Slru",
    "bias": "dataplane.evictions.bias:Bias",
    "s3-fifo": "dataplane.evictions.s3_fifo:S3Fifo",
    "sieve": "dataplane.evictions.sieve:Sieve",
    "arc": "dataplane.evictions.arc:AdaptiveReplacement",
    "tinylfu": "dataplane.evictions.tinylfu:TinyLfu",
    "gdsf": "dataplane.evictions.gdsf:Gdsf",
    "ttl": "dataplane.evictions.ttl:Ttl",
}


TRANSPORTS = {
    "adaptive": "dataplane.transports.adaptive:Adaptive",
    "aimd": "dataplane.transports.aimd:Aimd",
    "coded": "dataplane.transports.coded:Coded",
    "fixed": "dataplane.transports.fixed:Fixed",
}

APPS = {"video": "dataplane.apps.video.player:Player"}

RULES = {
    "throughput": "dataplane.apps.video.rules:Throughput",
    "bola": "dataplane.apps.video.rules:Bola",
}


def installed() -> dict[str, str]:
    """Return the plug-ins that other packages offer, by name."""
    return {point.name: point.value for point in entry_points(group=ENTRY_POINTS)}


def find(use: object, ours: Mapping[str, str], folder: Path) -> tuple[type[Configurable], Source | None]:
    """Return the class that `use` names, and the user's file if it comes from one."""
    source = None
    if isinstance(use, type):
        found: object = use
    elif not isinstance(use, str):
        raise InputError(f"{use!r} is not a name, nor a plug-in such as ./mine.py:Mine.")
    elif use in ours:
        found = resolve_name(ours[use])
    elif ".py" in use:
        found, source = _from_file(use, folder)
    elif use in (offered := installed()):
        try:
            found = resolve_name(offered[use])
        except Exception as error:
            raise InputError(f"the installed plug-in '{use}' ({offered[use]}) does not load: {error}") from error
    else:
        kinds = ((EVICTIONS, "eviction"), (TRANSPORTS, "transport"), (APPS, "application"), (RULES, "bitrate rule"))
        kind = next((word for names, word in kinds if names is ours), "strategy")
        raise InputError(f"there is no {kind} '{use}'. {suggest(use, [*ours, *offered])}")
    if not (isinstance(found, type) and issubclass(found, _BASES)):
        raise InputError(
            f"{use} is not a subclass of cachebed's Strategy, Planner, Eviction, Transport, App or BitrateRule."
        )
    for base, method in ((Planner, "plan"), (Eviction, "victims"), (App, "start"), (BitrateRule, "choose")):
        if issubclass(found, base) and getattr(found, method) is getattr(base, method):
            raise InputError(f"{found.__name__} must define {method}().")
    return found, source


def _from_file(use: str, folder: Path) -> tuple[object, Source]:
    file, _, name = use.rpartition(":")
    if not file.endswith(".py") or not name:
        raise InputError(f"'{use}' names no class. Write it like ./mine.py:Mine.")
    path = (folder / file).resolve()
    source = Source(str(path), read_text(path))
    try:
        module = source.load()
    except SyntaxError as error:
        raise InputError(f"{error.filename}, line {error.lineno}: {error.msg}") from error
    except Exception as error:
        raise InputError(blame(error) or str(error)) from error
    if not hasattr(module, name):
        classes = [key for key, value in vars(module).items() if getattr(value, "__module__", "") == module.__name__]
        raise InputError(f"{path} has no class '{name}'. {suggest(name, classes)}")
    return getattr(module, name), source
