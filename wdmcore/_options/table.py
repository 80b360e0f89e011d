"""Every option, declared once for the Python API, study files and sweeps."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, TypedDict, get_type_hints

from wdmcore._hooks.registry import Plugins
from wdmcore._model.assignment import Assignment, Routing
from wdmcore._model.moves import Moves
from wdmcore._model.noise.models import Physical
from wdmcore._model.routes import PathMetric
from wdmcore._model.sizes import Modulation
from wdmcore._model.traffic import HoldingLaw, Traffic
from wdmcore._runtime.guard import FileName

Loads = float | str | Iterable[float] | None
ByClass = float | str | Iterable[float] | Mapping[str, float] | None
Edges = str | Iterable[str | tuple[object, object]] | None
Shares = float | str | Iterable[float] | Mapping[float, float]


@dataclass(frozen=True)
class Option:
    """How an option is given.

    Attributes:
        default: Its value if it is not.
        written: The types that a study file may give it. With `list`, commas in its text make
            one value; without, they are an attempt at a sweep.
        file: Whether its value may be a file's path, or a spec that holds one.
        plugin: The kind of plugin that its value may name.
        sweep: "axis" if it takes a sweep's values as its own list, and "never" if it has no
            effect on a row.
        in_specs: Whether a spec may mention it in braces while it is swept. Other names could
            as well be a plugin's own parameter, so that is refused.
    """

    default: Any = None
    written: tuple[type, ...] = (str,)
    file: bool = False
    plugin: str | None = None
    sweep: Literal["values", "axis", "never"] = "values"
    in_specs: bool = False


_WHOLE, _NUMBER, _NUMBERS, _NAMES = (int, str), (float, str), (float, str, list), (str, list)
_SHARES = (str, list, dict)


class ScenarioOptions(TypedDict, total=False):
    """The keywords that describe a scenario. They mirror the command line's options."""

    wavelengths: Annotated[int, Option(40, _WHOLE, in_specs=True)]
    converters: Annotated[str | Iterable[object], Option("none", (int, str, list), in_specs=True)]
    assignment: Annotated[str | Assignment, Option("first-fit", plugin="assignment", in_specs=True)]
    paths: Annotated[int | FileName, Option(1, _WHOLE, file=True, in_specs=True)]
    path_metric: Annotated[PathMetric, Option("length", in_specs=True)]
    traffic: Annotated[
        FileName | Traffic | Mapping[tuple[Any, ...], float],
        Option("uniform", file=True, plugin="traffic", in_specs=True),
    ]
    weights: Annotated[ByClass, Option(None, (*_NUMBERS, dict), in_specs=True)]
    holding: Annotated[ByClass, Option(None, (*_NUMBERS, dict), in_specs=True)]
    holding_law: Annotated[str | HoldingLaw, Option("exponential", in_specs=True)]
    routing: Annotated[str | Routing, Option("first", plugin="routing")]
    services: Annotated[str | Iterable[str] | Mapping[str, float] | None, Option(None, _SHARES)]
    rates: Annotated[Shares | FileName | None, Option(None, (float, *_SHARES), file=True)]
    widths: Annotated[Shares | None, Option(None, (float, *_SHARES))]
    modulations: Annotated[FileName | Iterable[Modulation] | None, Option(file=True)]
    guard: Annotated[int | None, Option(None, _WHOLE)]
    class_by: Annotated[Literal["hops", "service", "size"] | None, Option()]
    moves: Annotated[str | Moves, Option("none")]
    fibres: Annotated[int, Option(1, _WHOLE)]
    fibre_switching: Annotated[bool | str, Option(True, (bool, str))]
    add_fibre: Annotated[Edges, Option("none", _NAMES)]
    cut: Annotated[Edges, Option("none", _NAMES)]
    protection: Annotated[str | Mapping[str, str] | None, Option("none", _SHARES)]
    physical: Annotated[str | Physical | None, Option("none")]
    plugins: Annotated[Plugins, Option((), _NAMES, sweep="never")]


SCENARIO: dict[str, Option] = {
    name: hint.__metadata__[0]
    for name, hint in get_type_hints(ScenarioOptions, include_extras=True).items()
}
OPTIONS: dict[str, Option] = {
    "topology": Option(file=True, plugin="topology", in_specs=True),
    **SCENARIO,
    "load": Option(None, _NUMBERS, sweep="axis", in_specs=True),
    "link_load": Option(None, _NUMBERS, sweep="axis", in_specs=True),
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
