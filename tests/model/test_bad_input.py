import networkx
import pytest

import wdmcore
from wdmcore import Link, Network
from wdmcore_plugins import Multithreshold

NAN, INF = float("nan"), float("inf")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"topology": "rng:4"}, "unknown topology 'rng'; did you mean 'ring'"),
        ({"topology": "ring:1"}, "from 2 to"),
        ({"topology": "ring:four"}, "nodes must be a whole number"),
        ({"topology": "ring:4:biderectional=true"}, "did you mean 'bidirectional'"),
        ({"topology": "mesh:germany50"}, "did you mean 'sndlib/germany50'"),
        ({"topology": "missing.gml"}, "missing.gml: cannot be read"),
        ({"topology": "tandem:3:classes=2"}, "two-hop tandem"),
        ({"topology": 4}, "must be a wdmcore.Network"),
        ({"topology": "mesh:backbone/world"}, "limit of 5,000,000 paths"),
        ({"policies": "mtt"}, "did you mean 'mt'"),
        ({"policies": "mt:1,0"}, "give 3 thresholds"),
        ({"policies": "mt:-1,0,0"}, "0 or more"),
        ({"policies": "mt:nan,0,0"}, "finite number"),
        ({"policies": "mt:goal=best"}, "fair or reward"),
        ({"policies": "cs:3"}, "no parameters"),
        ({"policies": "cp:13,8,6"}, "needs 53 wavelengths"),
        ({"policies": "dp:discount=1"}, "below 1"),
        ({"policies": Multithreshold}, "make an instance"),
        ({"policies": []}, "at least one"),
        ({"relative_to": "cp"}, "--relative-to policy 'cp'"),
        ({"metrics": "blockng"}, "did you mean 'blocking'"),
        ({"weights": "1,2"}, "give 3 weights"),
        ({"weights": "1,-2,1"}, "a weight must be"),
        ({"holding": "1,0,1"}, "holding time"),
        ({"holding_law": "pareto:1"}, "above 1"),
        ({"holding_law": "weibull"}, "unknown holding law"),
        ({"traffic": "shares:1,2"}, "give 3 shares"),
        ({"traffic": "shares:0,0,0"}, "no pair has any traffic"),
        ({"traffic": "demands"}, "has no demands"),
        ({"converters": "9"}, "unknown node '9'"),
        ({"assignment": "firstfit"}, "did you mean 'first-fit'"),
        *(({"load": bad}, "the load must be") for bad in (-1, 0, NAN, INF, "many", True, 1e300)),
        ({"load": "40:20:5"}, "must rise"),
        ({"load": "1:1e9:1"}, "at most 100,000"),
        ({"load": "20:40"}, "FIRST:LAST:STEP"),
        ({"load": None}, "give a load"),
        ({"load": 1e9}, "simulator takes loads up to"),
        ({"link_load": 3}, "not both"),
        *(({"wavelengths": bad}, "from 1 to 1,152") for bad in (0, 1153, 2.5, "x")),
        ({"paths": 0}, "number of paths"),
        ({"calls": 5}, "number of calls"),
        ({"precision": 5}, "share below 1"),
        ({"seed": -1}, "seed"),
        ({"jobs": 0}, "jobs"),
        ({"wavelenghts": 4}, "did you mean 'wavelengths'"),
    ],
    ids=lambda each: str(each)[:40],
)
def test_the_message_names_the_cause(options, message):
    with pytest.raises(wdmcore.InputError, match=message):
        wdmcore.compare(**{"topology": "ring:4", "load": 10, "calls": 1000} | options)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Link("a", "a"), "same node"),
        (lambda: Link("a", "b", length=-1), "length"),
        (lambda: Network(["a"], [Link("a", "b")]), "unknown node 'b'"),
        (lambda: Network(["a", "a", "b"], [Link("a", "b")]), "two nodes named 'a'"),
        (lambda: Network(["a", "b"], [Link("a", "b")], duplex=True), "a fibre back"),
        (lambda: Network.from_graph(networkx.empty_graph(3)), "no links"),
    ],
)
def test_networks_are_validated(build, message):
    with pytest.raises(wdmcore.InputError, match=message):
        build()


@pytest.mark.parametrize(
    ("given", "loads"),
    [
        ("20:40:10", [20, 30, 40]),
        ("0.1:0.3:0.1", [0.1, 0.2, 0.3]),
        ("6:15:5", [6, 11, 15]),
        ("3,1:2:1,3", [3, 1, 2]),
        (range(1, 3), [1, 2]),
    ],
)
def test_loads_come_back_as_given(given, loads):
    results = wdmcore.compare("tandem", link_load=given, policies="cp", metrics="reward")
    assert [row["link_load"] for row in results.rows] == loads
    assert [row["load"] for row in results.rows] == pytest.approx([1.5 * each for each in loads])
