"""Adaptive routing: a call may take any route, and not only its pair's candidates.

wdmcore compare nsfnet --load 450 --plugin any_route.py -p cs -p any-route -m blocking
"""

from dataclasses import dataclass
from itertools import islice

import networkx

import wdmcore


@dataclass
class AnyRoute(wdmcore.CallbackPolicy):
    """The route of fewest hops that has room, among all that avoid the full links.

    tries: how many routes are tried before the call is given up.
    """

    tries: int = 10

    def route(self, request, state):
        if lightpath := state.lightpath(state.paths[0]):
            state.record("extra_hops", 0)
            return lightpath
        network = state.scenario.network
        graph = networkx.DiGraph()
        graph.add_nodes_from(network.nodes)
        for number, link in enumerate(network.links):
            if state.idle(number):
                graph.add_edge(link.source, link.target)
        if not networkx.has_path(graph, request.source, request.destination):
            return None
        routes = networkx.shortest_simple_paths(graph, request.source, request.destination)
        for nodes in islice(routes, self.tries):
            if lightpath := state.lightpath(nodes):
                state.record("extra_hops", lightpath.path.hops - state.paths[0].hops)
                return lightpath
        return None


@wdmcore.hookimpl
def wdmcore_policies():
    return {"any-route": AnyRoute}
