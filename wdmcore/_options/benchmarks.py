"""`benchmark:NAME`, which stands for a topology and its options."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from wdmcore._errors import InputError, PluginError, unknown
from wdmcore._hooks.registry import Registry
from wdmcore._model.benchmarks import Benchmark
from wdmcore._options.features import feature_options
from wdmcore._options.table import SCENARIO

PREFIX = "benchmark:"
# Giving either way of sizing calls drops the benchmark's other way, with what goes with it.
_REPLACES = {"rates": ("widths",), "widths": ("rates", "modulations", "physical")}


def names_benchmark(topology: object, registry: Registry) -> bool:
    """Not if a plugin has a topology of the name `benchmark`."""
    return (
        isinstance(topology, str)
        and f"{topology.lower()}:".startswith(PREFIX)
        and not registry.has("topology", topology)
    )


def build_benchmark(spec: str, registry: Registry) -> Benchmark:
    if not spec:
        raise InputError("name a benchmark, as in benchmark:deeprmsa/nsfnet; see wdmcore benchmark")
    found = registry.build("benchmark", spec)
    if not isinstance(found, Benchmark):
        raise PluginError(f"benchmark {spec} must be a wdmcore.Benchmark, not {found!r}")
    known = (SCENARIO.keys() | feature_options(registry).keys()) - {"plugins"}
    for key in found.options.keys() - known:
        raise PluginError(f"benchmark {spec}: {unknown('option', key, known)}")
    return found


def overruled(benchmark: Benchmark, given: Mapping[str, Any]) -> dict[str, Any]:
    """The benchmark's options, with those that were given in their place."""
    dropped = {other for key in given for other in _REPLACES.get(key, ()) if given[key] is not None}
    return {key: x for key, x in benchmark.options.items() if key not in dropped} | dict(given)
