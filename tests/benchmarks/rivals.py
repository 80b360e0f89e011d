"""The same simulation in other tools. Each returns the blocking after a warm-up."""

import contextlib
import io
import json
import math
import random
import tempfile
from collections import defaultdict
from pathlib import Path


def with_simpy(scenario, calls, thresholds=None):
    """A plain model, as a user would write it. It also checks the answers of each variant."""
    import simpy

    draw, environment = random.Random(0), simpy.Environment()
    idle = [set(range(count)) for count in scenario.link_wavelengths]
    usage = [0] * scenario.most_wavelengths
    routes = defaultdict(list)
    for path in scenario.paths:
        threshold = thresholds[path.traffic_class - 1] if thresholds else 0
        routes[path.pair].append((scenario.pieces(path), threshold))
    order = (lambda each: (-usage[each], each)) if scenario.assignment.usage else None
    sigma = math.sqrt(math.log(2))
    holding = {
        "exponential": lambda: draw.expovariate(1),
        "lognormal": lambda: draw.lognormvariate(-(sigma**2) / 2, sigma),
    }[scenario.holding_law.name]
    lost = []

    def call(held):
        yield environment.timeout(holding())
        for link, wavelength in held:
            idle[link].add(wavelength)
            usage[wavelength] -= 1

    def arrivals():
        for _ in range(calls):
            yield environment.timeout(draw.expovariate(scenario.load))
            held = []
            for pieces, threshold in routes[draw.randrange(len(routes))]:
                free = [set.intersection(*(idle[link] for link in piece)) for piece in pieces]
                if min(map(len, free)) > threshold:
                    picks = [min(each, key=order) for each in free]
                    held = [
                        (x, pick) for piece, pick in zip(pieces, picks, strict=True) for x in piece
                    ]
                    break
            for link, wavelength in held:
                idle[link].remove(wavelength)
                usage[wavelength] += 1
            lost.append(not held)
            if held:
                environment.process(call(held))

    environment.run(environment.process(arrivals()))
    return _after_warm_up(lost, scenario)


def with_flexnetsim(scenario, calls):
    import flexnetsim

    network, width, lost = scenario.network, scenario.wavelengths, []
    links = [
        {
            "id": at,
            "src": network.index(x.source),
            "dst": network.index(x.target),
            "length": x.length,
        }
        | {"slots": width}
        for at, x in enumerate(network.links)
    ]
    routes = defaultdict(list)
    for path in scenario.paths:
        nodes = [network.index(node) for node in path.nodes]
        routes[nodes[0], nodes[-1]].append(nodes)

    def first_fit(source, destination, _bit_rate, connection, fibres, paths):
        for path in paths[source][destination]:
            for slot in range(width):
                if not any(fibres.links[link].slots[slot] for link in path):
                    for link in path:
                        connection.add_link(link, slots=[slot])
                    lost.append(False)
                    return flexnetsim.Controller.status.ALLOCATED, connection
        lost.append(True)
        return flexnetsim.Controller.status.NOT_ALLOCATED, connection

    documents = {
        "network.json": {"nodes": [{"id": at} for at in range(len(network.nodes))], "links": links},
        "routes.json": {
            "routes": [{"src": a, "dst": b, "paths": x} for (a, b), x in routes.items()]
        },
    }
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        for name, document in documents.items():
            Path(folder, name).write_text(json.dumps(document))
        simulator = flexnetsim.Simulator(*(str(Path(folder, name)) for name in documents))
        simulator.lambdaS, simulator.mu, simulator.goalConnections = scenario.load, 1, calls
        # By default all its streams have one seed, which ties arrivals to holding times.
        simulator.seedDeparture, simulator.seedSrc, simulator.seedDst = 2, 3, 4
        simulator.set_allocation_algorithm(first_fit)
        simulator.init()
        simulator.run()
    return _after_warm_up(lost, scenario)


def _after_warm_up(lost, scenario):
    measured = lost[int(10 * scenario.load) :]
    return sum(measured) / len(measured)
