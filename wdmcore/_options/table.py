"""Every option, declared once for the command line, the Python API, study files and sweeps.

It imports nothing heavy, so that `--help` need not wait for NumPy.
"""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypedDict, get_type_hints

if TYPE_CHECKING:
    from wdmcore._hooks.registry import Plugins
    from wdmcore._model.arrivals import Arrivals
    from wdmcore._model.assignment import Assignment, Routing
    from wdmcore._model.moves import Moves
    from wdmcore._model.noise.models import Physical
    from wdmcore._model.sizes import Modulation
    from wdmcore._model.traffic import HoldingLaw, Traffic
else:  # so that the hints below can be read without them
    Plugins = Arrivals = Assignment = Routing = Moves = Physical = object
    Modulation = HoldingLaw = Traffic = object

File = str | os.PathLike[str]
Loads = float | str | Iterable[float] | None
ByClass = float | str | Iterable[float] | Mapping[str, float] | None
Edges = str | Iterable[str | tuple[object, object]] | None
Pools = int | str | Iterable[object] | Mapping[Any, int | None] | None
Shares = float | str | Iterable[float] | Mapping[float, float]


@dataclass(frozen=True)
class Option:
    """How an option is given. `list_options` has those of a scenario.

    Attributes:
        default: Its value if it is not.
        written: The types that a study file may give it. With `list`, commas in its text make
            one value; without, they are an attempt at a sweep.
        value: What stands for its value in the help; or the only values that it may have.
        help: What it does.
        flags: Other spellings of its flag, which is otherwise its name with dashes.
        file: Whether its value may be a file's path, or a spec that holds one.
        plugin: The kind of plugin that its value may name.
        sweep: "axis" if it takes a sweep's values as its own list, and "never" if it has no
            effect on a row.
        in_specs: Whether a spec may mention it in braces while it is swept. Other names could
            as well be a plugin's own parameter, so that is refused.
        alone: What its flag means with no value; None if it needs one.
    """

    default: Any = None
    written: tuple[type, ...] = (str,)
    value: str | tuple[str, ...] = ""
    help: str = ""
    flags: tuple[str, ...] = ()
    file: bool = False
    plugin: str | None = None
    sweep: Literal["values", "axis", "never"] = "values"
    in_specs: bool = False
    alone: str | None = None


_WHOLE, _NUMBER, _NUMBERS, _NAMES = (int, str), (float, str), (float, str, list), (str, list)
_TEXT, _SHARES, _BY_CLASS = (str,), (str, list, dict), (float, str, list, dict)
_POOLS = (int, str, list, dict)


# fmt: off
class ScenarioOptions(TypedDict, total=False):
    """The keywords that describe a scenario. Each is also a flag, as is each plugin's feature."""

    wavelengths: Annotated[int, Option(
        40, _WHOLE, "N", "On each fibre that has no number of its own; in each band and core.  "
        "[default: 40, or the band of GNPy's equipment]", ("-w", "--slots"), in_specs=True)]
    fibres: Annotated[int, Option(1, _WHOLE, "N", "On each edge that has no number of its own.")]
    fibre_switching: Annotated[bool | str, Option(
        True, (bool, str), ("yes", "no"),
        "Whether a call may take another fibre on each hop.  [default: yes]")]
    bands: Annotated[str | Iterable[str] | None, Option(
        "none", _NAMES, "LIST", "Any of L, C and S, in the order in which they are filled. Each "
        "has -w slots, and under --physical they scatter power into one another.")]
    cores: Annotated[int, Option(1, _WHOLE, "N", "In each fibre. A call keeps to one.")]
    crosstalk: Annotated[float | str | None, Option(
        "none", _NUMBER, "DB", "What a lit core leaks into an adjacent one over 1 km, as in -55. "
        "It needs 7, 12 or 19 cores.")]
    add_fibre: Annotated[Edges, Option(
        "none", _NAMES, "EDGES",
        "One more on each of these, as in 13-14,4-11; or each, to rank all edges.")]
    cut: Annotated[Edges, Option(
        "none", _NAMES, "EDGES", "Take these out, or a group as in srlg:7; or each, to rank all.")]
    protection: Annotated[str | Mapping[str, str] | None, Option(
        "none", _SHARES, "KIND",
        "none, dedicated or shared; or by service, as in gold=dedicated.")]
    disjoint: Annotated[Literal["edges", "nodes"], Option(
        "edges", _TEXT, ("edges", "nodes"), "What a backup may not share with its working path, "
        "besides any shared risk group.")]
    transceivers: Annotated[Pools, Option(
        "none", _POOLS, "POOLS", "So many at every node, or at some: 4=60,9=20.  "
        "[default: no limit]")]
    regenerators: Annotated[Pools, Option(
        "none", _POOLS, "NODES", "Those that may regenerate: 4,9 or all; or with a limit, as in "
        "4=10,9=10 or all=2.")]
    converters: Annotated[str | Iterable[object], Option(
        "none", (int, str, list), "NODES", "none, all or node names.", in_specs=True)]
    assignment: Annotated[str | Assignment, Option(
        "first-fit", _TEXT, "SPEC", "first-fit, last-fit, random, most-used, least-used, best-fit, "
        "exact-fit or first-last-fit.", plugin="assignment", in_specs=True)]
    routing: Annotated[str | Routing, Option(
        "first", _TEXT, "SPEC",
        "Which admitted path takes a call: first, least-loaded or lowest-slot.", plugin="routing")]
    moves: Annotated[str | Moves, Option(
        "none", _TEXT, "KIND", "Calls in progress may be moved to admit one: none, retune[:N] or "
        "reroute[:N], N at most (3), or repack.")]
    grooming: Annotated[bool | str, Option(
        False, (bool, str), "", "A call first joins a lightpath between its nodes that has room "
        "for its Gb/s.")]
    state: Annotated[File | None, Option(
        None, _TEXT, "FILE", "Lightpaths in service: a table such as a plan, or a trace's rows.",
        file=True)]
    paths: Annotated[int | File, Option(
        1, _WHOLE, "K|FILE", "Candidate paths for each pair, or a file of them.", ("-k",),
        file=True, in_specs=True)]
    path_metric: Annotated[Literal["length", "hops", "hops-length", "spectrum"], Option(
        "length", _TEXT, ("length", "hops", "hops-length", "spectrum"), "What orders them.",
        in_specs=True)]
    traffic: Annotated[File | Traffic | Mapping[tuple[Any, ...], float], Option(
        "uniform", _TEXT, "SPEC",
        "uniform, connected, inverse-hops, shares:2,1,1, demands or a file.", file=True,
        plugin="traffic", in_specs=True)]
    arrivals: Annotated[str | Arrivals, Option(
        "poisson", _TEXT, "SPEC", "poisson hides holding times from the policy, and announced "
        "shows them; or a plugin's source of requests.", plugin="arrivals")]
    profile: Annotated[File | Mapping[float, float] | None, Option(
        None, _SHARES, "LIST|FILE", "The load's factor from each hour of the day on, as in "
        "0=0.5,8=1.5,18=1. --holding is then in hours.", file=True)]
    weights: Annotated[ByClass, Option(
        None, _BY_CLASS, "LIST", "Reward weights, by class.  [default: all 1]", in_specs=True)]
    holding: Annotated[ByClass, Option(
        None, _BY_CLASS, "LIST", "Mean holding times: one, or by class.  [default: 1]",
        in_specs=True)]
    holding_law: Annotated[str | HoldingLaw, Option(
        "exponential", _TEXT, "LAW", "exponential, deterministic, lognormal[:CV] (1), "
        "pareto[:INDEX] (2.5) or truncated[:MEANS] (2).", in_specs=True)]
    services: Annotated[str | Iterable[str] | Mapping[str, float] | None, Option(
        None, _SHARES, "LIST", "Each pair offers these, in shares: gold=1,bronze=3.")]
    rates: Annotated[Shares | File | None, Option(
        None, _BY_CLASS, "LIST", "Gb/s of a call on a flexible grid: 25:100:1 or 10,40,100, "
        "equally likely; 100=5,200=3,400=2; or a Flex Net Sim file.", file=True)]
    widths: Annotated[Shares | None, Option(
        None, _BY_CLASS, "LIST", "Instead: a call's slots, in the same forms.")]
    modulations: Annotated[File | Iterable[Modulation] | None, Option(
        None, _TEXT, "NAME|FILE", "Formats, by name, reach or SNR, and Gb/s a slot; or GNPy's "
        "equipment.  [default: deeprmsa, or qrmsa with --physical]", file=True)]
    physical: Annotated[str | Physical | None, Option(
        "none", _TEXT, "KIND", "A call's format follows its GSNR: none, worst (at full load), "
        "live, or gnpy (as GNPy judges it). Settings may follow, as in live:power=-7:margin=0.5; "
        "see also plugins list gn.")]
    guard: Annotated[int | None, Option(
        None, _WHOLE, "N", "Slots added to a call.  [default: 1 with rates, or 0]")]
    class_by: Annotated[Literal["hops", "service", "size"] | None, Option(
        None, _TEXT, ("hops", "service", "size"),
        "What sets a call's class.  [default: service if any, or the topology's own]")]
    plugins: Annotated[Plugins, Option((), _NAMES, sweep="never")]
# fmt: on


SCENARIO: dict[str, Option] = {
    name: hint.__metadata__[0]
    for name, hint in get_type_hints(ScenarioOptions, include_extras=True).items()
}
OPTIONS: dict[str, Option] = {
    "topology": Option(file=True, plugin="topology", in_specs=True),
    **SCENARIO,
    "load": Option(None, _NUMBERS, sweep="axis", in_specs=True),
    "link_load": Option(None, _NUMBERS, sweep="axis", in_specs=True),
    "requests": Option(None, _NAMES, file=True),
    "policies": Option("cs", _NAMES, file=True, plugin="policy", sweep="axis"),
    "metrics": Option(("blocking", "reward", "fairness_ratio"), _NAMES, sweep="axis"),
    "method": Option("auto", in_specs=True),
    "calls": Option(None, _NUMBER, in_specs=True),
    "precision": Option(None, _NUMBER, in_specs=True),
    "relative_to": Option(),
    "bound": Option(False, (bool,), sweep="never"),
    "seed": Option(0, _WHOLE, in_specs=True),
    "jobs": Option(None, (int,), sweep="never"),
    "title": Option(sweep="never"),
}
DEFAULTS: dict[str, Any] = {name: option.default for name, option in OPTIONS.items()}
_SINGULARS = {"policy": "policies", "metric": "metrics", "plugin": "plugins", "w": "wavelengths"}


def option_name(key: str) -> str:
    """As Python spells it: `Link-Load` is `link_load`, and `policy` is `policies`."""
    name = key.strip().lstrip("-").lower().replace("-", "_")
    return _SINGULARS.get(name, name)
