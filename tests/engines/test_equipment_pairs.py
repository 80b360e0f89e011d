"""Bands, cores, pools and shared risks, alone and with each other feature, as in a plain model."""

import random
from itertools import combinations

import networkx
import pytest

import wdmcore
from support.equipped_rules import RULES, assert_as_equipped

RATES = {"rates": "50,150"}
NEW = {
    "--bands": RATES | {"bands": "C,L,S"},
    "--cores": {"cores": 2},
    "--crosstalk": RATES | {"cores": 7, "crosstalk": -49},
    "--transceivers": {"transceivers": "all=7,0=4"},
    "--regenerators": {"regenerators": "1=2,2,4=1"},
    "groups": {"protection": "shared"},
    "--disjoint nodes": {"protection": "shared", "disjoint": "nodes"},
}
OTHERS = {
    "--rates": RATES,
    "--moves reroute": {"moves": "reroute:2"},
    "--moves retune": {"moves": "retune:2"},
    "--moves repack": {"moves": "repack"},
    "--fibres": {"fibres": 2},
    "--fibre-switching no": {"fibres": 2, "fibre_switching": False},
    "--protection shared": {"protection": "shared"},
    "--protection dedicated": {"protection": "dedicated"},
    "--physical worst": RATES | {"physical": "worst:power=-4"},
    "--physical live": RATES | {"physical": "live:power=-2:margin=0.1"},
    "--converters": {"converters": "1,3"},
    "--services": {"services": "gold,silver"},
}
MIXES = [(x,) for x in NEW] + [*combinations(NEW, 2)] + [(x, y) for x in NEW for y in OTHERS]

_SHARED = ("groups", "--disjoint nodes", "--protection shared")
REFUSED = {
    **{("--crosstalk", x): ["--crosstalk", "--protection shared"] for x in _SHARED},
    **{(x, "--moves repack"): ["--moves repack", "--protection"] for x in _SHARED},
    **{(x, "--fibres"): ["--cores", "--fibre-switching no"] for x in ("--cores", "--crosstalk")},
}


def case_of(names, draw):
    graph = networkx.cycle_graph(5)
    graph.add_edges_from([(1, 4), (2, 5), (5, 3), (0, 5)])
    for edge in graph.edges.values():
        edge["length"] = draw.choice([250, 500, 900]) + draw.randrange(40)
    for group in range(2 * ("groups" in names)):
        for edge in draw.sample(list(graph.edges.values()), 2):
            edge.setdefault("srlg", []).append(f"duct{group}")
    network = wdmcore.Network.from_graph(graph)
    options = {
        "topology": wdmcore.Network(network.nodes, network.links, duplex=draw.random() < 0.3)
    }
    for name in sorted(names, key=lambda name: name == "--crosstalk"):
        options |= (NEW | OTHERS)[name]
    planes = options.get("fibres", 1) * options.get("cores", 1)
    slots = 15 if "rates" in options else 3
    slots = 13 if "rates" in options and ("bands" in options or planes > 2) else slots
    if "physical" in options and "crosstalk" in options:
        options["crosstalk"] = -46
    room = min(planes, 3) * (3 if "bands" in options else 1)
    return options | {"paths": 2, "wavelengths": slots, "link_load": 5 * room}


def listed_paths(options):
    """So that no candidate gives way to one that has a backup, which the plain model leaves out."""
    plain = {key: x for key, x in options.items() if key not in ("protection", "disjoint")}
    return [path.nodes for path in wdmcore.make_scenario(**plain).paths]


def check(names, rule, draw, calls):
    options = case_of(names, draw)
    try:
        scenario = wdmcore.make_scenario(**options)
    except wdmcore.NotApplicableError as error:
        return str(error)
    if [path.nodes for path in scenario.paths] != listed_paths(options):
        return check(names, rule, draw, calls)
    if scenario.crosstalk and scenario.bands:  # where the plain model takes seconds for a call
        calls //= 4
    return assert_as_equipped(rule, calls, **options)[0]


def cases():
    """Each runs under one rule in the quick tests, and under the others in the slow ones."""
    for at, names in enumerate(MIXES):
        for place, rule in enumerate(RULES):
            is_quick = place == at % len(RULES) and at % 3 == 0
            yield pytest.param(
                names,
                rule,
                marks=[] if is_quick else [pytest.mark.slow],
                id=f"{' '.join(names)}, {rule}",
            )


@pytest.mark.parametrize(("names", "rule"), list(cases()))
@pytest.mark.statistical
def test_alone_and_in_pairs_each_is_as_in_a_plain_model_or_is_refused_by_name(names, rule):
    found = check(names, rule, random.Random(f"{names} {rule}"), 150)
    if names in REFUSED:
        assert all(word in found for word in REFUSED[names])
    else:
        assert found.rows


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(80))
def test_mixes_of_many_are_as_in_a_plain_model(seed):
    draw, found = random.Random(seed), ""
    while isinstance(found, str):
        names = draw.sample(list(NEW), draw.randint(1, 3)) + draw.sample(list(OTHERS), 2)
        found = check(names, draw.choice(list(RULES)), draw, 100)
    assert found.rows
