"""One small network, written in every format: four nodes, five edges."""

import json

NODES = ["Zürich", "Besançon", "Köln", "Malmö"]
EDGES = [(0, 1, 250.5), (0, 2, 410), (1, 2, 390), (1, 3, 1100), (2, 3, 620)]
BOTH_WAYS = [each for a, b, km in EDGES for each in ((a, b, km), (b, a, km))]
NUMBERED = list(enumerate(NODES))


def lines(pattern, items):
    return "".join(pattern.format(*item) + "\n" for item in items)


def named(edges):
    return [(NODES[a], NODES[b], km) for a, b, km in edges]


def gnpy():
    elements = [{"uid": f"roadm {name}", "type": "Roadm"} for name in NODES]
    elements.append({"uid": "trx", "type": "Transceiver"})
    chains = [["trx", f"roadm {NODES[0]}", "trx"]]
    for at, (a, b, km) in enumerate(named(BOTH_WAYS)):
        elements += [
            {"uid": f"f{at}", "type": "Fiber", "params": {"length": 80000, "length_units": "m"}},
            {"uid": f"a{at}", "type": "Edfa"},
            {"uid": f"g{at}", "type": "Fiber", "params": {"length": km - 80}},
        ]
        chains.append([f"roadm {a}", f"f{at}", f"a{at}", f"g{at}", f"roadm {b}"])
    steps = [{"from_node": x[at], "to_node": x[at + 1]} for x in chains for at in range(len(x) - 1)]
    return {"elements": elements, "connections": steps}


def as_json(document):
    return json.dumps(document, indent=1, ensure_ascii=False)


TOPOLOGIES = {
    "net.csv": "source,target,length\n" + lines("{},{},{}", named(EDGES)),
    "net.tsv": lines("{}\t{}\t{}\t ", BOTH_WAYS[::-1]),
    "net.txt": "# a comment\n4\n5\n" + lines("{} {} {}", [(a + 1, b + 1, x) for a, b, x in EDGES]),
    "net.gml": "graph [\n"
    + lines(' node [ id {} label "{}" ]', NUMBERED)
    + lines(" edge [ source {} target {} length {} ]", EDGES)
    + "]\n",
    "net.graphml": '<?xml version="1.0" encoding="UTF-8"?>\n'
    '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    '<key id="d0" for="node" attr.name="label"/><key id="d1" for="edge" attr.name="Length"/>\n'
    '<graph edgedefault="undirected">\n'
    + lines('<node id="n{}"><data key="d0">{}</data></node>', NUMBERED)
    + lines('<edge source="n{}" target="n{}"><data key="d1">{}</data></edge>', EDGES)
    + "</graph></graphml>\n",
    "edges.json": as_json(
        {
            "directed": False,
            "nodes": [{"id": name} for name in NODES],
            "edges": [{"source": a, "target": b, "dist": km} for a, b, km in named(EDGES)],
        }
    ),
    "links.json": as_json(
        {
            "directed": True,
            "nodes": [{"id": at, "name": name} for at, name in NUMBERED],
            "links": [{"source": a, "target": b, "distance": km} for a, b, km in BOTH_WAYS],
        }
    ),
    "flex.json": as_json(
        {
            "nodes": [{"id": at} for at in range(4)],
            "links": [{"src": a, "dst": b, "length": km, "slots": 6} for a, b, km in BOTH_WAYS],
        }
    ),
    "gnpy.json": as_json(gnpy()),
    "net.n2p": '<network name="x" version="6">\n'
    + lines('<node id="1{}" name="{}" xCoord="1" yCoord="2"/>', NUMBERED)
    + '<layer id="1">\n'
    + lines('<link originNodeId="1{}" destinationNodeId="1{}" lengthInKm="{}"/>', BOTH_WAYS)
    + "</layer></network>\n",
}

# SNDlib gives no lengths, only coordinates.
PLACES = list(zip(NODES, (8.5, 6.0, 7.0, 13.0), (47.4, 47.2, 50.9, 55.6), strict=True))
DEMANDS = named([(0, 3, 4.0), (1, 2, 2.5)])
SNDLIB = {
    "sndlib.txt": "?SNDlib native format; type: network; version: 1.0\n# nodes\nNODES (\n"
    + lines("  {} ( {} {} )", PLACES)
    + ")\nLINKS (\n"
    + lines("  L ( {} {} ) 0.00 0.00 0.00 0.00 ( 40.00 {} )", named(EDGES))
    + ")\nDEMANDS (\n"
    + lines("  D ( {} {} ) 1 {} UNLIMITED", DEMANDS)
    + ")\nADMISSIBLE_PATHS (\n  D (\n    P_0 ( L L )\n  )\n)\n",
    "sndlib.xml": '<?xml version="1.0"?>\n<network xmlns="http://sndlib.zib.de/network">\n'
    '<networkStructure><nodes coordinatesType="geographical">\n'
    + lines('<node id="{}"><coordinates><x>{}</x><y>{}</y></coordinates></node>', PLACES)
    + "</nodes><links>\n"
    + lines('<link id="L"><source>{}</source><target>{}</target></link>', named(EDGES))
    + "</links></networkStructure><demands>\n"
    + lines(
        "<demand><source>{}</source><target>{}</target><demandValue>{}</demandValue></demand>",
        DEMANDS,
    )
    + "</demands></network>\n",
}

MATRIX = [[0, 1.5, 2, 0], [0.25, 0, 3, 1], [4, 0, 0, 2.5], [1, 1, 0, 0]]
_CELLS = [(a, b, x) for a, row in enumerate(MATRIX) for b, x in enumerate(row) if x]
_LABELLED = [(name, *row) for name, row in zip(NODES, MATRIX, strict=True)]
TRAFFIC = {
    "bare.csv": lines("{},{},{},{}", MATRIX),
    "labelled.csv": lines("{},{},{},{},{}", [("", *NODES), *_LABELLED]),
    "above.tsv": lines("{}\t{}\t{}\t{}", [NODES, *MATRIX]),
    "beside.csv": lines("{},{},{},{},{}", _LABELLED),
    "rows.csv": "source,destination,erlangs\n" + lines("{},{},{}", named(_CELLS)),
    "plain.csv": lines("{},{},{}", named(_CELLS)),
}

_ROUTES = [[0, 1], [0, 2, 1], [3, 2, 0], [1, 2, 3]]
PATHS = {
    "paths.txt": "".join(" ".join(NODES[at] for at in path) + "\n" for path in _ROUTES),
    "paths.json": as_json(
        {
            "routes": [
                {"src": path[0], "dst": path[-1], "paths": [path]}
                for path in ([NODES[at] for at in each] for each in _ROUTES)
            ]
        }
    ),
}
