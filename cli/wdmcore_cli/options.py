"""The options that commands share. Values go to the API as typed, and it checks them."""

import os
from collections import Counter
from collections.abc import Callable
from contextlib import nullcontext, suppress
from itertools import pairwise
from typing import Any, TypeVar

import click
from click.shell_completion import CompletionItem

import wdmcore

Function = TypeVar("Function", bound=Callable[..., Any])
Decorator = Callable[[Function], Function]
Completer = Callable[[click.Context, click.Parameter, str], list[CompletionItem]]


_SWEEPING = ("compare", "dimension", "upgrade", "grow", "benchmark")
_ARGUMENTS = ("--topology", "--network", "--graph", "--net", "-t")
# What other tools call the same options.
_OTHERS_FLAGS = {
    flag: own
    for own, flags in {
        "--wavelengths": "--channels --num-slots --fsus --link-resources",
        "--paths": "--k --k-paths --ksp",
        "--load": "--erlang --erlangs",
        "--calls": "-n --requests --num-requests",
        "--rates": "--bitrate --bitrates --bit-rate --bandwidth",
        "--policy": "--heuristic --algorithm",
        "--fibres": "--fibers",
        "--add-fibre": "--add-fiber",
        "--fibre-switching": "--fiber-switching",
    }.items()
    for flag in flags.split()
}


class Command(click.Command):
    """Has a flag for each plugin's feature, if it takes a scenario.

    It refuses an option that is given twice, where click would silently keep the last value.
    """

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        own = super().get_params(ctx)
        return [*own[:-1], *ctx.meta.get("features", ()), *own[-1:]]  # the last is --help

    def _add_features(self, ctx: click.Context, args: list[str]) -> None:
        """Plugins are loaded for this only if some flag is not among the usual ones."""
        usual = {flag for each in self.params for flag in (*each.opts, *each.secondary_opts)}
        words = [part for word in args for part in word.split("=", word.startswith("--"))]
        if "--guard" in usual and any(x[:2] in ("--", "-h") and x not in usual for x in words):
            files = [file for flag, file in pairwise(words) if flag == "--plugin"]
            found = wdmcore.list_options(files).items()
            holder = together(*(flag_of(*x) for x in found if x[0] not in _SETTING))(
                click.Command("")
            )
            ctx.meta["features"] = holder.params[::-1]

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        with suppress(wdmcore.WdmError) if ctx.resilient_parsing else nullcontext():
            self._add_features(ctx, args)
        if not ctx.resilient_parsing:
            try:
                _, _, order = self.make_parser(ctx).parse_args(list(args))
            except click.NoSuchOption as error:
                if error.option_name in _ARGUMENTS and "topology" in (x.name for x in self.params):
                    advice = f"The topology comes first, with no flag: {ctx.command_path} nsfnet."
                    raise click.UsageError(advice, ctx) from None
                flags = {flag for option in self.get_params(ctx) for flag in option.opts}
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


def formats(*more: str) -> Decorator[Any]:
    return together(
        click.option(
            "--format",
            type=choice("table", "json", "csv", "markdown", "latex", "html", *more),
            help="Of the results.  [default: table, or from the extension of -o]",
        ),
        click.option(
            "--notes", is_flag=True, help="Print every note, and not only the main three."
        ),
    )


output_format = formats()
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
output_file = click.option(
    "-o", "--output", type=click.Path(), metavar="FILE", help="Write results here."
)
output = together(output_format, output_file, plot)


def flag_of(name: str, option: wdmcore.Option) -> Decorator[Any]:
    """One of a scenario's options, or a plugin's feature."""
    flag, text = f"--{name.replace('_', '-')}", option.help
    if option.default is False:
        return click.option(f"{flag}/--no-{flag[2:]}", name, default=None, help=text)
    if option.default is not None and "[default" not in text and option.value != "EDGES":
        text += f"  [default: {option.default}]"
    settings: dict[str, Any] = {"help": text, "metavar": option.value}
    if isinstance(option.value, tuple):
        settings |= {"type": choice(*option.value), "metavar": None}
    if option.plugin not in (None, "feature"):
        settings["shell_complete"] = names(str(option.plugin), files=option.file)
    elif option.file:
        settings["type"] = click.Path()
    if option.alone is not None:
        settings |= {"is_flag": False, "flag_value": option.alone}
    if list in option.written:
        return listing(flag, **settings)
    return click.option(*option.flags, flag, name, **settings)


_SETTING = wdmcore.list_options(features=False)
setting = together(*(flag_of(*each) for each in _SETTING.items()), plugin)
topology = click.argument("topology", shell_complete=names("topology", files=True))
scenario = together(
    topology,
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
    help="cs, cp, mt, dp, optimal, price, capacity-loss, ksp-ff and its kin, a plugin or a saved "
    "policy. Any may add :paths=, :routing= or :assignment=. Repeatable. A label names it "
    "in rows, tables and legends.  [default: cs]",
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
bound = click.option(
    "--bound", is_flag=True, default=None, help="Add what no policy can beat on the same --paths."
)
evaluation = together(policies, method, effort, bound, seed, jobs)
relative_to = click.option(
    "--relative-to",
    metavar="BASELINE",
    shell_complete=names("policy"),
    help="Add the relative change from a policy, or a swept value such as assignment=random.",
)
