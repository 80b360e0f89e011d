"""The commands for lightpaths that are never taken down."""

from typing import Any

import click

import wdmcore
from wdmcore_cli import options as shared
from wdmcore_cli.printing import Outputs


@click.command(cls=shared.Command)
@shared.topology
@shared.setting
@shared.policies
@click.option(
    "-m",
    "--metric",
    "metrics",
    metavar="NAME",
    multiple=True,
    help="carried, carried_deviation, carried_tbps, lightpaths or years. Repeatable.  "
    "[default: all that apply]",
)
@click.option("--runs", metavar="N", help="Each figure is a mean over so many.  [default: 200]")
@click.option("--calls", metavar="N", help="Demands offered in a run.  [default: until --blocking]")
@click.option(
    "--blocking", metavar="B", help="The share refused at the second moment.  [default: 0.01]"
)
@click.option("--yearly", metavar="G", help="The growth of --state in a year, as in 0.3.")
@shared.relative_to
@shared.sweep
@shared.bound
@shared.seed
@shared.jobs
@shared.scheduler
@shared.output
def grow(**options: Any) -> None:
    """Find how many more demands a network takes, if none leaves.

    \b
    Example:
      wdmcore grow nsfnet -w 100 --paths 5 --rates 100,400 -p cs -p price --bound --plot grow.png
    """
    outputs = Outputs.taken_from(options)
    outputs.deliver_results(wdmcore.grow(**shared.given(options)))


@click.command(cls=shared.Command)
@shared.topology
@click.option(
    "--demands",
    type=click.Path(),
    metavar="FILE",
    required=True,
    help="A table of source and destination, with id, rate or width, and count if wanted; or "
    "GNPy's services.",
)
@shared.setting
@click.option("--steps", metavar="N", help="Of the search.  [default: by the problem's size]")
@shared.seed
@shared.formats("gnpy")
@shared.output_file
@shared.plot
def plan(**options: Any) -> None:
    """Give each of a list of demands a lightpath, in the fewest slots.

    Without -w a fibre has as many slots as it can. Without --paths a demand of one wavelength may
    take any path, and any other one of its ten shortest. Ctrl-C keeps the best plan so far.

    \b
    Example:
      wdmcore plan nsfnet --demands orders.csv -o plan.html
    """
    outputs = Outputs.taken_from(options)
    if outputs.format == "gnpy" and not str(options["physical"]).lower().startswith("gnpy"):
        raise wdmcore.InputError(
            "--format gnpy needs --physical gnpy, and GNPy's equipment file as --modulations"
        )
    planned = wdmcore.plan(**shared.given(options))
    outputs.deliver(planned, planned.plot)
