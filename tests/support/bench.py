"""A planner on its own, without routers or packets."""

from dataclasses import replace
from itertools import pairwise
from random import Random

import numpy as np

from controller.api.demand import Demand
from controller.api.forecast import Forecast
from controller.api.planner import Plan, View
from controller.plan_time import billing
from controller.planners.mincost.planner import MinCost
from dataplane.control.messages import Report
from dataplane.core.catalogue import Catalogue
from topologies.network import Link, Network, Node
from topologies.routing import Routes


def network_of(links, **caches):
    arcs = {arc: link for (a, b), link in links.items() for arc in ((a, b), (b, a))}
    return Network({name: Node(cache=caches.get(name, 0)) for arc in arcs for name in arc}, arcs)


def row(names, **caches):
    return network_of(dict.fromkeys(pairwise(names), Link()), **caches)


class Bench:
    """Feeds a planner one report a second, and keeps its plan."""

    def __init__(self, network, contents=2, chunks=1, origin="s", planner=MinCost, **options):
        catalogue = Catalogue([0] + [chunks] * contents, [0] * (contents + 1), ((origin,),))
        self.planner = planner(**options)
        demand = Demand(network.names, 1, 0, lambda: Forecast(network, catalogue, 1, 1))
        self.view = View(0, Routes(network, avoid_loss=True), catalogue, demand, (), 1, Plan(), Random(1))
        self.planner.plan(self.view)
        self.random, self.work = np.random.default_rng(1), []
        """The modelled seconds of each plan."""

    def hear(self, counts, seconds=1, statuses={}):  # noqa: B006
        for _ in range(seconds):
            now = self.view.now + 1
            reports = [(router, Report(now - 1, now, own, statuses.get(router))) for router, own in counts.items()]
            self.view.demand.advance(reports, now)
            view = replace(self.view, now=now, reports=reports)
            with billing() as bill:
                plan = self.planner.plan(view)
            self.work += [bill.seconds] * (plan is not None)
            self.view = replace(view, current=plan or view.current)
        return {router: set(own) for router, own in self.view.current.cache.items()}

    def poisson(self, rates, seconds):
        """`rates` has each router's, by content from 1. Return how many copies each plan added."""
        placed = []
        for _ in range(seconds):
            before = self.view.current
            drawn = {router: self.random.poisson(own) for router, own in rates.items()}
            self.hear({name: {int(at) + 1: int(own[at]) for at in own.nonzero()[0]} for name, own in drawn.items()})
            if (after := self.view.current) is not before:
                placed.append(
                    sum(n not in before.cache.get(name, {}) for name, own in after.cache.items() for n in own)
                )
        return placed

    def cut(self, *arcs):
        self.view = replace(self.view, routes=self.view.routes.over(self.view.network.without(arcs)))

    def path(self, router, content):
        view, path = self.view, [router]
        while content not in view.current.cache.get(path[-1], {}):
            planned = view.current.hops.get(path[-1], {}).get(content)
            if not (hop := planned or view.routes.next_hop(path[-1], view.catalogue.origins(content), content)):
                break
            assert hop not in path
            path.append(hop)
        return path
