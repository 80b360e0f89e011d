"""Each call's fate in one run, from an empty network or a given state."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from wdmcore._engines.evaluation import checked_rule
from wdmcore._engines.service.installing import installed_in
from wdmcore._engines.simulation.sources import first_requests
from wdmcore._engines.simulation.tracing import Replay, replay
from wdmcore._model.arrivals import RequestList, RequestLog
from wdmcore._model.assumptions import Named
from wdmcore._model.checks import MAX_TRACED_CALLS, whole
from wdmcore._model.path_table import PathTable
from wdmcore._model.policies import resolved
from wdmcore._model.profiles import DAY, profile_of
from wdmcore._model.scenario import Scenario
from wdmcore._model.states import from_time, in_unit, moment_of
from wdmcore._options.choices import PolicyLike, named_policy, parse_jobs, parse_seed
from wdmcore._options.logs import blueprint_for_files
from wdmcore._options.scenarios import Blueprint
from wdmcore._options.table import Loads, ScenarioOptions
from wdmcore._reports.printable import Format, Record, Summary
from wdmcore._reports.tables.columns import Tables
from wdmcore._runtime.guard import FileName, reserve_outputs
from wdmcore._runtime.notes import collecting
from wdmcore._runtime.workers import using
from wdmcore._studies.provenance import provenance
from wdmcore._studies.traces.rows import TraceRows

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from wdmcore._reports.plots.figures import OwnAxes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Trace(Summary):
    """A Summary whose table `rows` has a line for each call, and which can draw the run."""

    tables: Tables
    scenario: Scenario
    _requests: RequestList
    _replay: Replay

    @property
    def rows(self) -> list[Record]:
        """Of each call: its request, its path, nodes and wavelength, or else its cause of loss."""
        return self.tables["rows"]

    @property
    def candidates(self) -> list[Record]:
        """With `explain`: call, path, nodes, width, free, piece, wavelength, cost and verdict."""
        return self.tables.get("candidates", [])

    @property
    def moves(self) -> list[Record]:
        """Each move: its time, the call moved, for which call, and its old and new lightpaths."""
        return self.tables.get("moves", [])

    def format(self, format: Format = "table") -> str:
        """As text: table, json, csv, markdown, latex or html."""
        return (format == "csv" and self.tables.last_as_csv()) or super().format(format)

    def _document(self) -> Record:
        """JSON has no such number as the holding time of a call that never leaves."""
        rows = [x | {"holding": "inf"} if x["holding"] == np.inf else x for x in self.rows]
        return super()._document() | {"rows": rows}

    def plot(
        self, file: FileName | None = None, *, ax: OwnAxes = None, width: float | None = None
    ) -> Figure:
        """Draw blocking and occupancy over time, and the spectrum of each link at the end.

        The arguments are those of `Results.plot`.
        """
        from wdmcore._reports.plots.figures import Target
        from wdmcore._reports.plots.trace import plot_trace

        return plot_trace(self.scenario, self._requests, self._replay, Target(file, ax, width))


@reserve_outputs()
def trace(
    topology: object,
    *,
    policy: PolicyLike = "cs",
    requests: FileName | None = None,
    explain: bool = False,
    calls: float | None = None,
    load: Loads = None,
    link_load: Loads = None,
    seed: int = 0,
    jobs: int | None = None,
    **options: Unpack[ScenarioOptions],
) -> Trace:
    """Run one policy with no warm-up, and list what becomes of each call.

    Args:
        topology: As in `compare`, as are the arguments that are not described here.
        policy: A spec, a saved policy's file or a Policy.
        requests: A table of time, source, destination and holding, and rate, width or service if
            needed. By default, requests are drawn at the load.
        explain: Also list every candidate of each request, with its cost or why it was passed over.
        calls: How many to offer: by default 1,000, or all of the file's.
    """
    count = None if calls is None else whole(calls, "the number of calls", 1, MAX_TRACED_CALLS)
    given: dict[str, Any] = dict(options)
    with using(parse_seed(seed), parse_jobs(jobs)), collecting() as notes:
        if requests is None:
            blueprint = Blueprint(topology, given, for_policies=True, is_timed=True)
            scenario = blueprint.at_one_load(load, link_load)
            listed, time_unit = first_requests(scenario, count, parse_seed(seed)), None
        else:
            blueprint, (listed,), time_unit = blueprint_for_files(
                topology, given, [requests], count, is_timed=True
            )
            unscaled = load is None and link_load is None
            scenario = blueprint.scenario if unscaled else blueprint.at_one_load(load, link_load)
        named = named_policy(policy, blueprint.registry)
        scenario = blueprint.for_policy(scenario, named.own_options(blueprint.given))
        lightpaths = in_unit(blueprint.state, time_unit)
        if requests is None:
            listed = listed._replace(times=listed.times + _start(scenario, moment_of(lightpaths)))
        in_progress = from_time(lightpaths, float(listed.times[0])) or scenario.state
        installed_in(PathTable(replace(scenario, state=in_progress)))  # before any tuning
        chosen = resolved(named.policy, scenario)
        rule = checked_rule(chosen, scenario)
        scenario = replace(scenario, state=in_progress)
        if requests is not None:  # whose holding times are known
            scenario = replace(scenario, arrivals=Named("requests", "", RequestLog((listed,))))
        found = replay(scenario, rule, listed, explain)
    rows = TraceRows(scenario, listed, found, rule._is_free())
    tables: dict[str, Any] = {"moves": rows.moves()} if found.moves else {}
    tables["rows"] = rows.calls()  # after those, since CSV holds the last
    if found.explanation is not None:
        tables["candidates"] = rows.candidates(found.explanation)
    settings = {"load": scenario.load, "policy": named.spec, "requests": requests, "seed": seed}
    if options.get("state") is not None:
        settings["state"] = options["state"]
    lost = int((found.fates.first_lines == 0).sum())
    facts = {"policy": named.spec_after(chosen), "calls": len(listed.times), "blocked": lost}
    return Trace(
        scenario=scenario,
        _requests=listed,
        _replay=found,
        answer=f"{named.label} blocks {lost:,} of {len(listed.times):,} call(s).",
        facts=facts
        | ({"moved": len(found.moves)} if "moves" in scenario.features or found.moves else {}),
        tables=Tables(tables),
        notes=[*blueprint.notes, *notes],
        provenance=provenance(blueprint, "trace", **settings),
    )


def _start(scenario: Scenario, moment: float) -> float:
    """Of requests that follow a state. Those of a profile begin at midnight."""
    return DAY * math.ceil(moment / DAY) if profile_of(scenario) else moment
