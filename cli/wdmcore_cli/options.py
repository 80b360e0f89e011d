"""The options that commands share. Values go to the API as typed, and it checks them."""

import os
from collections import Counter
from collections.abc import Callable
from typing import Any, TypeVar

import click
from click.shell_completion import CompletionItem

import wdmcore

Function = TypeVar("Function", bound=Callable[..., Any])
Decorator = Callable[[Function], Function]
Completer = Callable[[click.Context, click.Parameter, str], list[CompletionItem]]


_SWEEPING = ("compare", "dimension", "upgrade", "benchmark")
_ARGUMENTS = ("--topology", "--network", "--graph", "--net", "-t")
# What other tools call the same options.
_OTHERS_FLAGS = {
    flag: own
    for own, flags in {
        "--wavelengths": "--channels --num-slots --fsus --link-resources",
        "--paths": "--k --k-paths --ksp",
        "--load": "--erlang --erlangs",
        "--calls": "-n --requests --num-requests --arrivals",
        "--rates": "--bitrate --bitrates --bit-rate --bandwidth",
        "--policy": "--heuristic --algorithm",
        "--fibres": "--fibers --cores",
        "--add-fibre": "--add-fiber",
        "--fibre-switching": "--fiber-switching",
    }.items()
    for flag in flags.split()
}


class Command(click.Command):
    """Refuses an option that is given twice, where click would silently keep the last value."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if not ctx.resilient_parsing:
            try:
                _, _, order = self.make_parser(ctx).parse_args(list(args))
            except click.NoSuchOption as error:
                if error.option_name in _ARGUMENTS and "topology" in (x.name for x in self.params):
                    advice = f"The topology comes first, with no flag: {ctx.command_path} nsfnet."
                    raise click.UsageError(advice, ctx) from None
                flags = {flag for option in self.params for flag in option.opts}
                if (
                    meant := _OTHERS_FLAGS.get(error.option_name.lower().replace("_", "-"))
                ) in flags:
                    raise click.UsageError(f"Here {error.option_name} is {meant}.", ctx) from None
                raise
            for option, count in Counter(order).items():
                if (
                    count > 1
                    and isinstance(option, click.Option)
                    and not (option.multiple or option.is_flag)
                ):
                    raise click.UsageError(self._repeated(option, count), ctx)
        return super().parse_args(ctx, args)

    def _repeated(self, option: click.Option, count: int) -> str:
        flag = option.opts[-1]
        text = f"{flag} is given {count} times, and takes one value"
        can_sweep = self.name in _SWEEPING and option.metavar != "FILE"
        if can_sweep and option.name not in ("jobs", "format", "add"):
            text += f"; to try each in turn, use --sweep {flag[2:]}=A,B"
        return text + "."


def names(*kinds: str, files: bool = False) -> Completer:
    """Completes the names of plugins, from installed packages and any --plugin so far."""

    def complete(context: click.Context, _: click.Parameter, typed: str) -> list[CompletionItem]:
        given = [each for each in context.params.get("plugins") or () if os.path.isfile(each)]
        found = [
            CompletionItem(each["name"], help=each["summary"])
            for each in wdmcore.list_plugins(given)["plugins"]
            if each["kind"] in kinds and each["name"].startswith(typed.lower())
        ]
        if not found and files:
            return [CompletionItem(typed, type="file")]
        return found

    return complete


def together(*decorators: Decorator[Any]) -> Decorator[Any]:
    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


class _Choice(click.Choice[str]):
    def get_invalid_choice_message(self, value: Any, ctx: click.Context | None) -> str:
        message = super().get_invalid_choice_message(value, ctx)
        if "," in str(value) and ctx and ctx.command.name in _SWEEPING:
            return f"{message} To try several, use --sweep."
        return message


def choice(*values: str) -> click.Choice[str]:
    return _Choice(values, case_sensitive=False)


def listing(flag: str, **settings: Any) -> Decorator[Any]:
    """An option that takes a list, with commas or by being given again."""

    def joined(_: click.Context, __: click.Parameter, texts: tuple[str, ...]) -> str | None:
        return ",".join(texts) if texts else None

    return click.option(flag, multiple=True, callback=joined, **settings)


def _sweep(_: click.Context, __: click.Parameter, texts: tuple[str, ...]) -> dict[str, str] | None:
    sweep: dict[str, str] = {}
    for text in texts:
        key, equals, values = text.partition("=")
        if not equals or key in sweep:
            fault = f"{key} is swept twice" if equals else f"'{text}' has no values"
            raise click.BadParameter(f"{fault}; write KEY=A,B, as in wavelengths=8,16.")
        sweep[key] = values
    return sweep or None


def given(options: dict[str, Any]) -> dict[str, Any]:
    """Those that the user gave, so that the API's defaults are the only ones."""
    return {key: value for key, value in options.items() if value not in (None, ())}


plugin = click.option(
    "--plugin", "plugins", type=click.Path(), metavar="FILE", multiple=True, is_eager=True,
    help="Load a plugin file. Repeatable.",
)  # fmt: skip
jobs = click.option("-j", "--jobs", metavar="N", help="Cores to use.  [default: all]")
seed = click.option("--seed", metavar="N", help="Fixes the rows, for any --jobs.  [default: 0]")
scheduler = click.option(
    "--scheduler",
    metavar="ADDRESS",
    help="Run on this Dask cluster. It sees all inputs and can run code here, so use only one "
    "that you trust.",
)
output_format = click.option(
    "--format",
    type=choice("table", "json", "csv", "markdown", "latex", "html"),
    help="Of the results.  [default: table, or from the extension of -o]",
)
plot = together(
    click.option("--plot", type=click.Path(), metavar="FILE", help="Save a PNG, SVG or PDF plot."),
    click.option(
        "--plot-width",
        type=click.FloatRange(2, 40),
        metavar="INCHES",
        help="3.5 is a journal's column.  [default: that for one panel, and 7.16 for more]",
    ),
)
panels = together(
    click.option(
        "--panel",
        "panels",
        metavar="METRIC[:CLASS]",
        multiple=True,
        help="Plot only these; blocking:all is the network's. Repeatable.",
    ),
    click.option(
        "--plot-axis",
        metavar="KEY",
        help="What goes across the plot: load, class or a swept key.  [default: the load if it "
        "varies, or else a sweep]",
    ),
)
output = together(
    output_format,
    click.option("-o", "--output", type=click.Path(), metavar="FILE", help="Write results here."),
    plot,
)

setting = together(
    click.option(
        "-w",
        "--slots",
        "--wavelengths",
        "wavelengths",
        metavar="N",
        help="On each fibre that has no number of its own.  [default: 40, or the band of GNPy's "
        "equipment]",
    ),
    click.option(
        "--fibres", metavar="N", help="On each edge that has no number of its own.  [default: 1]"
    ),
    click.option(
        "--fibre-switching",
        type=choice("yes", "no"),
        help="Whether a call may take another fibre on each hop.  [default: yes]",
    ),
    listing(
        "--add-fibre",
        metavar="EDGES",
        help="One more on each of these, as in 13-14,4-11; or each, to rank all edges.",
    ),
    listing("--cut", metavar="EDGES", help="Take these out; or each, to rank all edges."),
    listing(
        "--protection",
        metavar="KIND",
        help="none, dedicated or shared; or by service, as in gold=dedicated.  [default: none]",
    ),
    listing("--converters", metavar="NODES", help="none, all or node names.  [default: none]"),
    click.option(
        "--assignment",
        metavar="SPEC",
        shell_complete=names("assignment"),
        help="first-fit, last-fit, random, most-used, least-used, best-fit, exact-fit or "
        "first-last-fit.  [default: first-fit]",
    ),
    click.option(
        "--routing",
        metavar="SPEC",
        shell_complete=names("routing"),
        help="Which admitted path takes a call: first, least-loaded or lowest-slot.  "
        "[default: first]",
    ),
    click.option(
        "--moves",
        metavar="KIND",
        help="Calls in progress may be moved to admit one: none, retune[:N] or reroute[:N], N at "
        "most (3), or repack.  [default: none]",
    ),
    click.option(
        "-k",
        "--paths",
        type=click.Path(),
        metavar="K|FILE",
        help="Candidate paths for each pair, or a file of them.  [default: 1]",
    ),
    click.option(
        "--path-metric",
        type=choice("length", "hops", "hops-length", "spectrum"),
        help="What orders them.  [default: length]",
    ),
    click.option(
        "--traffic",
        metavar="SPEC",
        shell_complete=names("traffic", files=True),
        help="uniform, connected, inverse-hops, shares:2,1,1, demands or a file.  "
        "[default: uniform]",
    ),
    listing("--weights", metavar="LIST", help="Reward weights, by class.  [default: all 1]"),
    listing(
        "--holding", metavar="LIST", help="Mean holding times: one, or by class.  [default: 1]"
    ),
    click.option(
        "--holding-law",
        metavar="LAW",
        help="exponential, deterministic, lognormal[:CV] (1), pareto[:INDEX] (2.5) or "
        "truncated[:MEANS] (2).  "
        "[default: exponential]",
    ),
    listing(
        "--services", metavar="LIST", help="Each pair offers these, in shares: gold=1,bronze=3."
    ),
    listing(
        "--rates",
        metavar="LIST",
        help="Gb/s of a call on a flexible grid: 25:100:1 or 10,40,100, equally likely; "
        "100=5,200=3,400=2; or a Flex Net Sim file.",
    ),
    listing("--widths", metavar="LIST", help="Instead: a call's slots, in the same forms."),
    click.option(
        "--modulations",
        metavar="NAME|FILE",
        help="Formats, by name, reach or SNR, and Gb/s a slot; or GNPy's equipment.  "
        "[default: deeprmsa, or qrmsa with --physical]",
    ),
    click.option(
        "--physical",
        metavar="KIND",
        help="A call's format follows its GSNR: none, worst (at full load), live, or gnpy (as "
        "GNPy judges it). Settings may follow, as in live:power=-7:margin=0.5; "
        "see also plugins list gn.  [default: none]",
    ),
    click.option(
        "--guard", metavar="N", help="Slots added to a call.  [default: 1 with rates, or 0]"
    ),
    click.option(
        "--class-by",
        type=choice("hops", "service", "size"),
        help="What sets a call's class.  [default: service if any, or the topology's own]",
    ),
    plugin,
)
scenario = together(
    click.argument("topology", shell_complete=names("topology", files=True)),
    listing("--load", metavar="ERLANGS", help="Offered in all: 30, 20,25,30 or 20:40:5."),
    listing("--link-load", metavar="ERLANGS", help="Instead: offered to the busiest link."),
    setting,
)

policies = click.option(
    "-p",
    "--policy",
    "policies",
    metavar="[LABEL=]SPEC",
    multiple=True,
    shell_complete=names("policy", files=True),
    help="cs, cp, mt, dp, optimal, price, capacity-loss, a plugin or a saved policy. "
    "Repeatable. A label names it in rows, tables and legends.  [default: cs]",
)
sweep = click.option(
    "--sweep",
    metavar="KEY=VALUES",
    multiple=True,
    callback=_sweep,
    help="Try each value of an option, or of a {KEY} in a spec: assignment=first-fit,random or "
    "wavelengths=8:32:8. Use semicolons if a value has commas. Repeatable.",
)
method = click.option(
    "--method",
    type=choice("auto", "exact", "simulate", "approximate"),
    help="auto is exact where that is quick, and otherwise simulates.  [default: auto]",
)
effort = together(
    click.option(
        "--calls",
        metavar="N",
        help="Measured for each load and policy.  [default: 5e6, or 3e6 for a network's capacity]",
    ),
    click.option(
        "--precision",
        metavar="P",
        help="Simulate until each class's blocking, or a search's target, has this relative "
        "half-width, with --calls (then 1e9) as the cap.",
    ),
    sweep,
)
evaluation = together(
    policies,
    method,
    effort,
    click.option(
        "--bound",
        is_flag=True,
        default=None,
        help="Add what no policy can beat on the same --paths.",
    ),
    seed,
    jobs,
)
