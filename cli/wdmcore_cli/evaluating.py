"""The commands that take a scenario."""

from dataclasses import replace
from functools import partial
from typing import Any

import click

import wdmcore
from wdmcore_cli import options as shared
from wdmcore_cli.printing import Outputs


@click.command(cls=shared.Command)
@shared.scenario
@click.option(
    "--requests",
    type=click.Path(),
    metavar="FILE",
    multiple=True,
    help="In place of a load: a table of requests, as trace takes. Repeat it for more runs, and "
    "so for intervals.",
)
@shared.evaluation
@click.option(
    "-m",
    "--metric",
    "metrics",
    metavar="SPEC[:CLASS]",
    multiple=True,
    shell_complete=shared.names("metric"),
    help="Repeatable. A class keeps only its rows; blocking:all is the network's.  "
    "[default: blocking, reward, fairness_ratio]",
)
@shared.relative_to
@shared.scheduler
@shared.output
@shared.panels
def compare(**options: Any) -> None:
    """Compare policies over a range of loads.

    TOPOLOGY is tandem, ring:N, mesh:NAME, benchmark:NAME, a plugin or a file.
    `wdmcore plugins list` shows every name and its parameters.

    \b
    Examples:
      wdmcore compare ring:4 --traffic inverse-hops --link-load 20:40:5 -p cs -p mt:6,1,0
      wdmcore compare mesh:nsfnet --paths 5 --load 400:600:100 --plot nsfnet.png
    """
    outputs = Outputs.taken_from(options)
    results = wdmcore.compare(**shared.given(options), **outputs.view)
    outputs.deliver_results(results)


@click.command(cls=shared.Command)
@shared.scenario
@click.option("--blocking", metavar="B", required=True, help="The most that is allowed.")
@click.option(
    "--target",
    type=shared.choice("worst_blocking", "blocking", "bandwidth_blocking", "hourly_blocking"),
    help="What --blocking limits: each class's blocking; the whole network's, in calls or in "
    "bandwidth; or each hour's.  [default: worst_blocking]",
)
@click.option(
    "--solve-for",
    type=shared.choice("wavelengths", "load"),
    help="The fewest wavelengths, or the most load on -w of them.  [default: wavelengths]",
)
@shared.evaluation
@shared.scheduler
@shared.output
@shared.panels
def dimension(**options: Any) -> None:
    """Find the wavelengths, or the load, that meet a blocking target.

    \b
    Example:
      wdmcore dimension ring:4 --traffic inverse-hops --link-load 30 --blocking 0.085 -p cp -p cs
    """
    outputs = Outputs.taken_from(options)
    results = wdmcore.dimension(**shared.given(options), **outputs.view)
    outputs.deliver_results(results)


@click.command(cls=shared.Command)
@shared.scenario
@click.option(
    "--add",
    metavar="KIND=N",
    required=True,
    help="fibres=3; or so many converters, regenerators or transceivers.",
)
@shared.policies
@click.option(
    "-m",
    "--metric",
    "metrics",
    metavar="SPEC",
    multiple=True,
    shell_complete=shared.names("metric"),
    help="Repeatable. Places are judged by the first that is blocking, bandwidth_blocking, "
    "worst_blocking or reward.  [default: blocking]",
)
@shared.method
@click.option(
    "--calls", metavar="N", help="Measured for each step, and at most for a place.  [default: 5e6]"
)
@shared.sweep
@shared.seed
@shared.jobs
@shared.scheduler
@shared.output
def upgrade(**options: Any) -> None:
    """Add equipment one piece at a time, each where it helps most.

    \b
    Example:
      wdmcore upgrade mesh:nsfnet --paths 3 --load 450 --add fibres=3 --plot upgrade.png
    """
    outputs = Outputs.taken_from(options)
    outputs.deliver_results(wdmcore.upgrade(**shared.given(options)))


@click.command(cls=shared.Command)
@click.argument("names", nargs=-1, metavar="[NAME]...", shell_complete=shared.names("benchmark"))
@shared.policies
@click.option(
    "--bound/--no-bound",
    default=None,
    help="Add what no policy can beat on the same paths.  [default: --bound]",
)
@click.option(
    "--store",
    type=click.Path(),
    metavar="DIR",
    help="Keep each point here as it finishes, so that the same command resumes the run.",
)
@shared.effort
@shared.seed
@shared.jobs
@shared.scheduler
@shared.output
@shared.setting
def benchmark(names: tuple[str, ...], **options: Any) -> None:
    """Find each policy's capacity on the field's benchmarks, beside the published ones.

    NAME is a benchmark, a family such as deeprmsa, or all. With none, they are listed. Options of
    a scenario, such as --moves, overrule a benchmark's own.

    \b
    Example:
      wdmcore benchmark ptrnet40/nsfnet -p cs -p price --plot nsfnet.png
    """
    outputs, given = Outputs.taken_from(options), shared.given(options)
    if names:
        return outputs.deliver_results(wdmcore.benchmark(names, **given))
    if given.keys() - {"plugins"} or outputs.plot:
        raise wdmcore.InputError("name a benchmark, or all; wdmcore benchmark lists them")
    return outputs.deliver(wdmcore.list_benchmarks(**given))


@click.command(cls=shared.Command)
@shared.scenario
@click.option("--list-paths", is_flag=True, help="List every candidate path too.")
@click.option("--bound", is_flag=True, help="Search in full for the cuts that bind.")
@shared.output
def describe(**options: Any) -> None:
    """Show a network's nodes, classes, paths, link loads, and the cuts that bind.

    \b
    Example:
      wdmcore describe mesh:sndlib/germany50 --traffic demands --plot germany50.png
    """
    outputs = Outputs.taken_from(options)
    description = wdmcore.describe(**shared.given(options))
    outputs.deliver(description, description.plot)


@click.command(cls=shared.Command)
@shared.scenario
@click.option(
    "-p",
    "--policy",
    metavar="SPEC",
    shell_complete=shared.names("policy"),
    help="dp, dp:discount=G, optimal, optimal:goal=fair or price.  [default: dp]",
)
@click.option(
    "--algorithm",
    type=shared.choice("accelerated", "policy-iteration", "value-iteration"),
    help="How to solve.  [default: accelerated]",
)
@click.option(
    "--tolerance", metavar="T", help="The widest that the bounds may be.  [default: 1e-6]"
)
@click.option("--max-iterations", metavar="N", help="The most to take.  [default: 1e6]")
@click.option(
    "--allow-unconverged",
    is_flag=True,
    default=None,
    help="At the limit, report the bounds reached.",
)
@click.option("--horizon", metavar="N", help="Maximise the reward of N steps, by value iteration.")
@click.option("--curves", is_flag=True, help="List the switching curves.")
@click.option("--check-structure", is_flag=True, help="Check monotonicity and multimodularity.")
@click.option(
    "--plot-at",
    type=int,
    metavar="N",
    help="Plot with so many wavelengths reserved for class 2 (the paper's m), or with three "
    "classes so many free for class 3 (its k).",
)
@click.option("--save", type=click.Path(), metavar="FILE", help="Save the policy, for -p FILE.")
@shared.seed
@shared.jobs
@shared.output
def solve(
    curves: bool, check_structure: bool, plot_at: int | None, save: str | None, **options: Any
) -> None:
    """Find an optimal policy, with proven bounds on its value; or tune prices, to save them.

    \b
    Example:
      wdmcore solve tandem:classes=2 -w 10 --load 10 --weights 1,0.5 -p dp:0.9 --plot policy.png
    """
    outputs = Outputs.taken_from(options, save)
    if save is not None:
        wdmcore.check_output(save, "json")
    if plot_at is not None:
        _check_plot_at(plot_at, outputs, shared.given(options))
    needs: Any = ["plot"] if outputs.plot else []
    if curves or check_structure or plot_at is not None:
        needs.append("curves")
    solution: Any = wdmcore.solve(**shared.given(options), needs=needs)
    if save is not None:
        wdmcore.save_policy(solution.rule, save)
    if not needs:
        return outputs.deliver(solution.summary)
    if isinstance(solution.rule, wdmcore.PriceRule):
        return outputs.deliver(solution.summary, solution.plot)
    switching = wdmcore.SwitchingCurves(solution)
    tables = {"structure": switching.check()} if check_structure else {}
    tables |= {"curves": switching.rows()} if curves else {}
    summary = replace(solution.summary, tables=tables)
    return outputs.deliver(summary, partial(switching.plot, at=plot_at))


def _check_plot_at(plot_at: int, outputs: Outputs, options: dict[str, Any]) -> None:
    if outputs.plot is None:
        raise wdmcore.InputError("--plot-at is for a plot; add --plot FILE")
    keys = {"topology", "load", "link_load", *wdmcore.ScenarioOptions.__annotations__}
    most = wdmcore.make_scenario(**{x: options[x] for x in keys & options.keys()}).most_wavelengths
    if not 0 <= plot_at <= most:
        raise wdmcore.InputError(f"--plot-at must be from 0 to {most}, not {plot_at}")


@click.command(cls=shared.Command)
@shared.scenario
@click.option(
    "-p",
    "--policy",
    metavar="SPEC",
    shell_complete=shared.names("policy", files=True),
    help="A spec, or a saved policy.  [default: cs]",
)
@click.option(
    "--requests",
    type=click.Path(),
    metavar="FILE",
    help="Replay a table of time, source, destination, holding, and rate, width or service.",
)
@click.option(
    "--explain",
    is_flag=True,
    help="List each request's candidates, with their costs or why they were passed over.",
)
@click.option(
    "--calls", metavar="N", help="How many to offer.  [default: 1000, or all of the file's]"
)
@shared.seed
@shared.jobs
@shared.output
def trace(**options: Any) -> None:
    """List each call's fate, in one run from an empty network or a given state.

    \b
    Example:
      wdmcore trace mesh:nsfnet -w 100 --paths 5 --rates 25:100:1 --load 250 --plot trace.png
    """
    outputs = Outputs.taken_from(options)
    traced = wdmcore.trace(**shared.given(options))
    outputs.deliver(traced, traced.plot)
