"""What the page is told, as JSON values. Routers are their positions in the network's names."""

from bisect import bisect_left, bisect_right
from operator import attrgetter
from typing import Any

from cachebed.live import controllers, tables
from cachebed.live.history import SECONDS, History
from cachebed.live.session import Session
from cachebed.report.figures.layout import layout
from cachebed.report.labels import named, shortened
from cachebed.runs.steering import Focus, NetworkState, TableRow
from cachebed_base.errors import InputError, suggest
from controller.core.flows import Rule

_MOST_ROWS = 300
_LONGEST_LABEL = 18


class View:
    def __init__(self, title: str, backend: str, session: Session, history: History) -> None:
        self._session = session
        self._history = history
        self._resolved = resolved = session.script.resolved
        self._control = resolved.experiment(session.script.label).controller
        network = resolved.network
        self._pairs = [(a, b) for a, b in network.links if network.index[a] < network.index[b]]
        places = layout({name: node.position for name, node in network.routers.items()}, self._pairs)
        self._labels = shortened(network.names, _LONGEST_LABEL)
        self.setting = {
            "title": title,
            "backend": backend,
            "routers": [
                {
                    "name": name,
                    "label": self._labels[name],
                    "x": x,
                    "y": y,
                    "table": network.routers[name].switch.entries,
                }
                for name, (x, y) in places.items()
            ],
            "links": [[network.index[a], network.index[b]] for a, b in self._pairs],
            "strategies": list(resolved.specs),
            "contents": len(resolved.catalogue.contents),
            "reshuffles": not session.script.fixed_popularity,
            "seconds": SECONDS,
            **controllers.setting(self._control),
        }
        """What never changes."""

    def focus(self, content: str, router: str | None) -> Focus:
        """Check what a page asks for."""
        names = self._resolved.network.names
        if router is not None and router not in names:
            raise InputError(f"there is no router '{router}'. {suggest(router, names)}")
        return Focus(self._session.script.content(content), names[0] if router is None else router)

    def state(self, focus: Focus) -> dict[str, Any]:
        """Call it on the session's thread."""
        session = self._session
        state = session.backend.look(focus)
        conditions, news = state.conditions, state.news
        network, dead = conditions.network, conditions.dead
        rates, events = session.gauges.rates(state.now, state.sent), session.script.events
        first = bisect_left(events, state.now - SECONDS, key=attrgetter("at"))
        recent = events[first : bisect_right(events, round(state.now, 6), key=attrgetter("at"))]
        masters, entries = controllers.masters(self._control, state), dict(news.entries if news else {})
        if not self._resolved.apps:  # The switch knows better than its master, but its rows lack an application's.
            entries[focus.router] = len(state.tables[focus.router])
        return {
            "now": state.now,
            "paused": session.paused,
            "speed": session.speed,
            "true_speed": session.gauges.speed,
            "planning": session.planning,
            "postponed": [named(event, self._labels) for event in session.postponed],
            "strategy": conditions.strategy.label if conditions.strategy else session.script.label,
            "routers": [
                {
                    "up": name not in conditions.routers_down,
                    "size": node.cache,
                    "used": state.caches[name].used,
                    "entries": entries.get(name),
                    "master": masters.get(name),
                }
                for name, node in network.routers.items()
            ],
            "links": [
                {
                    "bytes": state.sent[a, b] + state.sent[b, a],
                    "rate": rates[a, b] + rates[b, a],
                    "cut": conditions.is_cut((a, b)),
                    "dead": (a, b) in dead,
                    "loss": max(network.links[a, b].loss, network.links[b, a].loss),
                }
                for a, b in self._pairs
            ],
            "content": self._content(state, focus.content),
            "router": self._router(state, focus),
            "controller": news and {"heard": news.heard and news.heard._asdict(), "decided": news.decided},
            "controllers": controllers.doing(self._control, state),
            "points": self._history.points(),
            "events": [
                {"number": number, "time": event.at, "text": named(event, self._labels)}
                for number, event in enumerate(recent, first + 1)
            ],
        }

    def _content(self, state: NetworkState, content: int) -> dict[str, Any]:
        catalogue, index = self._resolved.catalogue, self._resolved.network.index
        topology, hops = self._resolved.schema.topology, list(tables.routes(state, content, catalogue))
        undrawn = tables.hiding_branches(state)
        viewers = {*topology.http_ports, *topology.sockets}
        lit = tables.way_to(viewers, hops, state, catalogue.chunks[content], undrawn)
        return {
            "number": content,
            "name": catalogue.folder and catalogue.folder.file(content).name,
            "way": [[index[hop.asker], index[hop.neighbour]] for hop in hops if hop in lit],
            "chunks": catalogue.chunks[content],
            "origins": [index[name] for name in catalogue.origins(content)],
            "holders": [
                {"router": index[name], "chunks": held.chunks, "coded": held.coded, "rows": list(map(list, held.rows))}
                for name, held in state.caches.items()
                if held.chunks
            ],
            "undrawn": [index[name] for name in undrawn],
            "routes": [
                {"asker": index[hop.asker], "neighbour": index[hop.neighbour], "chunks": hop.chunks, "spare": hop.spare}
                for hop in hops
            ],
        }

    def _router(self, state: NetworkState, focus: Focus) -> dict[str, Any]:
        catalogue, network = self._resolved.catalogue, self._resolved.network
        own = {row.match for row in state.tables[focus.router] if tables.applies(row.match, focus.content, catalogue)}

        def order(row: TableRow) -> tuple[Any, ...]:
            """The content's entries, the other routes, and last the fixed ones."""
            return row.match not in own, row.match.rule > Rule.CONTENT, -row.match.rule, row.match

        rows, holdings = sorted(state.tables[focus.router], key=order), state.caches[focus.router].holdings
        return {
            "number": network.index[focus.router],
            "entries": len(rows),
            "flows": [
                {
                    "priority": int(row.match.rule),
                    "words": tables.describe(row, network.faces[focus.router], catalogue, self._labels.__getitem__),
                    "packets": row.packets,
                    "own": row.match in own,
                }
                for row in rows[:_MOST_ROWS]
            ],
            "contents": len(holdings),
            "cache": [
                (content, held, catalogue.chunks[content]) for content, held in sorted(holdings.items())[:_MOST_ROWS]
            ],
        }
