"""What a scenario holds, before any policy is run on it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from wdmcore._model.scenario import Scenario
from wdmcore._options.scenarios import Blueprint, Loads, ScenarioOptions
from wdmcore._reports.drawings import drawing_of
from wdmcore._reports.printable import Summary
from wdmcore._runtime.progress import track
from wdmcore._runtime.writing import FileName
from wdmcore._studies.provenance import provenance

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Description(Summary):
    """A Summary of a scenario, which can also draw its network."""

    scenario: Scenario

    def plot(self, file: FileName | None = None) -> Figure:
        """Draw the network, with busier links thicker, and save it if a file is named."""
        from wdmcore._reports.plots.network import plot_network

        return plot_network(drawing_of(self.scenario), file)


def describe(
    topology: object,
    *,
    load: Loads = None,
    link_load: Loads = None,
    list_paths: bool = False,
    **options: Unpack[ScenarioOptions],
) -> Description:
    """Count a scenario's nodes, links, classes and paths, and give the load on each link.

    Without a load, a generated traffic pattern is shown as shares of 1 Erlang in all.
    """
    blueprint = Blueprint(topology, options)
    notes = blueprint.notes
    if load is None and link_load is None and not blueprint.in_erlangs:
        load = 1
        notes.append("no load was given, so loads are shown as shares of 1 Erlang in all")
    scenario = blueprint.at_one_load(load, link_load)
    network, routes = scenario.network, scenario.paths
    tables = {"by_class": _classes(scenario), "by_link": _links(scenario)}
    if list_paths:
        tables["by_path"] = [
            {"class": str(p.traffic_class), "rank": p.rank, "hops": p.hops, "length": p.length}
            | {"nodes": list(p.nodes)}
            for p in track(routes, "listing paths", len(routes))
        ]
    return Description(
        scenario=scenario,
        facts={
            "name": network.name,
            "nodes": len(network.nodes),
            "links": len(network.links),
            "pairs": len(routes.pairs),
            "paths": len(routes),
            "classes": scenario.class_count,
            "duplex": network.duplex,
            "load": scenario.load,
            "link_load": scenario.link_load,
            "node_names": list(network.nodes),
            "converters": [node for node in network.nodes if node in scenario.converters],
        },
        tables=tables,
        notes=notes,
        provenance=provenance(blueprint, "describe", load=scenario.load),
    )


def _classes(scenario: Scenario) -> list[dict[str, Any]]:
    pairs = np.bincount(scenario.paths.pair_class - 1, minlength=scenario.class_count)
    columns = pairs, scenario.class_loads, scenario.weights, scenario.holding
    return [
        dict(zip(("class", "pairs", "load", "weight", "holding"), (str(at), *row), strict=True))
        for at, row in enumerate(zip(*(each.tolist() for each in columns), strict=True), 1)
    ]


def _links(scenario: Scenario) -> list[dict[str, Any]]:
    return [
        {"link": index, "source": link.source, "target": link.target, "length": link.length}
        | {"wavelengths": int(scenario.link_wavelengths[index])}
        | {"load": float(scenario.link_loads[index])}
        for index, link in enumerate(scenario.network.links)
    ]
