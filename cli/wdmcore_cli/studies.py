"""The commands that fill a folder."""

from typing import Any

import click

import wdmcore
from wdmcore_cli import options as shared
from wdmcore_cli.printing import Outputs, tell


@click.command(cls=shared.Command)
@click.argument("study", type=click.Path())
@click.option(
    "-o", "--output", "folder", type=click.Path(), metavar="DIR", help="The study's folder."
)
@click.option("--dry-run", is_flag=True, help="List the points, and compute none.")
@shared.jobs
@shared.scheduler
@shared.output_format
@shared.plot
@shared.panels
def run(study: str, folder: str | None, dry_run: bool, **options: Any) -> None:
    """Run a study file, computing only the points that DIR lacks.

    STUDY holds the options of compare in TOML, and a [sweep] table. The plugin files that it
    names are programs, and are run.

    \b
    Example:
      wdmcore run study.toml -o results
    """
    if dry_run:
        if options["plot"] or options["panels"]:
            tell("note: --dry-run computes nothing, so no plot is drawn.")
        Outputs(options["format"], all_notes=options["notes"]).deliver(
            wdmcore.plan_study(study, folder)
        )
        return
    if folder is None:
        raise click.UsageError("Name the study's folder with -o DIR.")
    outputs = Outputs.taken_from(options)
    results = wdmcore.run_study(study, folder, **options, **outputs.view)
    counts = results.provenance.pop("points")
    outputs.deliver_results(results)
    tell(f"{counts['computed']} point(s) computed and {counts['reused']} reused, in {folder}.")


@click.command(cls=shared.Command)
@click.argument("folder", type=click.Path(), metavar="DIR")
@click.option(
    "-o",
    "--output",
    type=click.Path(),
    metavar="FILE",
    help="Where to write it.  [default: DIR/report.html]",
)
def report(folder: str, output: str | None) -> None:
    """Write a study as one self-contained HTML page.

    \b
    Example:
      wdmcore report results
    """
    click.echo(wdmcore.write_report(folder, output))


@click.command(cls=shared.Command)
@click.argument("folder", type=click.Path(), metavar="DIR")
@click.option(
    "--calls",
    metavar="N",
    default="2e7",
    help="For each simulated row; tuning's budgets follow it.  [default: 2e7]",
)
@shared.seed
@shared.jobs
def reproduce(folder: str, **options: Any) -> None:
    """Compute the paper's figures and tables afresh.

    DIR gets the plots, the rows, and index.html, which sets the printed values beside ours.

    \b
    Example:
      wdmcore reproduce paper
    """
    from wdmcore_cli.paper import reproduce_paper

    click.echo(reproduce_paper(folder, **shared.given(options)))
