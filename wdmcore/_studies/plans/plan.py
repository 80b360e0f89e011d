"""A lightpath for each of a list of demands, in as few slots as the search can find."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, Literal, Unpack

import numpy as np

from wdmcore._engines.plans.apart import kept_apart
from wdmcore._engines.plans.choices import Chooser
from wdmcore._engines.plans.searches import (
    AnyPathProblem,
    ChoiceProblem,
    Planned,
    Problem,
    slots_in_use,
    solve,
)
from wdmcore._engines.simulation.poisson import stream_state
from wdmcore._files.gnpy_library import ask_gnpy
from wdmcore._files.source import split_settings
from wdmcore._model.checks import whole
from wdmcore._model.demands import Demand
from wdmcore._model.scenario import Scenario, protection_of
from wdmcore._options.choices import parse_seed
from wdmcore._options.demands import blueprint_for_demands
from wdmcore._options.scenarios import file_digest
from wdmcore._options.table import ScenarioOptions
from wdmcore._reports.notes import sentence
from wdmcore._reports.printable import Format, Record, Summary
from wdmcore._reports.tables.text_table import paragraph
from wdmcore._runtime.guard import FileName, reserve_outputs
from wdmcore._runtime.notes import collecting, in_words, note
from wdmcore._runtime.writing import write_file
from wdmcore._studies.plans.rows import Line, busy_slots, in_service, rows_of
from wdmcore._studies.plans.services import services_of
from wdmcore._studies.provenance import provenance

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from wdmcore._reports.plots.figures import OwnAxes, Target

_CAUSES = {
    "capacity": "found no room",
    "reach": "have no mode that reaches so far",
    "unreachable": "have no path",
    "protection": "have no path with a backup",
    "mode": "ask for a transceiver or a mode that the formats lack",
    "spacing": "ask for a spacing that their modes cannot have",
    "route": "cannot cross what they ask to",
    "slots": "cannot have the slots that they ask for",
    "disjoint": "cannot be kept apart from the others that they name",
    "bidirectional": "ask for both directions, on a network that is not duplex",
}
_MOST_SHOWN = 20  # rows in a terminal


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Plan(Summary):
    """A Summary whose table `rows` has the state's lightpaths, and then a line for each demand.

    Its facts are the `demands`, how many were `placed`, the `slots` (the highest in use, plus 1),
    and the `bound`, which is a proven least number of slots.
    """

    scenario: Scenario
    _lines: list[Line]
    # Six digits would take a frequency off its grid.
    _DIGITS: ClassVar[Mapping[str, int]] = {"low_thz": 8, "high_thz": 8}

    @property
    def rows(self) -> list[Record]:
        """Each has its path and its slots, or else its cause."""
        return self.tables["rows"]

    def format(self, format: Format | Literal["gnpy"] = "table") -> str:
        """As text: table, json, csv, markdown, latex or html; or gnpy, a service file for GNPy."""
        if format == "gnpy":
            return json.dumps(services_of(self.scenario, self._lines), indent=1) + "\n"
        return super().format(format)

    def save(self, file: FileName, format: Format | Literal["gnpy"] | None = None) -> None:
        """Write every row to a file, by default in the format that its extension names.

        With no `format`, a name that ends in .html gets a page with the answer and its pictures.
        """
        extension = Path(file).suffix.lower()
        if format is None and extension == ".html":
            write_file(file, self._page(), self._inputs)
        elif format == "table" or (format is None and extension == ".txt"):
            write_file(file, self._text(most=None) + "\n", self._inputs)
        elif format == "gnpy":
            write_file(file, self.format(format), self._inputs)
        else:
            super().save(file, format)

    def plot(
        self, file: FileName | None = None, *, ax: OwnAxes = None, width: float | None = None
    ) -> Figure:
        """Draw a map of how full each link is, and a chart of links by slots.

        The arguments are those of `Results.plot`.
        """
        from wdmcore._reports.plots.figures import Target

        return self._draw(Target(file, ax, width))

    def _draw(self, target: Target) -> Figure:
        from wdmcore._reports.plots.occupancy import plot_occupancy

        earlier = busy_slots(self.scenario, self._lines[: -self.facts["demands"]])
        return plot_occupancy(
            self.scenario, busy_slots(self.scenario, self._lines), earlier, target
        )

    def _text(self, most: int | None = _MOST_SHOWN) -> str:
        rows = self.rows
        text = paragraph(self.answer)
        if most is not None and len(rows) > most:
            # Any that were not placed matter most.
            rows = sorted(rows[-self.facts["demands"] :], key=lambda row: not row["cause"])[:most]
            text += f"\n\n{len(rows)} of {len(self.rows):,} rows; -o FILE keeps them all"
            return f"{text}\n{self._filled_table(rows).text()}"
        return f"{text}\n\n{self._filled_table(rows).text()}"

    def _page(self) -> str:
        from wdmcore._reports.pages.rendering import Picture, render_page

        count = self.facts["demands"]
        parts = {
            "Demands that are not placed": [x for x in self.rows[-count:] if x["cause"]],
            "New lightpaths": [x for x in self.rows[-count:] if not x["cause"]],
            "Lightpaths in service": self.rows[:-count],
        }
        return render_page(
            "plan.html.jinja",
            title=f"A plan of lightpaths: {self.scenario.network.name}",
            answer=self.answer,
            occupancy=Picture.of(self._draw),
            tables=[(x, self._filled_table(rows)) for x, rows in parts.items() if rows],
            notes=list(map(sentence, self.notes)),
            provenance=json.dumps(self.provenance, indent=2, ensure_ascii=False),
        )


@reserve_outputs()
def plan(
    topology: object,
    *,
    demands: FileName,
    steps: float | None = None,
    seed: int = 0,
    **options: Unpack[ScenarioOptions],
) -> Plan:
    """Give each demand one lightpath, and make the highest slot in use as low as it can.

    Ctrl-C ends the search, and returns its best plan so far.

    Args:
        topology: As in `compare`, as are the options. The lightpaths of `state` stay as they are.
            Without `wavelengths`, a fibre has as many as it can. Without `paths`, a demand of one
            wavelength may take any path, and any other one of its ten shortest.
        demands: A table of source and destination, with id, rate or width, count and service if
            wanted; or GNPy's services.
        steps: Of the search. By default they go by the size of the problem, and take some seconds.
        seed: With the steps, it alone fixes the rows.
    """
    count = None if steps is None else whole(steps, "the number of steps", 0, 1e15)
    seeds = stream_state(np.random.SeedSequence(parse_seed(seed)))
    file = split_settings(demands)[0]
    with collecting() as notes:
        blueprint, listed, is_open = blueprint_for_demands(topology, options, demands)
        scenario = blueprint.scenario
        chooser = Chooser(
            scenario, partial(ask_gnpy, scenario.network, blueprint.options["modulations"])
        )
        earlier = in_service(chooser, {each.id for each in listed})
        lines, solved = _planned(chooser, earlier, listed, is_open, seeds, count)
        paths = "on any paths" if is_open else "on these candidate paths"
        if not is_open:
            note(
                f"only {scenario.paths.ranks.max() + 1} candidate path(s) of each pair were "
                "searched, and the bound is for those alone; see --paths"
            )
        for text in _notes_on(lines, scenario):
            note(f"{Path(file).name}: {text}")
    whole_network = [*earlier, *lines]
    about = provenance(blueprint, "plan", demands=demands, steps=solved.steps, seed=seed)
    about["files"][file] = file_digest(file)
    facts = {
        "demands": len(lines),
        "placed": sum(line.cause is None for line in lines),
        "slots": slots_in_use(busy_slots(scenario, whole_network)),
        "bound": solved.bound,
    }
    return Plan(
        scenario=scenario,
        _lines=whole_network,
        answer=_answer(**facts, earlier=len(earlier), paths=paths),
        facts=facts,
        tables={"rows": list(rows_of(scenario, whole_network))},
        # What a scenario says of the calls that it would lose, each demand's own cause says here.
        notes=list(
            dict.fromkeys(x for x in [*blueprint.notes, *notes] if "calls are lost" not in x)
        ),
        provenance=about,
    )


def _answer(demands: int, placed: int, slots: int, bound: int, earlier: int, paths: str) -> str:
    """`paths` are those that the bound is for."""
    beside = f", beside {earlier:,} lightpath(s) in service" * bool(earlier)
    count = f"All {demands:,}" if placed == demands else f"{placed:,} of {demands:,}"
    found = f"{count} demands are placed{beside}. The network then needs {slots:,} slots."
    if placed and bound == slots:
        return f"{found} No plan {paths} needs fewer."
    others = " for all that have a path and a mode" * (placed < demands)
    return f"{found} No plan {paths} needs fewer than {bound:,}{others}."


def _planned(
    chooser: Chooser,
    earlier: list[Line],
    demands: list[Demand],
    is_open: bool,
    seed: list[int],
    steps: int | None,
) -> tuple[list[Line], Planned]:
    scenario, network = chooser.scenario, chooser.scenario.network
    allowed, busy = list(map(chooser.choices, demands)), busy_slots(scenario, earlier)
    paths = {line.demand.id: line.lightpaths[0].choice.links for line in earlier}
    choices = (
        kept_apart(network, demands, allowed, paths) if any(x.apart for x in demands) else allowed
    )
    lines = [
        Line(x, (), y if isinstance(y, str) else "capacity")
        for x, y in zip(demands, choices, strict=True)
    ]
    own = [
        (at, one, other)
        for at, (one, other) in enumerate(zip(choices, allowed, strict=True))
        if not isinstance(one, str) and not isinstance(other, str)
    ]
    # No plan is lower than the state, or than any one demand.
    least = max([slots_in_use(busy), *(min(x.low + x.width for x in y) for _, _, y in own)])
    if not own:
        return lines, Planned([], least, 0)
    problem: Problem
    if is_open:
        ends = [
            [network.index(x) for x in (demands[at].source, demands[at].destination)]
            for at, _, _ in own
        ]
        problem = AnyPathProblem(scenario, busy, np.array(ends), seed)
    else:
        kinds = [
            protection_of(chooser.scenario, chooser.pair_of(demands[at]) or 0) for at, _, _ in own
        ]
        problem = ChoiceProblem(
            scenario, busy, [(x, y, z) for (_, x, y), z in zip(own, kinds, strict=True)], seed
        )
    solved = solve(problem, least, steps)
    for (at, _, _), lightpaths in zip(own, solved.lightpaths, strict=True):
        lines[at] = Line(demands[at], lightpaths) if lightpaths else lines[at]
    return lines, solved


def _notes_on(lines: list[Line], scenario: Scenario) -> Iterator[str]:
    for cause, count in Counter(line.cause for line in lines if line.cause).items():
        places = [f"{x.demand.place} ({x.demand.id})" for x in lines if x.cause == cause]
        more = f" in {scenario.slots:,} slots" * (cause == "capacity")
        yield f"{count:,} demand(s) {_CAUSES[str(cause)]}{more}: {in_words(places, 8)}"
