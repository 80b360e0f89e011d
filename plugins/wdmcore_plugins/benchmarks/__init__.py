"""The built-in benchmarks."""

from __future__ import annotations

from collections.abc import Callable

import wdmcore
from wdmcore_plugins.benchmarks.families import FAMILIES, factory
from wdmcore_plugins.benchmarks.growth import nevin


@wdmcore.hookimpl
def wdmcore_benchmarks() -> dict[str, Callable[[], wdmcore.Benchmark]]:
    families = {
        f"{name}/{network}": factory(name, network)
        for name, family in FAMILIES.items()
        for network in family.networks
    }
    return families | {"nevin/nsfnet": nevin}
