"""Several policies on one network, over a range of loads."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Unpack

from wdmcore._engines.evaluation import Method
from wdmcore._options.choices import Metrics, Policies, parse_jobs
from wdmcore._options.study import Sweep, study_of_keywords
from wdmcore._options.table import DEFAULTS, Loads, ScenarioOptions
from wdmcore._reports.results import Results
from wdmcore._runtime.guard import FileName, reserve_outputs
from wdmcore._studies.bound import GAP
from wdmcore._studies.each_edge import rank_edges
from wdmcore._studies.points import Memory
from wdmcore._studies.provenance import provenance_of_plan
from wdmcore._studies.rows import results_of
from wdmcore._studies.study_plan import plan_of
from wdmcore._studies.views import checked_view


@reserve_outputs()
def compare(
    topology: object,
    *,
    load: Loads = None,
    link_load: Loads = None,
    requests: FileName | Sequence[FileName] | None = None,
    policies: Policies = "cs",
    metrics: Metrics = DEFAULTS["metrics"],
    method: Method = "auto",
    calls: float | None = None,
    precision: float | None = None,
    relative_to: str | None = None,
    sweep: Sweep | None = None,
    bound: bool = False,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    panels: Sequence[str] | None = None,
    plot_axis: str | None = None,
    **options: Unpack[ScenarioOptions],
) -> Results:
    """Evaluate each policy at each load.

    Args:
        topology: A spec, a file, a Network, a networkx graph, or a whole Scenario.
        load: The Erlangs offered in all: a number, several, or a range such as "20:40:5".
        link_load: Instead, the Erlangs offered to the busiest link.
        requests: Instead, a table of requests, as `trace` takes. Each policy meets them from an
            empty network. One file gives no intervals; several are several runs, and do.
        policies: Specs, saved policies' files or Policy objects; as a dict, under those names.
            A spec may have a label in front, as in "Ours=price".
        metrics: Specs, or functions of a Tally. "blocking:3" keeps only that class's rows, and
            "blocking:all" the whole network's.
        method: auto (exact where that is quick), exact, simulate or approximate.
        calls: Measured calls for each load and policy; 5e6 by default.
        precision: Simulate until each class's blocking has this relative half-width. `calls`
            is then the cap, 1e9 by default.
        relative_to: A policy, or a swept value. Adds rows of the others' relative change from it.
        sweep: Values to try in every combination, by option, as in {"wavelengths": [8, 16]}.
            `cut` or `add_fibre` may be "each", which ranks all edges; see `Results.rankings`.
        bound: Add rows for what no policy can beat on the same candidate paths, and each
            policy's `gap` from that reward.
        seed: It alone fixes the rows, whatever the number of jobs.
        jobs: The cores to use; all by default.
        scheduler: The address of a Dask scheduler to run on. It must be one that you trust.
        panels: Those that the results' plots and reports show by default; see `Results.plot`.
        plot_axis: Likewise, their axis. Both are checked before anything is computed.
        options: Those of a scenario, such as wavelengths, paths and traffic; see ScenarioOptions.
            Each feature of a plugin is one too.
    """
    keywords = {
        "topology": topology,
        "load": load,
        "link_load": link_load,
        "requests": requests,
        "policies": policies,
        "metrics": metrics,
        "method": method,
        "calls": calls,
        "precision": precision,
        "relative_to": relative_to,
        "bound": bound,
        "seed": seed,
    }
    jobs = parse_jobs(jobs)
    study = study_of_keywords({**keywords, **options}, sweep)
    plan = plan_of(study, ranks=True)
    view = checked_view(study, plan, panels, plot_axis)
    about, compute = provenance_of_plan("compare", study, plan), Memory(jobs, scheduler)
    groups = [group.mapped(plan.points.__getitem__) for group in plan.groups]
    if study.ranked:
        groups, about["rankings"] = rank_edges(study, plan, compute)
    compute([point for group in groups for point in group.points()])
    asked_for = [name for name in plan.points[0].metrics if not (bound and name == GAP)]
    about |= {"metrics": asked_for, "relative_to": relative_to}
    finished = [group.mapped(lambda point: compute([point])[0]) for group in groups]
    return replace(results_of(finished, about, plan.notes, plan.drawings), _view=view)
