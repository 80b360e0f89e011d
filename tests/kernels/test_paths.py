import random

import networkx
import pytest

import wdmcore
from support.helpers import DATA, random_graph


def test_nsfnet_paths_are_the_reference_ones():
    scenario = wdmcore.make_scenario("mesh:nsfnet", paths=5, load=1)
    found = [" ".join(str(int(node) - 1) for node in path.nodes) for path in scenario.paths]
    assert found == (DATA / "nsfnet_k5.routes").read_text().splitlines()


@pytest.mark.parametrize("metric", ["length", "hops"])
@pytest.mark.parametrize("seed", range(12))
def test_paths_are_the_first_of_all_simple_paths_in_the_stated_order(seed, metric):
    graph = random_graph(random.Random(seed), 7, lengths=(0, 0.1, 0.2, 0.3))
    routes = wdmcore.make_scenario(graph, paths=6, path_metric=metric, load=1).paths
    links = routes.network.links
    directed = networkx.MultiDiGraph((x.source, x.target, at) for at, x in enumerate(links))

    def order(path):
        length = sum(round(10 * links[at].length) for at in path) if metric == "length" else 0
        return length, len(path), [int(links[at].target) for at in path], path

    for pair, ends in enumerate(routes.pair_names):
        every = [tuple(x[2] for x in p) for p in networkx.all_simple_edge_paths(directed, *ends)]
        own = routes[routes.first_path[pair] : routes.first_path[pair + 1]]
        assert [path.links for path in own] == sorted(every, key=order)[:6]
