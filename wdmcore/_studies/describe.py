"""What a scenario holds, before any policy is run on it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from wdmcore._engines.bounds.bound import Bound, quick_cuts
from wdmcore._engines.simulation.layouts import installed_slots
from wdmcore._engines.simulation.setup import Setup
from wdmcore._engines.simulation.tracing import idle_slots
from wdmcore._errors import InputError
from wdmcore._kernels.loop.requests import Requests
from wdmcore._model.checks import Bools, Ints
from wdmcore._model.formats import ANY
from wdmcore._model.risks import GROUP
from wdmcore._model.routes import Path
from wdmcore._model.rules import admit_all
from wdmcore._model.scenario import Scenario, noise_formats, signal_formats
from wdmcore._options.scenarios import Blueprint
from wdmcore._options.table import Loads, ScenarioOptions
from wdmcore._reports.drawings import drawing_of
from wdmcore._reports.printable import Summary
from wdmcore._runtime.guard import FileName, reserve_outputs
from wdmcore._runtime.progress import track
from wdmcore._studies.provenance import provenance

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from wdmcore._reports.plots.figures import OwnAxes

_MOST_PATHS_FOR_CUTS = 15_000
_MOST_PATHS_UNASKED = 1000  # that are listed for their noise


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Description(Summary):
    """A Summary of a scenario, which can also draw its network."""

    scenario: Scenario

    def plot(
        self, file: FileName | None = None, *, ax: OwnAxes = None, width: float | None = None
    ) -> Figure:
        """Draw the network, with busier links thicker, and save it if a file is named.

        With a state, it draws how full each link is, and which slots it holds. The arguments are
        those of `Results.plot`.
        """
        from wdmcore._reports.plots.figures import Target
        from wdmcore._reports.plots.network import plot_network
        from wdmcore._reports.plots.occupancy import plot_occupancy

        if self.scenario.state:
            return plot_occupancy(
                self.scenario, _busy(self.scenario), None, Target(file, ax, width)
            )
        return plot_network(drawing_of(self.scenario), Target(file, ax, width))


@reserve_outputs()
def describe(
    topology: object,
    *,
    load: Loads = None,
    link_load: Loads = None,
    list_paths: bool = False,
    bound: bool = False,
    **options: Unpack[ScenarioOptions],
) -> Description:
    """Count a scenario's nodes, links, classes and paths, and give the load on each link.

    Without a load, a generated traffic pattern is shown as shares of 1 Erlang in all. With one,
    the cuts that force a loss are named too, from a short search; `bound` asks for the full one,
    which is the only one on a large network.
    """
    blueprint = Blueprint(topology, options)
    notes = blueprint.notes
    loaded = load is not None or link_load is not None or blueprint.in_erlangs
    if not loaded:
        if bound:
            raise InputError("--bound needs a load; give --load or --link-load")
        load = 1
        notes.append("no load was given, so loads are shown as shares of 1 Erlang in all")
    scenario = blueprint.at_one_load(load, link_load)
    network, routes = scenario.network, scenario.paths
    _, distinct = np.unique(routes.pairs, axis=0, return_index=True)  # services repeat a pair
    tables = {"by_class": _classes(scenario)}
    is_poisson = scenario.arrivals is None  # as a cut's loss assumes
    if loaded and (is_poisson or bound) and (cuts := _cuts(scenario, bound, notes)):
        tables["by_cut"] = cuts
    tables["by_link"] = _links(scenario)
    if scenario.state:
        for row, busy in zip(tables["by_link"], _busy(scenario).sum(axis=(1, 2)), strict=True):
            row["busy"] = int(busy)
    if any(link.groups for link in network.links):
        tables["by_risk"] = _groups(scenario)
    signals = _signals(scenario) if scenario.physical else []
    if signals:
        tables["by_modulation"] = _modulations(scenario)
        if not list_paths and len(routes) > _MOST_PATHS_UNASKED:
            notes.append("to see each path's GSNR and format, add --list-paths")
    if list_paths or 0 < len(signals) <= _MOST_PATHS_UNASKED:
        widths = scenario.path_widths
        tables["by_path"] = [
            {"class": _class_of(p, scenario), "rank": p.rank, "hops": p.hops, "length": p.length}
            | {"nodes": list(p.nodes)}
            | ({"service": p.service} if p.service else {})
            | ({"widths": _span(widths[p.index])} if scenario.sizes else {})
            | signal
            for p in track(routes, "listing paths", len(routes))
            for signal in (signals[p.index] if signals else [{}])
        ]
    busiest = network.link_names[int(np.argmax(scenario.link_loads))]
    size = f"{len(network.nodes):,} nodes and {blueprint.listed_links:,} links"
    most = (
        f"{scenario.link_load:.4g} Erlangs" if loaded else f"{scenario.link_load:.1%} of the load"
    )
    return Description(
        scenario=scenario,
        answer=f"{network.name} has {size}. On first paths, the busiest link is {busiest}, which "
        f"is offered {most}.",
        facts={
            "name": network.name,
            "nodes": len(network.nodes),
            "links": blueprint.listed_links,
            **({"edges": len(network.edges)} if "fibres" in scenario.features else {}),
            "pairs": len(distinct),
            "paths": int(np.diff(routes.first_path)[distinct].sum()),
            "classes": scenario.class_count,
            "duplex": network.duplex,
            "load": scenario.load,
            "link_load": scenario.link_load,
            "node_names": list(network.nodes),
            "converters": [node for node in network.nodes if node in scenario.converters],
            **({"in_service": len(scenario.state)} if scenario.state else {}),
            **_equipment(scenario),
            **_physical(scenario),
        },
        tables=tables,
        notes=notes,
        provenance=provenance(blueprint, "describe", load=scenario.load),
    )


def _busy(scenario: Scenario) -> Bools:
    """By link, fibre and slot: those of its state."""
    run = Setup(scenario, admit_all(scenario), 0).new_run((0, 0, 0), requests=Requests())
    return installed_slots(scenario) & ~idle_slots(run.loop, scenario)


def _equipment(scenario: Scenario) -> dict[str, Any]:
    found = {
        "bands": list(scenario.bands),
        "cores": scenario.cores,
        "crosstalk": scenario.crosstalk,
    }
    for kind in ("transceivers", "regenerators"):
        pools = getattr(scenario, kind).items()
        found[kind] = [node if size is None else f"{node}={size}" for node, size in pools]
    return {name: each for name, each in found.items() if name in scenario.features}


def _groups(scenario: Scenario) -> list[dict[str, Any]]:
    network = scenario.network
    return [
        {"group": risk.name, "edges": ", ".join(network.edges[edge].name for edge in risk.edges)}
        for risk in network.risks
        if risk.name.startswith(GROUP)
    ]


def _physical(scenario: Scenario) -> dict[str, Any]:
    if scenario.physical is None:
        return {}
    if scenario.physical.kind == "gnpy":
        return {"margin": scenario.physical.margin}
    return {"power": noise_formats(scenario).tables.power, "margin": scenario.physical.margin}


def _signals(scenario: Scenario) -> list[list[dict[str, Any]]]:
    """By path and band: the least GSNR of any rate, at full load or else alone; and the rates'
    formats. They are those of the noisiest core, with no regenerator."""
    formats, modes = signal_formats(scenario), scenario.call_sizes.modes
    gsnr, ranks = formats.gsnr(scenario.paths).min(axis=1), formats.tier_ranks(scenario.paths)
    found: list[list[dict[str, Any]]] = [[] for _ in gsnr]
    for band, at in {setting.band: at for at, setting in enumerate(formats.settings)}.items():
        named = {} if band == ANY else {"band": scenario.bands[band]}
        names = [
            [
                own[rank].modulation if rank < len(own) else "none"
                for own, rank in zip(modes, line, strict=True)
            ]
            for line in ranks[:, :, at].tolist()
        ]
        by_tier = [" or ".join(dict.fromkeys(map(str, own))) for own in names]
        for own, least, tier in zip(found, gsnr[:, at].tolist(), scenario.path_bands, strict=True):
            own.append(named | {"gsnr": least, "modulation": by_tier[tier]})
    return found


def _modulations(scenario: Scenario) -> list[dict[str, Any]]:
    """Each format's threshold, and its share of the calls if all took their first paths."""
    sizes, shares = scenario.call_sizes, dict[str | None, float]()
    bands = scenario.path_bands[scenario.paths.first_path[:-1]]
    for band, share in enumerate(np.bincount(bands, scenario.pair_loads) / scenario.load):
        for name, of_size in zip(sizes.modulations[band], scenario.size_shares, strict=True):
            shares[name] = shares.get(name, 0) + float(share * of_size)
    snrs = {mode.modulation: mode.snr for own in sizes.modes for mode in own}
    snrs |= {None: None} if shares.get(None) else {}
    return [
        {"modulation": name or "none", "snr": snr, "share": shares.get(name, 0.0)}
        for name, snr in snrs.items()
    ]


def _cuts(scenario: Scenario, in_full: bool, notes: list[str]) -> list[dict[str, Any]]:
    if in_full:
        return Bound(scenario, exact=False).cuts
    if len(scenario.paths) * len(scenario.size_shares) ** 0.5 <= _MOST_PATHS_FOR_CUTS:
        return quick_cuts(scenario)
    notes.append("on a network of this size, finding the cuts that bind takes a while; add --bound")
    return []


def _class_of(path: Path, scenario: Scenario) -> str | None:
    return None if path.traffic_class is None else scenario.class_names[path.traffic_class - 1]


def _span(widths: Ints) -> str:
    usable = widths[widths > 0].tolist()
    return " to ".join(map(str, sorted({min(usable), max(usable)}))) if usable else "out of reach"


def _classes(scenario: Scenario) -> list[dict[str, Any]]:
    routes = scenario.paths
    pairs = np.full(scenario.class_count, len(routes.pairs))
    if routes.class_by != "size":
        pairs = np.bincount(routes.pair_class - 1, minlength=scenario.class_count)
    columns = pairs, scenario.class_loads, scenario.weights, scenario.holding
    return [
        dict(zip(("class", "pairs", "load", "weight", "holding"), row, strict=True))
        for row in zip(scenario.class_names, *(each.tolist() for each in columns), strict=True)
    ]


def _links(scenario: Scenario) -> list[dict[str, Any]]:
    fibres = (np.count_nonzero(scenario.fibre_wavelengths, axis=1) // scenario.cores).tolist()
    return [
        {"link": index, "source": link.source, "target": link.target, "length": link.length}
        | {"wavelengths": int(scenario.fibre_wavelengths[index].max())}
        | ({"fibres": fibres[index]} if "fibres" in scenario.features else {})
        | {"load": float(scenario.link_loads[index])}
        for index, link in enumerate(scenario.network.links)
    ]
