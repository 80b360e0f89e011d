"""Planning: the fewest wavelengths, or the most load, that meet a blocking target."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Literal, Unpack

from wdmcore._engines.evaluation import Method
from wdmcore._errors import InputError, TooFewWavelengthsError, unknown
from wdmcore._model.checks import number
from wdmcore._options.choices import Policies, parse_jobs
from wdmcore._options.scenarios import WIDEST
from wdmcore._options.study import Sweep, study_of_keywords
from wdmcore._options.table import Loads, ScenarioOptions
from wdmcore._reports.results import Results
from wdmcore._runtime.guard import reserve_outputs
from wdmcore._search.targets import METRICS, Target
from wdmcore._studies.points import check_point, compute_all
from wdmcore._studies.provenance import plain, provenance_of_plan
from wdmcore._studies.rows import results_of
from wdmcore._studies.searches import ANSWERS, Aim, SearchPoint, with_usual_calls
from wdmcore._studies.study_plan import plan_of
from wdmcore._studies.views import checked_view


@reserve_outputs()
def dimension(
    topology: object,
    *,
    blocking: float,
    solve_for: Literal["wavelengths", "load"] = "wavelengths",
    target: Target = "worst_blocking",
    load: Loads = None,
    link_load: Loads = None,
    policies: Policies = "cs",
    method: Method = "auto",
    calls: float | None = None,
    precision: float | None = None,
    sweep: Sweep | None = None,
    bound: bool = False,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    panels: Sequence[str] | None = None,
    plot_axis: str | None = None,
    **options: Unpack[ScenarioOptions],
) -> Results:
    """For each policy, the fewest wavelengths at which no class blocks more than `blocking`.

    With `solve_for="load"`, the most load that the wavelengths carry instead. With a `target` of
    "blocking" or "bandwidth_blocking", it is the whole network's that is limited, and with
    "hourly_blocking" that of each hour. Policies are tuned for each trial. With `bound`, a last row
    says what no policy could improve on. The other arguments are those of `compare`.
    """
    if solve_for not in ANSWERS:
        raise unknown("quantity to solve for", str(solve_for), ANSWERS)
    if target not in METRICS:
        raise unknown("target", str(target), METRICS)
    if target == "hourly_blocking" and bound:
        raise InputError("the bound is for steady traffic, so it has no hourly_blocking")
    level = number(blocking, "the blocking target", positive=True)
    if level >= 1:
        raise InputError(f"the blocking target is a share below 1, such as 0.01, not {blocking}")
    keywords = {
        "topology": topology,
        "load": load,
        "link_load": link_load,
        "policies": policies,
        "method": method,
        "calls": calls,
        "precision": precision,
        "bound": bound,
        "seed": seed,
    }
    jobs = parse_jobs(jobs)
    study = with_usual_calls(study_of_keywords({**keywords, **options}, sweep), solve_for, target)
    loads = {key: study.options.get(key) for key in ("load", "link_load")}
    if solve_for == "load" and any(each is not None for each in loads.values()):
        raise InputError("--solve-for load finds the load, so give none")
    for key in (study.options.keys() | study.sweep.keys()) & {"metrics", "relative_to"}:
        raise InputError(f"dimension has no {key}")
    if solve_for in study.sweep:
        raise InputError("dimension finds the wavelengths, so they cannot be swept")
    if solve_for == "wavelengths" and "wavelengths" in options:
        study.notes.append("dimension finds the wavelengths, so -w has no effect")
    if solve_for == "wavelengths" and {"rates", "widths"} & (options.keys() | study.sweep.keys()):
        study.options["wavelengths"] = WIDEST  # so that any call fits at first
    plan = plan_of(study, loaded=solve_for != "load", checked=solve_for != "wavelengths")
    view = checked_view(study, plan, panels, plot_axis, ANSWERS[solve_for][0])
    for point in plan.points if solve_for == "wavelengths" else ():
        if all(all(link.own_wavelengths()) for link in point.scenario.network.links):
            raise InputError(
                "every link has its own wavelengths, so there is no number to find; "
                "drop them with mesh:FILE:own_wavelengths=false"
            )
        with suppress(TooFewWavelengthsError):  # at its smallest, where nothing is too large
            check_point(replace(point, scenario=replace(point.scenario, wavelengths=1)))
    aim = Aim(solve_for, target, level)
    points = [SearchPoint.of(point, aim) for point in plan.points]
    outcomes = dict(compute_all(points, jobs, scheduler))
    about = provenance_of_plan("dimension", study, plan)
    about |= {"blocking": level, "target": target, "solve_for": solve_for} | plain(loads)
    groups = [group.mapped(outcomes.get) for group in plan.groups]
    return replace(results_of(groups, about, plan.notes, plan.drawings), _view=view)
