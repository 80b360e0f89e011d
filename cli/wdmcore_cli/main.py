"""The command group, and how each kind of failure ends it."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

import wdmcore
from wdmcore_cli.evaluating import benchmark, compare, describe, dimension, solve, trace, upgrade
from wdmcore_cli.planning import grow, plan
from wdmcore_cli.plugins import plugins
from wdmcore_cli.printing import tell
from wdmcore_cli.studies import report, reproduce, run


@contextmanager
def _short_errors() -> Iterator[None]:
    """A mistake gets one line. A plugin's own exception passes through, with its traceback."""
    try:
        yield
    except click.exceptions.NoArgsIsHelpError:
        raise
    except click.UsageError as error:
        where = f" See '{error.ctx.command_path} --help'." if error.ctx else ""
        tell("error: " + " ".join(error.format_message().split()) + where)
        sys.exit(2)
    except wdmcore.WdmError as error:
        tell(f"error: {error}")
        sys.exit(2)
    except MemoryError:
        tell("error: memory ran out; ask for a smaller network, fewer paths or fewer wavelengths")
        sys.exit(2)
    except KeyboardInterrupt:
        click.echo("\nstopped", err=True)
        sys.exit(130)


class _Group(click.Group):
    def make_context(self, *arguments: Any, **keywords: Any) -> click.Context:
        with _short_errors():
            return super().make_context(*arguments, **keywords)

    def invoke(self, ctx: click.Context) -> Any:
        with _short_errors(), warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: tell(f"warning: {message}")
            return super().invoke(ctx)


@click.group(
    cls=_Group,
    commands=[
        compare,
        solve,
        dimension,
        upgrade,
        grow,
        plan,
        benchmark,
        describe,
        trace,
        run,
        report,
        reproduce,
        plugins,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(wdmcore.__version__, prog_name="wdmcore")
def main() -> None:
    """Compare wavelength allocation policies on optical WDM networks.

    \b
    Example:
      wdmcore compare ring:4 --traffic inverse-hops --link-load 30 -p cs -p mt:6,1,0
    """
