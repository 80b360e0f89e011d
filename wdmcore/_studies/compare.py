"""Several policies on one network, over a range of loads."""

from __future__ import annotations

from dataclasses import asdict
from typing import Unpack

from wdmcore._engines.evaluation import Method
from wdmcore._options.scenarios import Blueprint, Loads, ScenarioOptions
from wdmcore._reports.results import Results
from wdmcore._studies.points import (
    DEFAULT_METRICS,
    Metrics,
    Point,
    Policies,
    compute_all,
    named_metrics,
    named_policies,
    parse_effort,
    parse_jobs,
    parse_seed,
)
from wdmcore._studies.provenance import provenance
from wdmcore._studies.rows import Group, baseline_among, results_of


def compare(
    topology: object,
    *,
    load: Loads = None,
    link_load: Loads = None,
    policies: Policies = "cs",
    metrics: Metrics = DEFAULT_METRICS,
    method: Method = "auto",
    calls: float | None = None,
    precision: float | None = None,
    relative_to: str | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    **options: Unpack[ScenarioOptions],
) -> Results:
    """Evaluate each policy at each load.

    Args:
        topology: A spec, a file, a Network, a networkx graph, or a whole Scenario.
        load: The Erlangs offered in all: a number, several, or a range such as "20:40:5".
        link_load: Instead, the Erlangs offered to the busiest link.
        policies: Specs, saved policies' files or Policy objects; as a dict, under those names.
        metrics: Specs, or functions of a Tally.
        method: auto (exact where that is quick), exact, simulate or approximate.
        calls: Measured calls for each load and policy; 5e6 by default.
        precision: Simulate until each class's blocking has this relative half-width. `calls`
            is then the cap, 1e9 by default.
        relative_to: One of the policies. Adds rows of the others' relative change from it.
        seed: It alone fixes the rows, whatever the number of jobs.
        jobs: The cores to use; all by default.
        scheduler: The address of a Dask scheduler to run on.
        options: wavelengths, converters, assignment, paths, path_metric, traffic, weights,
            holding, holding_law and plugins, as on the command line.
    """
    effort, seed, jobs = parse_effort(method, calls, precision), parse_seed(seed), parse_jobs(jobs)
    blueprint = Blueprint(topology, options)
    named = named_policies(policies, blueprint.registry)
    measures = named_metrics(metrics, blueprint.registry)
    baseline = baseline_among(relative_to, [each.label for each in named])
    scenarios = blueprint.at_loads(load, link_load)
    points = [Point(s, policy, measures, effort, seed) for s in scenarios for policy in named]
    outcomes = dict(compute_all(points, jobs, scheduler))
    groups = [
        Group({}, [outcomes[first + each] for each in range(len(named))], baseline)
        for first in range(0, len(points), len(named))
    ]
    axis = "load" if link_load is None else "link_load"
    record = provenance(
        blueprint,
        "compare",
        axis=axis,
        **{axis: [getattr(each, axis) for each in scenarios]},
        policies=[each.spec for each in named],
        metrics=list(measures),
        **asdict(effort),
        relative_to=baseline,
        seed=seed,
    )
    return results_of(groups, record, blueprint.notes)
