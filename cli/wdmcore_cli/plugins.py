"""`wdmcore plugins`: list, new and check."""

import json
import re
import sys
import textwrap
from typing import Any

import click

import wdmcore
from wdmcore_cli import options as shared
from wdmcore_cli.printing import Outputs, show, tell

_KINDS = (
    "topology",
    "traffic",
    "assignment",
    "routing",
    "policy",
    "metric",
    "benchmark",
    "noise",
    "feature",
    "arrivals",
)


@click.group()
def plugins() -> None:
    """List, start and check plugins.

    \b
    Example:
      wdmcore plugins new reserve
    """


@plugins.command("list")
@click.argument("name", required=False, shell_complete=shared.names(*_KINDS))
@shared.plugin
@click.option("--format", type=shared.choice("table", "json"), default="table", help="Of the list.")
def list_(name: str | None, plugins: tuple[str, ...], format: str) -> None:
    """Show every policy, topology, metric and other plugin.

    With NAME, show that one's whole help.

    \b
    Example:
      wdmcore plugins list mt
    """
    found = wdmcore.list_plugins(plugins)
    if name is not None:
        found["plugins"] = [x for x in found["plugins"] if x["name"].lower() == name.lower()]
        if not found["plugins"]:
            raise wdmcore.InputError(f"no plugin is named '{name}'; see wdmcore plugins list")
    for problem in found["problems"]:
        tell(f"warning: {problem}")
    if format == "json":
        show(json.dumps({"format": 1, **found}, indent=1) + "\n")
        return
    lines = []
    for kind in _KINDS:
        own = [each for each in found["plugins"] if each["kind"] == kind]
        if own:
            lines += [kind, *(_entry(each, whole=name is not None) for each in own)]
    if found["problems"]:
        lines += ["problems", *(f"  {each}" for each in found["problems"])]
    show("\n".join(lines) + "\n")


def _entry(plugin: dict[str, Any], whole: bool) -> str:
    built_in = plugin["provider"] == f"wdmcore {wdmcore.__version__}"
    text = plugin["help"] if whole else plugin["summary"]
    if whole:
        text += "".join(f"\n{each['name']} takes {each['type']}." for each in plugin["parameters"])
    head = f"  {plugin['usage']}"
    if plugin["kind"] == "feature":  # whose name is its flag
        head = "  --" + re.sub(r"(\[?):", r" \1", plugin["usage"], count=1)
    if not built_in:
        head += f"  (from {plugin['provider']})"
    return f"{head}\n{textwrap.indent(text, ' ' * 6)}".rstrip()


@plugins.command(cls=shared.Command)
@click.argument("name")
@click.option(
    "--kind",
    type=shared.choice("policy", "cost", "topology", "metric", "compiled", "feature", "arrivals"),
    default="policy",
    show_default=True,
    help="What to start from.",
)
@click.option(
    "-o",
    "--output",
    "folder",
    type=click.Path(),
    metavar="DIR",
    help="Where to write it.  [default: NAME]",
)
def new(name: str, kind: str, folder: str | None) -> None:
    """Write an installable package with a working plugin and its test.

    \b
    Example:
      wdmcore plugins new reserve && pip install ./reserve && wdmcore plugins check reserve
    """
    from wdmcore_cli.scaffold import write_package

    path = write_package(name, kind, folder or name)
    click.echo(f"Wrote {path}. Next:\n  pip install -e {path}\n  wdmcore plugins check {name}")


@plugins.command(cls=shared.Command)
@click.argument("spec", shell_complete=shared.names(*_KINDS))
@click.option(
    "--kind", type=shared.choice(*_KINDS), help="Needed only if the name is of two kinds."
)
@shared.plugin
@shared.output_format
def check(
    spec: str, kind: str | None, plugins: tuple[str, ...], format: str | None, notes: bool
) -> None:
    """Check that a plugin runs, repeats itself and can go to a worker.

    For a policy, also measure its speed, its reward beside cs and optimal, and its gap from the
    bound on NSFNET. The exit status is 1 if a check fails.

    \b
    Example:
      wdmcore plugins check reserve:spare=3 --plugin mine.py
    """
    from wdmcore.testing import check_plugin

    report = check_plugin(spec, kind=kind, plugins=plugins)
    Outputs(format, all_notes=notes).deliver(report)
    sys.exit(0 if report.facts["passed"] else 1)
