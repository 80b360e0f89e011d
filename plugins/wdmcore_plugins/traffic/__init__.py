"""The built-in patterns of traffic."""

from collections.abc import Callable
from typing import Any

import wdmcore
from wdmcore_plugins.traffic.patterns import Connected, Demands, InverseHops, Shares, Uniform


@wdmcore.hookimpl
def wdmcore_traffic() -> dict[str, Callable[..., Any]]:
    return {
        "uniform": Uniform,
        "connected": Connected,
        "inverse-hops": InverseHops,
        "shares": Shares,
        "demands": Demands,
    }
