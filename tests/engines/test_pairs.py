"""Each two features under each kind of rule: as in a plain model, or refused as the manual says."""

import random
import re
from itertools import combinations

import networkx
import pytest

import wdmcore
from support import together
from support.helpers import ROOT
from support.plain_rules import RULES, assert_as_planned

WIDE = {"rates": "50,150", "wavelengths": 15, "link_load": 16}
FEATURES = {  # each with its options, and words that its refusal must have
    "--moves reroute": ({"moves": "reroute:2"}, "--moves"),
    "--moves retune": ({"moves": "retune:2"}, "--moves"),
    "--moves repack": ({"moves": "repack"}, "repack|--moves"),
    "--fibres": ({"fibres": 2}, "fibres"),
    "--fibre-switching no": ({"fibres": 2, "fibre_switching": False}, "--fibre-switching no"),
    "--protection shared": ({"protection": "shared"}, "protect"),
    "--physical worst": (WIDE | {"physical": "worst:power=-5"}, "--physical"),
    "--physical live": (WIDE | {"physical": "live:power=-2:margin=0.1"}, "--physical live"),
    "--converters": ({"converters": "1,3"}, "converters"),
    "--services": ({"services": "gold,silver"}, "services"),
    "--rates": (WIDE, "--rates"),
}
PAIRS = [pair for pair in combinations(FEATURES, 2) if len({x.split()[0] for x in pair}) == 2]


def test_the_manuals_table_is_made_from_what_is_declared():
    assert together.table() in (ROOT / "docs/model.md").read_text()
    for name, (options, _) in FEATURES.items():
        scenario = wdmcore.make_scenario("nsfnet", **{"link_load": 4} | options)
        assert scenario.features == together.OPTIONS[name]


def cases():
    """Each pair runs under one rule in the quick tests, and under the others in the slow ones."""
    for at, pair in enumerate(PAIRS):
        for place, rule in enumerate(RULES):
            marks = [] if place == at % len(RULES) else [pytest.mark.slow]
            yield pytest.param(*pair, rule, marks=marks)


@pytest.mark.parametrize(("one", "other", "rule"), list(cases()))
@pytest.mark.statistical
def test_a_pair_agrees_with_a_plain_model_or_is_refused_by_name(one, other, rule):
    draw = random.Random(f"{one} {other} {rule}")
    graph = networkx.Graph([(0, 1), (1, 2), (2, 3), (3, 4), (4, 0), (1, 4)])
    for edge in graph.edges.values():
        edge["length"] = draw.choice([250, 500, 900])
    network = wdmcore.Network.from_graph(graph)
    network = wdmcore.Network(network.nodes, network.links, duplex=draw.random() < 0.3)
    options = {"topology": network, "paths": 2, "wavelengths": 3, "link_load": 4}
    options |= FEATURES[one][0] | FEATURES[other][0]
    options["link_load"] *= options.get("fibres", 1)
    if one not in together.clashes_with(other) and other not in together.clashes_with(one):
        traced, _ = assert_as_planned(rule, 120, **options)
        assert traced.facts["blocked"] or traced.moves
        return
    with pytest.raises(wdmcore.NotApplicableError) as caught:
        assert_as_planned(rule, 120, **options)
    assert all(re.search(FEATURES[name][1], str(caught.value)) for name in (one, other))
