"""The hooks that a plugin may implement.

Each fires once when a command starts, and returns {name: thing}. Users then write
`NAME[:VALUE][:KEY=VALUE]...`, and the thing's signature gives the parameters and their types.
The first line of its docstring is its help.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import pluggy

if TYPE_CHECKING:
    from wdmcore._features.feature import Feature
    from wdmcore._model.arrivals import Arrivals
    from wdmcore._model.assignment import Assignment, Routing
    from wdmcore._model.benchmarks import Benchmark
    from wdmcore._model.network import Network
    from wdmcore._model.noise.models import NoiseModel
    from wdmcore._model.policies import Policy
    from wdmcore._model.traffic import Traffic

hookspec = pluggy.HookspecMarker("wdmcore")
hookimpl = pluggy.HookimplMarker("wdmcore")


@hookspec
def wdmcore_topologies() -> Mapping[str, Callable[..., Network | Any]]:
    """Functions that return a Network or a networkx graph."""
    raise NotImplementedError


@hookspec
def wdmcore_traffic() -> Mapping[str, Callable[..., Traffic]]:
    """Subclasses of Traffic, or functions that return one."""
    raise NotImplementedError


@hookspec
def wdmcore_assignments() -> Mapping[str, Callable[..., Assignment]]:
    """Functions that return an Assignment."""
    raise NotImplementedError


@hookspec
def wdmcore_routings() -> Mapping[str, Callable[..., Routing]]:
    """Functions that return a Routing."""
    raise NotImplementedError


@hookspec
def wdmcore_policies() -> Mapping[str, Callable[..., Policy]]:
    """Subclasses of Policy, or functions that return one."""
    raise NotImplementedError


@hookspec
def wdmcore_features() -> Mapping[str, Callable[..., Feature]]:
    """Subclasses of Feature. Each name becomes an option, whose value holds the settings."""
    raise NotImplementedError


@hookspec
def wdmcore_arrivals() -> Mapping[str, Callable[..., Arrivals]]:
    """Subclasses of Arrivals, or functions that return one, for `--arrivals`."""
    raise NotImplementedError


@hookspec
def wdmcore_metrics() -> Mapping[str, Callable[..., Any]]:
    """Functions of a Tally; their further arguments are the parameters.

    One returns a number, None, a Proportion or a Largest; or a dict of them, keyed by class,
    with None for the whole network.
    """
    raise NotImplementedError


@hookspec
def wdmcore_benchmarks() -> Mapping[str, Callable[..., Benchmark]]:
    """Functions that return a Benchmark. A name such as `family/network` joins that family."""
    raise NotImplementedError


@hookspec
def wdmcore_noise_models() -> Mapping[str, Callable[..., NoiseModel]]:
    """Subclasses of NoiseModel, or functions that return one, for `--physical KIND:model=NAME`."""
    raise NotImplementedError
