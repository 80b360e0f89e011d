"""What a scenario uses beyond the plainest case, and which assumptions that breaks.

Each engine names the assumptions that it needs, and `require` refuses by name whatever breaks one.
"""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import MISSING, dataclass, fields
from typing import Any, Literal, NamedTuple, get_args

import numpy as np

from wdmcore._errors import NotApplicableError
from wdmcore._runtime.notes import in_words

Assumption = Literal[
    "poisson",  # calls arrive in Poisson streams, and their holding times are unknown
    "exponential",  # holding times are
    "narrow",  # a call takes one wavelength
    "unconstrained",  # a call may take any wavelength that is idle on its path
    "unmoved",  # a call stays where it was put
    "own_slots",  # a call has slots of its own, on one candidate path
]
ASSUMPTIONS: frozenset[Assumption] = frozenset(get_args(Assumption))


@dataclass(frozen=True, eq=False)
class Named:
    """A plugin's feature or source of requests, as a scenario holds it."""

    name: str
    spec: str  # as it would be typed, which a study's keys and a saved policy go by
    plugin: Any


class _Feature(NamedTuple):
    words: str
    is_used: Callable[[Any], object]  # of a Scenario, which imports this module
    breaks: Collection[Assumption] = ()


def _has_fibres(scenario: Any) -> bool:
    return bool(scenario.fibre_wavelengths.shape[1] > 1)


def _has_gnpy(scenario: Any) -> bool:
    return bool(scenario.physical and scenario.physical.kind == "gnpy")


def _has_profile(scenario: Any) -> bool:
    return hasattr(scenario.arrivals and scenario.arrivals.plugin, "_by_hour")


_FEATURES = {
    "converters": _Feature("converters", lambda x: x.converters),
    "own_wavelengths": _Feature("links of unequal widths", lambda x: np.ptp(x.link_wavelengths)),
    "duplex": _Feature("duplex calls", lambda x: x.network.duplex),
    "alternate_paths": _Feature("alternate paths", lambda x: len(x.paths) > len(x.paths.pairs)),
    "services": _Feature("services", lambda x: x.paths.services),
    "unequal_holding": _Feature(
        "unequal holding times", lambda x: np.ptp(x.holding[x.class_loads > 0])
    ),
    "holding_law": _Feature(
        "holding times that are not exponential",
        lambda x: x.holding_law.name != "exponential",
        ["exponential"],
    ),
    "sizes": _Feature("wide calls (--rates or --widths)", lambda x: x.sizes, ["narrow"]),
    "assignment": _Feature(
        "an assignment other than first-fit", lambda x: x.assignment != type(x.assignment)()
    ),
    "routing": _Feature("a routing other than first", lambda x: x.routing.by != "order"),
    "python_routing": _Feature(
        "a routing that chooses in Python",
        lambda x: x.routing.choose is not None,
        ["unconstrained"],  # since it may refuse a call
    ),
    "moves": _Feature(
        "calls that are moved (--moves)", lambda x: x.moves.kind != "none", ["unmoved"]
    ),
    "fibres": _Feature("several fibres", _has_fibres),
    "fixed_fibres": _Feature(
        "calls that keep to one fibre or core (--fibre-switching no, or --cores)",
        lambda x: _has_fibres(x) and not x._switches,
        ["unconstrained"],
    ),
    "cuts": _Feature("cuts (--cut)", lambda x: x.paths.cut),
    "protection": _Feature("protection", lambda x: x.protection, ["unconstrained"]),
    "noise": _Feature("noise (--physical)", lambda x: x.physical, ["unconstrained"]),
    "live_noise": _Feature(
        "live noise (--physical live)",
        lambda x: x.physical and x.physical.kind == "live",
        ["unconstrained"],
    ),
    "bands": _Feature("bands (--bands)", lambda x: x.bands),
    "cores": _Feature("cores (--cores)", lambda x: x.cores > 1),
    "crosstalk": _Feature("--crosstalk", lambda x: x.crosstalk, ["unconstrained"]),
    "transceivers": _Feature("--transceivers", lambda x: x.transceivers, ["unconstrained"]),
    "regenerators": _Feature("--regenerators", lambda x: x.regenerators, ["unconstrained"]),
    "grooming": _Feature("--grooming", lambda x: x.grooming, ["own_slots"]),
    "state": _Feature("lightpaths in service (--state)", lambda x: x.state, ["unconstrained"]),
    "profile": _Feature(
        "traffic that varies (--profile, or a column hour)", _has_profile, ["poisson"]
    ),
    "arrivals": _Feature(
        "requests from --arrivals or --requests",
        lambda x: x.arrivals and not _has_profile(x),
        ["poisson", "exponential"],
    ),
}
_OF_A_PLUGIN = "--"  # begins the name under which its feature stands among these
# The fields of a Scenario that the table above speaks for. Any other breaks every assumption.
_DESCRIBED = (
    *("paths", "wavelengths", "converters", "pair_loads", "weights", "holding", "holding_law"),
    *("assignment", "notes", "sizes", "routing", "moves"),
    *("fibres", "fibre_switching", "added_fibres", "protection", "physical"),
    *("bands", "cores", "crosstalk", "transceivers", "regenerators", "disjoint"),
    *("grooming", "state", "constraints", "arrivals"),
)


class Clash(NamedTuple):
    """Two options that cannot go together."""

    options: tuple[str, str]
    is_met: Callable[[Any], object]
    message: str


CLASHES = [
    Clash(
        ("--grooming", "--moves"),
        lambda x: x.grooming and x.moves.kind != "none",
        "--grooming does not handle --moves, which move one call and not all that share its "
        "lightpath",
    ),
    Clash(
        ("--moves repack", "--protection"),
        lambda x: x.moves.kind == "repack" and x.protection,
        "--moves repack interrupts calls, which --protection is there to prevent; "
        "use --moves reroute",
    ),
    Clash(
        ("--physical gnpy", "--converters"),  # it judges a channel that keeps its frequency
        lambda x: _has_gnpy(x) and x.converters,
        "--physical gnpy does not handle converters; use --physical worst",
    ),
    Clash(
        ("--physical gnpy", "--bands"),
        lambda x: _has_gnpy(x) and x.bands,
        "--physical gnpy judges its equipment's one band, and not --bands; use --physical worst",
    ),
    Clash(
        ("--physical gnpy", "--crosstalk"),
        lambda x: _has_gnpy(x) and x.crosstalk,
        "--physical gnpy does not handle --crosstalk; use --physical worst",
    ),
    Clash(
        ("--cores", "--fibres"),
        lambda x: x.fibre_wavelengths.shape[1] > x.cores > 1 and x.fibre_switching,
        "under --cores a call keeps its fibre as well as its core, so with several fibres add "
        "--fibre-switching no",
    ),
    Clash(
        ("--crosstalk", "--protection shared"),
        lambda x: x.crosstalk and not x.physical and "shared" in x.protection,
        "--crosstalk does not handle --protection shared, whose backups would leak once a cut had "
        "lit them; use --protection dedicated, or add --physical worst",
    ),
]


def check_clashes(scenario: Any) -> None:
    for clash in CLASHES:
        if clash.is_met(scenario):
            raise NotApplicableError(clash.message)


def features_of(scenario: Any) -> frozenset[str]:
    used = {name for name, feature in _FEATURES.items() if feature.is_used(scenario)}
    used |= {_OF_A_PLUGIN + each.name.replace("_", "-") for each in scenario.constraints}
    for field in fields(scenario):
        if field.name not in _DESCRIBED:
            default: Any = (
                field.default if field.default_factory is MISSING else field.default_factory()
            )
            if not np.array_equal(getattr(scenario, field.name), default):
                used.add(field.name)
    return frozenset(used)


def breaking(used: Collection[str], needs: Collection[Assumption]) -> set[str]:
    """Those of these features that break an assumption."""
    return {name for name in used if set(needs) & set(_broken_by(name))}


def _broken_by(name: str) -> Collection[Assumption]:
    """A plugin's feature can only refuse. A field that is not declared above breaks them all."""
    if name in _FEATURES:
        return _FEATURES[name].breaks
    return ["unconstrained"] if name.startswith(_OF_A_PLUGIN) else ASSUMPTIONS


def require(
    used: Collection[str], needs: Collection[Assumption], what: str, instead: str = ""
) -> None:
    refuse(breaking(used, needs), what, instead)


def refuse(features: Collection[str], what: str, instead: str = "") -> None:
    """By name, if there are any."""
    if features:
        words = [_FEATURES[x].words if x in _FEATURES else x for x in sorted(features)]
        remedy = f"; use {instead}" if instead else ""
        raise NotApplicableError(f"{what} does not handle {in_words(words)}{remedy}")
