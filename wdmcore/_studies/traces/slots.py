"""The slots that a state's lightpaths hold, checked against the network and one another."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from wdmcore._engines.simulation.layouts import installed_slots
from wdmcore._engines.simulation.tracing import Place
from wdmcore._errors import InputError
from wdmcore._model.formats import Bands
from wdmcore._model.routes import Path
from wdmcore._model.scenario import Scenario, formats_in
from wdmcore._runtime.notes import note


class _Holder(NamedTuple):
    row: str
    guards: frozenset[int]  # the edges of the working path, if this is a shared backup


class _Run(NamedTuple):
    link: int
    slots: range


class HeldSlots:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self._widths = installed_slots(scenario).sum(axis=2)
        self._holders: dict[tuple[int, int, int], list[_Holder]] = defaultdict(list)

    @cached_property
    def backup_bands(self) -> Bands:
        return formats_in(self.scenario).bands(self.scenario.backups)

    def claim(
        self,
        row: str,
        path: Path,
        starts: Sequence[int],
        width: int,
        fibres: Sequence[int],
        guarded: Path | None = None,
    ) -> Place:
        """`guarded` is the working path of a shared backup. With no `fibres`, the lowest do."""
        edges = self.scenario.network.link_edges
        holder = _Holder(row, frozenset(edges[list(guarded.links)].tolist() if guarded else ()))
        pieces = self.scenario.pieces(path)
        by_piece = _for_each(
            starts, len(pieces), "wavelengths", "converters cut its path into", "piece"
        )
        runs = [
            _Run(link, range(start, start + width))
            for links, start in zip(pieces, by_piece, strict=True)
            for link in links
        ]
        by_hop = _for_each(fibres, path.hops, "fibres", "its path has", "hop") if fibres else []
        by_link = [fibre for fibre in by_hop for _ in range(len(runs) // path.hops)]
        if len(set(by_hop)) > 1 and not self.scenario.fibre_switching:
            raise InputError("it changes fibres, which --fibre-switching no forbids")
        by_link = by_link or self._lowest_fibres(runs, holder)
        for run, fibre in zip(runs, by_link, strict=True):
            if fault := self._fault(run, fibre, holder):
                raise InputError(fault)
            for slot in run.slots:
                self._holders[run.link, fibre, slot].append(holder)
        return Place(path.index, width, by_piece, by_link)

    def _lowest_fibres(self, runs: list[_Run], holder: _Holder) -> list[int]:
        fibres = range(self._widths.shape[1])
        if len(fibres) > 1:
            note("where the state gives no fibres, each call takes the lowest that are idle")

        def lowest(together: list[_Run]) -> int:
            fit = (x for x in fibres if not any(self._fault(run, x, holder) for run in together))
            return next(fit, 0)

        if self.scenario.fibre_switching:
            return [lowest([run]) for run in runs]
        return [lowest(runs)] * len(runs)

    def _fault(self, run: _Run, fibre: int, holder: _Holder) -> str | None:
        name, widths = self.scenario.network.link_names[run.link], self._widths[run.link]
        if not widths.any():
            return f"it crosses {name}, which is cut"
        if fibre >= len(widths) or not widths[fibre]:
            return f"{name} has no fibre {fibre}, as they count from 0; see --fibres"
        name = f"fibre {fibre} of {name}" if len(widths) > 1 else name
        if run.slots.stop > widths[fibre]:
            return (
                f"it does not fit: it reaches slot {run.slots[-1]}, and those of {name} are 0 to "
                f"{widths[fibre] - 1}"
            )
        for slot in run.slots:
            for other in self._holders.get((run.link, fibre, slot), ()):
                if not (holder.guards and other.guards and holder.guards.isdisjoint(other.guards)):
                    return f"it overlaps {other.row}, at slot {slot} of {name}"
        return None


def _for_each(given: Sequence[int], count: int, what: str, has: str, part: str) -> list[int]:
    """One number stands for all."""
    if len(set(given)) == 1:
        return [given[0]] * count
    if len(given) != count:
        raise InputError(f"it gives {len(given)} {what}, and {has} {count} {part}(s)")
    return list(given)
