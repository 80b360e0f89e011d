"""A scenario and a rule in the form that the event loop runs."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from wdmcore._engines.simulation.arrivals import Arrivals, stream_state
from wdmcore._engines.simulation.stepping import drive
from wdmcore._kernels.core.layout import Layout, PathTable
from wdmcore._kernels.core.lightpaths import Observer
from wdmcore._kernels.features.moves import Clearer, Repacker
from wdmcore._kernels.features.noise import Interference, Noise
from wdmcore._kernels.features.protection import Protector
from wdmcore._kernels.loop.loop import Loop
from wdmcore._kernels.loop.requests import Requests
from wdmcore._kernels.recorders.measurements import (
    CarriedWatcher,
    CauseWatcher,
    FragmentationWatcher,
    SignalWatcher,
)
from wdmcore._kernels.recorders.restoring import Restorer
from wdmcore._model.callbacks import chooser
from wdmcore._model.checks import Bools, Floats, Ints
from wdmcore._model.detours import detours_of
from wdmcore._model.routes import Routes, cut_into_pieces, standing_for
from wdmcore._model.rules import Deciders, Rule
from wdmcore._model.scenario import Scenario, formats_in, noise_formats, signal_formats
from wdmcore._model.tally import Need

Seeds = tuple[int, ...]  # the user's seed, the streams' purpose, and the replication's number


class Setup:
    """What the replications of one scenario and rule share. It pickles without its tables."""

    def __init__(
        self, scenario: Scenario, rule: Rule, warm_up: int, needs: Collection[Need] = ()
    ) -> None:
        self.scenario, self.rule, self.warm_up, self.needs = scenario, rule, warm_up, needs
        choosers = scenario.assignment.choose, scenario.routing.choose
        self._has_choosers = any(each is not None for each in choosers)
        self.runs_python = self._has_choosers or rule._runs_python()
        self._agent = rule._agent()
        self.in_lockstep = self._agent is not None

    def __reduce__(self) -> tuple[Any, ...]:
        return Setup, (self.scenario, self.rule, self.warm_up, self.needs)

    def share_layout(self, other: Setup) -> None:
        """With a setup of the same scenario, if both rules leave the table as it is."""
        if type(self.rule)._table is type(other.rule)._table is Rule._table:
            self.layout = other.layout

    @cached_property
    def layout(self) -> Layout:
        scenario, routes = self.scenario, self.scenario.paths
        table = self.rule._table(scenario)
        sizes, wide = scenario.call_sizes, scenario.sizes is not None
        by_size = routes.class_by == "size"
        classes = scenario.request_classes[routes.path_pair, : None if by_size else 1]
        return Layout(
            **_path_table(scenario, routes),
            services=routes.pair_service[routes.path_pair],
            classes=classes.T,
            installed=_bit_sets(installed_slots(scenario), wide),
            slots=scenario.slots,
            switching=scenario.fibre_switching,
            rows=np.atleast_2d(table.rows.T),
            chance=table.chance,
            allowed=_bit_sets(table.allowed[:, : scenario.slots], wide),
            wide=wide,
            rates=np.array(sizes.values) * sizes.are_rates,
            groups=scenario.request_classes[:, 0] - 1,
        )

    @cached_property
    def _backups(self) -> PathTable:
        return PathTable(**_path_table(self.scenario, self.scenario.backups))

    @cached_property
    def _detours(self) -> tuple[PathTable, Ints]:
        scenario = self.scenario
        routes, of_link = detours_of(
            scenario.paths, scenario.path_protection > 0, formats_in(scenario)
        )
        return PathTable(**_path_table(scenario, routes)), of_link

    @cached_property
    def _interference(self) -> Interference:
        scenario, formats = self.scenario, noise_formats(self.scenario)
        ranks = formats.band_ranks(scenario.paths)
        return Interference(formats, ranks, standing_for(scenario.network))

    @cached_property
    def _gsnr(self) -> Floats:
        return np.ascontiguousarray(signal_formats(self.scenario).gsnr(self.scenario.paths))

    @cached_property
    def _deciders(self) -> Deciders:
        return self.rule._deciders(self.scenario, self.layout)

    @cached_property
    def arrivals(self) -> Arrivals:
        return Arrivals(self.scenario)

    def _new_counters(self) -> list[Any]:
        """Any vetoes, the watchers of the measurements that were asked for, and any mover."""
        scenario, sizes, moves = self.scenario, self.scenario.call_sizes, self.scenario.moves
        formats = len(sizes.widths) * len(sizes.values)
        makers: dict[Need, Callable[[], Observer]] = {
            "causes": lambda: CauseWatcher(len(scenario.network.links)),
            "fragmentation": FragmentationWatcher,
            "carried": lambda: CarriedWatcher(len(scenario.paths), sizes.values, formats),
            # Twice in a holding time, since states that are closer together tell little more.
            "restoration": lambda: Restorer(
                *self._detours, scenario.network.link_edges, max(10, int(scenario.load / 2))
            ),
        }
        found = [make() for need, make in makers.items() if need in self.needs]
        if "live_noise" in scenario.features:  # first, so that a policy sees its sums up to date
            found.insert(0, Noise(self._interference))
        elif "gsnr" in self.needs and scenario.physical:
            found.append(SignalWatcher(self._gsnr))
        if scenario.protection:  # first, so that the others see each call with its backup
            kinds, edges = scenario.path_protection, scenario.network.link_edges
            found.insert(0, Protector(self._backups, kinds, edges))
        if moves.kind == "repack":
            found.append(Repacker())
        elif moves.most is not None:
            found.append(Clearer(moves.most, reroutes=moves.kind == "reroute"))
        return found

    def new_loop(
        self,
        seeds: Seeds,
        congested: bool = False,
        observers: Sequence[Observer] = (),
        requests: Requests | None = None,
    ) -> Loop:
        """`requests` take the place of the scenario's."""
        root = np.random.SeedSequence(seeds[0], spawn_key=seeds[1:])
        for_requests, for_clock, for_loop, for_policy, for_assignment, for_crowd, for_routing = (
            root.spawn(7)
        )
        scenario, layout = self.scenario, self.layout  # before any plugin's code runs
        dated = self._has_choosers or self.rule._reads_the_time()
        if requests is None:
            # The clock places a crowd among the other requests, so all policies need the same.
            clocked = congested or dated
            requests = self.arrivals.requests(for_requests, for_clock if clocked else None)
        if congested:
            requests = self.arrivals.crowded(requests, for_crowd)
        assignment, routing = scenario.assignment, scenario.routing
        return Loop(
            layout,
            requests,
            stream_state(for_loop),
            assignment,
            assignment.first_highest(scenario.call_sizes.values),
            routing,
            self._deciders(for_policy),
            chooser("assignment", "choose_wavelength", assignment.choose, scenario, for_assignment),
            chooser("routing", "choose_path", routing.choose, scenario, for_routing),
            [*self._new_counters(), *observers],
            dated,
        )

    def offer(self, loops: Sequence[Loop], calls: int, random: np.random.Generator) -> None:
        """So many more calls in each loop. `random` is for an agent's observations."""
        if self._agent is not None:
            drive(self.scenario, self._agent, loops, calls, random)
            return
        for loop in loops:
            loop.run(calls, self.runs_python)


def _path_table(scenario: Scenario, routes: Routes) -> dict[str, Any]:
    first_piece, first_link = cut_into_pieces(routes, scenario.converters)
    sizes, bands = formats_in(scenario).bands(routes)
    return {
        "first_path": routes.first_path,
        "first_piece": first_piece,
        "first_link": first_link,
        "links": routes.links,
        "hops": routes.hops,
        "bands": bands,
        "widths": np.array(sizes.widths),
        "link_count": len(scenario.network.links),
    }


def installed_slots(scenario: Scenario) -> Bools:
    """By link, fibre and slot."""
    widths = np.array(scenario.fibre_wavelengths)
    if scenario.network.duplex and widths.shape[1] > 1:  # so a call takes one fibre both ways
        for edge in scenario.network.edges:
            widths[list(edge.links)] = widths[list(edge.links)].min(axis=0)
    return np.arange(scenario.slots) < widths[:, :, None]


def _bit_sets(members: Bools, wide: bool) -> Any:
    """Along the last axis. The loops for wide calls take two words or more."""
    count = members.shape[-1]
    padding = [(0, 0)] * (members.ndim - 1) + [(0, max(-count % 64, 128 - count if wide else 0))]
    packed = np.packbits(np.pad(members, padding), axis=-1, bitorder="little")
    return np.ascontiguousarray(packed).view("<u8")
