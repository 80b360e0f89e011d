"""What a state's lightpaths hold, checked against the network and one another."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from wdmcore._engines.simulation.layouts import installed_slots
from wdmcore._errors import InputError, TooFewWavelengthsError
from wdmcore._model.detours import risks_on
from wdmcore._model.routes import Path
from wdmcore._model.scenario import Scenario
from wdmcore._runtime.notes import note


class _Holder(NamedTuple):
    row: str
    guards: frozenset[int]  # the risks of the working path, if this is a shared backup


class _Run(NamedTuple):
    link: int
    slots: range


class HeldSlots:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self._widths = installed_slots(scenario).sum(axis=2)
        self._holders: dict[tuple[int, int, int], list[_Holder]] = defaultdict(list)
        self._at_nodes: Counter[tuple[str, str]] = Counter()

    def claim(
        self,
        row: str,
        path: Path,
        starts: Sequence[int],
        widths: Sequence[int],
        by_hop: Sequence[int],
        guarded: Path | None = None,
    ) -> list[int]:
        """Returns its fibres by link: those given by hop, or else the lowest that are idle.

        `guarded` is the working path of a shared backup.
        """
        scenario, step = self.scenario, self.scenario.network.links_per_hop
        risks = risks_on(
            scenario.network, guarded.links[::step] if guarded else (), scenario.disjoint
        )
        holder, runs = (
            _Holder(row, risks),
            [
                _Run(link, range(start, start + width))
                for links, start, width in zip(scenario.pieces(path), starts, widths, strict=True)
                for link in links
            ],
        )
        cuts = [step * path.nodes.index(node) for node in path.regenerators]
        sections = list(pairwise([0, *cuts, len(runs)]))
        by_link = [fibre for fibre in by_hop for _ in range(step)]
        if not scenario._switches and any(len(set(by_link[x:y])) > 1 for x, y in sections):
            raise InputError("it changes fibres, which --fibre-switching no and --cores forbid")
        by_link = by_link or [
            z for x, y in sections for z in self._lowest_fibres(runs[x:y], holder)
        ]
        for run, fibre in zip(runs, by_link, strict=True):
            if fault := self._fault(run, fibre, holder):
                raise (TooFewWavelengthsError if "does not fit" in fault else InputError)(fault)
            for slot in run.slots:
                self._holders[run.link, fibre, slot].append(holder)
        self._claim_pool("regenerators", path.regenerators)
        self._claim_pool("transceivers", [path.source, path.destination, *path.regenerators * 2])
        return by_link

    def _claim_pool(self, kind: str, nodes: Sequence[str]) -> None:
        for node in nodes:
            self._at_nodes[kind, node] += 1
            size = getattr(self.scenario, kind).get(node)
            if size is not None and self._at_nodes[kind, node] > size:
                raise InputError(f"with it, node {node} needs more than its {size} {kind}")

    def _lowest_fibres(self, runs: list[_Run], holder: _Holder) -> list[int]:
        fibres = range(self._widths.shape[1])
        if len(fibres) > 1:
            note("where the state gives no fibres, each call takes the lowest that are idle")

        def lowest(together: list[_Run]) -> int:
            fit = (x for x in fibres if not any(self._fault(run, x, holder) for run in together))
            return next(fit, 0)

        if self.scenario._switches:
            return [lowest([run]) for run in runs]
        return [lowest(runs)] * len(runs)

    def _fault(self, run: _Run, fibre: int, holder: _Holder) -> str | None:
        name, widths = self.scenario.network.link_names[run.link], self._widths[run.link]
        word = "core" if self.scenario.cores > 1 else "fibre"
        if not widths.any():
            return f"it crosses {name}, which is cut"
        if fibre >= len(widths) or not widths[fibre]:
            return f"{name} has no {word} {fibre}, as they count from 0; see --{word}s"
        name = f"{word} {fibre} of {name}" if len(widths) > 1 else name
        band = (
            self.scenario.wavelengths if self.scenario.bands and self.scenario.sizes else math.inf
        )
        if run.slots.stop <= widths[fibre] and run.slots[0] // band != run.slots[-1] // band:
            return f"its slots, {run.slots[0]} to {run.slots[-1]}, lie in two bands"
        if run.slots.stop > widths[fibre]:
            return (
                f"it does not fit: it reaches slot {run.slots[-1]}, and those of {name} are 0 to "
                f"{widths[fibre] - 1}"
            )
        for slot in run.slots:
            for other in self._holders.get((run.link, fibre, slot), ()):
                if not (holder.guards and other.guards and holder.guards.isdisjoint(other.guards)):
                    return f"it overlaps {other.row.rpartition(': ')[2]}, at slot {slot} of {name}"
        return None
