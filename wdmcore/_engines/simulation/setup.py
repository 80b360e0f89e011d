"""A scenario and a rule in the form that the event loops run."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from wdmcore._engines.service.installing import Installed, held_by_link, installed_in
from wdmcore._engines.simulation import sources
from wdmcore._engines.simulation.layouts import layout_of
from wdmcore._engines.simulation.poisson import PoissonRequests, stream_state
from wdmcore._engines.simulation.recorders import Recorders
from wdmcore._engines.simulation.stepping import drive
from wdmcore._errors import NotApplicableError
from wdmcore._features.chain import features_in
from wdmcore._features.feature import Part
from wdmcore._features.noise import most_lit
from wdmcore._kernels.core.allocators import Allocator, Defragmenter
from wdmcore._kernels.core.candidates import Candidates, Constraint
from wdmcore._kernels.core.layout import Layout
from wdmcore._kernels.core.network import Network
from wdmcore._kernels.loop.general import Loop
from wdmcore._kernels.loop.requests import Requests, ThinnedRequests
from wdmcore._kernels.loop.tables import TableLoop
from wdmcore._kernels.loop.views import View
from wdmcore._model.arrivals import Request
from wdmcore._model.callbacks import Call, chooser
from wdmcore._model.checks import Floats
from wdmcore._model.own_paths import MOST_SEGMENTS, OwnPaths
from wdmcore._model.path_table import PathTable
from wdmcore._model.rules import Allocators, Rule
from wdmcore._model.scenario import Scenario
from wdmcore._model.tally import Need

Seeds = tuple[int, ...]  # the user's seed, the streams' purpose, and the replication's number
_WARM_UP_SLICE = 200_000  # calls, between chances for Ctrl-C
# More may be added at the end without changing the others.
_STREAMS = [
    "requests",
    "clock",
    "loop",
    "policy",
    "assignment",
    "crowd",
    "routing",
    "features",
    "samples",
    "marks",
]
_SPARE_LIGHTPATHS = 16  # for those that are being chosen, judged or tried


class RandomStreams(NamedTuple):
    """A replication's random streams, by name. Each is made only if it is asked for."""

    seeds: Seeds

    def of(self, name: str) -> np.random.SeedSequence:
        key = *self.seeds[1:], _STREAMS.index(name)
        return np.random.SeedSequence(self.seeds[0], spawn_key=key)


class Run(NamedTuple):
    """One replication's loop; and if that is the general one, what belongs to it."""

    loop: Any
    paths: OwnPaths | None = None
    candidates: Any = None
    view: Any = None
    in_service: Floats | None = None  # by link, the slots of a state's working lightpaths


class _Shared(NamedTuple):
    table: PathTable
    parts: dict[str, Part]
    recorders: Recorders
    layout: Layout
    state: list[Installed]


class Setup:
    """What the replications of one scenario and rule share. It pickles without its tables.

    `shows` says whether the caller is to look at the network's objects, as a trace does.
    `heavier` is the scenario at a higher load, if the requests are to be a share of that one's.
    """

    def __init__(
        self,
        scenario: Scenario,
        rule: Rule,
        warm_up: int,
        needs: Collection[Need] = (),
        shows: bool = False,
        heavier: Scenario | None = None,
    ) -> None:
        self.scenario, self.rule, self.warm_up, self.needs = scenario, rule, warm_up, needs
        self._shows, self._agent, self.heavier = shows, rule._agent(), heavier
        self.share = 1.0 if heavier is None else min(scenario.load / heavier.load, 1.0)
        choosers = scenario.assignment.choose, scenario.routing.choose
        self._has_choosers = any(each is not None for each in choosers)
        self.in_lockstep = self._agent is not None
        _check_suits(scenario, rule)

    def __reduce__(self) -> tuple[Any, ...]:
        given = self.scenario, self.rule, self.warm_up, self.needs, self._shows, self.heavier
        return Setup, given

    def share_layout(self, other: Setup) -> None:
        """With a setup of the same scenario, if both rules leave the table as it is."""
        if type(self.rule)._table is type(other.rule)._table is Rule._table and (
            self.rule._looks() == other.rule._looks()
        ):
            self._shared = other._shared

    @cached_property
    def _shared(self) -> _Shared:
        table = PathTable(self.scenario)
        state = installed_in(table)
        features = features_in(self.scenario, any_size=self.rule._looks())
        parts = {name: each._part(name, table) for name, each in features.items()}
        recorders = Recorders(table, self.needs)  # which may add paths too
        layout = layout_of(table, self.rule._table(self.scenario))
        return _Shared(table, parts, recorders, layout, state)

    @cached_property
    def _has_other_paths(self) -> bool:
        """Whether a state's call is on a path that is no candidate."""
        table, state = self._shared.table, self._shared.state
        others = [x for x in state if x.working.path >= table.first_backup]
        if others and (self.rule._needs_candidates() or "moves" in self.scenario.features):
            raise NotApplicableError(
                f"{others[0].row.place}: its path is not among its pair's candidates, which "
                "--moves and a CompiledPolicy need it to be; raise --paths"
            )
        return bool(others)

    @cached_property
    def _in_service(self) -> Floats:
        return held_by_link(self._shared.table, [each.working for each in self._shared.state])

    @cached_property
    def _allocators(self) -> Allocators | None:
        return self.rule._allocators(self.scenario, self._shared.layout)

    @cached_property
    def poisson(self) -> PoissonRequests:
        return PoissonRequests(self.scenario)

    @cached_property
    def unthinned(self) -> PoissonRequests:
        return self.poisson if self.heavier is None else PoissonRequests(self.heavier)

    @cached_property
    def runs_python(self) -> bool:
        if self._has_choosers or self.rule._runs_python() or self.scenario.arrivals is not None:
            return True
        return bool(self.scenario.constraints) and any(
            part.runs_python for part in self._shared.parts.values()
        )

    @cached_property
    def _looks(self) -> bool:
        """Whether Python code is shown the network."""
        parts = self._shared.parts.values()
        return self._has_choosers or self.rule._looks() or any(part.looks for part in parts)

    @cached_property
    def _is_a_table(self) -> bool:
        """Whether the table alone decides, on one fibre."""
        return self.table_layout is not None and "fibres" not in self.scenario.features

    @property
    def table_layout(self) -> Layout | None:
        """None unless the table alone decides, in one band, with nothing to hear of it."""
        _, parts, recorders, layout, state = self._shared
        has_others = parts or recorders or self._allocators or state
        return None if has_others or layout.has_chains else layout

    def new_run(self, seeds: Seeds, congested: bool = False, **others: Any) -> Run:
        """As `empty_run`, with the state's lightpaths in service."""
        run = self.empty_run(seeds, congested, **others)
        if not self._shared.state:
            return run
        self.install(run, -len(self._shared.state))
        return run._replace(in_service=self._in_service)

    def install(self, run: Run, first_request: int) -> list[int]:
        """Returns the state's calls. They are numbered as requests from this one on."""
        calls, state = [], enumerate(self._shared.state, first_request)
        for request, each in sorted(state, key=lambda item: item[1].time):
            calls.append(run.loop.install(request, *each[:6]))
            if self.scenario.grooming:
                run.loop.first.fill(calls[-1], each.spare)
        return calls

    def empty_run(
        self,
        seeds: Seeds,
        congested: bool = False,
        requests: Requests | None = None,
        start: float = 0,
        general: bool = False,
    ) -> Run:
        """`requests` take the place of the scenario's, and begin at the time `start`.

        A table runs a loop of its own if it can, unless the `general` one is asked for.
        """
        streams, scenario = RandomStreams(seeds), self.scenario
        layout = self._shared.layout  # before any policy's code runs
        reads_the_time = self._looks or self.rule._reads_the_time()
        if requests is None and scenario.arrivals is not None:
            requests = sources.without_end(scenario, streams.of("requests"))
        elif requests is None:
            requests = self.own_requests(streams, congested, reads_the_time)
        is_dated = reads_the_time or self._shows or not requests.slots or bool(scenario.state)
        if general or is_dated or self._agent or not self._is_a_table:
            return self._general(streams, requests, start, is_dated)
        return Run(TableLoop(layout, requests, stream_state(streams.of("loop"))))

    def own_requests(
        self, streams: RandomStreams, congested: bool, is_dated: bool = False
    ) -> Requests:
        # The clock places a crowd among the other requests, so all policies need the same.
        clock = streams.of("clock") if congested or is_dated else None
        requests = self.unthinned.requests(streams.of("requests"), clock)
        if self.heavier is not None:
            requests = ThinnedRequests(requests, stream_state(streams.of("marks")), self.share)
        return self.poisson.crowded(requests, streams.of("crowd")) if congested else requests

    def warmed_up(self, seeds: Seeds) -> Loop:
        """A general loop after its warm-up, which a table's loop does for it if it can."""
        loop: Loop = self.new_run(seeds, general=True).loop
        runner: Any = loop
        if self._is_a_table and "histories" not in loop.arrays:
            runner = TableLoop(
                self._shared.layout, loop.requests, stream_state(RandomStreams(seeds).of("loop"))
            )
        for done in range(0, self.warm_up, _WARM_UP_SLICE):
            runner.run(min(_WARM_UP_SLICE, self.warm_up - done))
        if runner is not loop:
            loop.take_over(*runner.handed_over())
        return loop

    def _general(
        self, streams: RandomStreams, requests: Requests, start: float, is_dated: bool
    ) -> Run:
        scenario, (table, parts, recorders, *_) = self.scenario, self._shared
        net, extras = self._network(streams, requests, is_dated), dict[int, Any]()
        if self._has_other_paths:
            net.use_paths(table.columns, len(table), len(table.formats))
        paths = OwnPaths(table, net, most_lit(scenario) if "noise" in parts else None)
        seeds = streams.of("features").spawn(len(parts)) if parts else []
        made = [part.make(paths, seed) for part, seed in zip(parts.values(), seeds, strict=True)]
        candidates = Candidates(net, [each for each in made if isinstance(each, Constraint)])
        rules, view = Allocator(), None
        if self._looks or self._shows:
            announces = bool(scenario.arrivals and scenario.arrivals.plugin._announces)
            view = View(candidates, rules, scenario, paths, Call, Request, extras, announces)
        assigner = chooser("assignment", scenario.assignment.choose, view, streams.of("assignment"))
        router = chooser("routing", scenario.routing.choose, view, streams.of("routing"))
        for each in filter(None, (assigner, router)):
            each.join(candidates, None, None)
        rules.join_unheard(candidates, assigner, None)
        allocator = (
            self._allocators(streams.of("policy"), view) if self._allocators else Allocator()
        )
        allocator.join(candidates, assigner, router)
        first = next((each for each in made if isinstance(each, Allocator)), None)
        if first is not None:
            first.join(candidates, None, None)
        defragmenter = next((each for each in made if isinstance(each, Defragmenter)), None)
        for listener in filter(None, [defragmenter, *recorders.make(candidates, paths)]):
            net.add(listener)
        for part in made:
            part.meet(allocator, view)
        loop = Loop(
            net,
            requests,
            allocator,
            defragmenter,
            extras=extras,
            keeps_gil=self.runs_python,
            start=start,
            first=first,
            sample_gap=recorders.sample_gap,
            sample_seed=stream_state(streams.of("samples")) if recorders.sample_gap else None,
        )
        return Run(loop, paths, candidates, view)

    def _network(self, streams: RandomStreams, requests: Requests, is_dated: bool) -> Network:
        _, parts, recorders, layout, _ = self._shared
        network, per_call = self.scenario.network, 1 + ("restoration" in self.needs)
        for part in parts.values():
            per_call *= part.lightpaths
        most_hops = len(network.nodes) - 1 if self._looks else 0
        return Network(
            layout,
            stream_state(streams.of("loop")),
            calls=requests.slots,
            dated=is_dated
            or recorders.need_histories
            or any(x.needs_histories for x in parts.values()),
            lightpaths_per_call=per_call,
            spare_lightpaths=_SPARE_LIGHTPATHS + sum(x.spare_lightpaths for x in parts.values()),
            most_segments=min(most_hops, MOST_SEGMENTS),
            most_links=most_hops * network.links_per_hop,
            any_widths=self.rule._is_free() or self.scenario.grooming,
        )

    def offer(self, loops: Sequence[Any], calls: int, random: np.random.Generator) -> None:
        """So many more calls in each loop. `random` is for an agent's observations."""
        if self._agent is not None:
            drive(self.scenario, self._agent, loops, calls, random)
            return
        for loop in loops:
            loop.run(calls)


def _check_suits(scenario: Scenario, rule: Rule) -> None:
    if scenario.state and not rule._starts_anywhere():
        raise NotApplicableError(
            "a solved policy, such as dp or optimal, keeps a state of its own and starts only from "
            "an empty network; leave out --state, or give those calls as the first requests"
        )
    if scenario.grooming and (rule._is_free() or rule._agent() or rule._needs_candidates()):
        raise NotApplicableError(
            "--grooming does not handle an agent, a CompiledPolicy, or a policy that has route or "
            "tick; route can share lightpaths by itself"
        )
