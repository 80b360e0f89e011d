"""The built-in metrics."""

from collections.abc import Callable
from typing import Any

import wdmcore
from wdmcore_plugins.metrics.carried import gsnr, modulation_share, path_hops, path_length, recorded
from wdmcore_plugins.metrics.equipment import (
    band_share,
    band_utilization,
    core_share,
    core_utilization,
    regenerators_in_use,
    transceivers_in_use,
)
from wdmcore_plugins.metrics.losses import (
    bandwidth_blocking,
    blocking,
    blocking_cause,
    fairness_ratio,
    hourly_blocking,
    jain_index,
    link_blocking,
    pair_blocking,
    reward,
    weighted_blocking,
    worst_blocking,
)
from wdmcore_plugins.metrics.spectrum import fragmentation, link_utilization, moves, utilization
from wdmcore_plugins.metrics.survival import restorable, spare_share


@wdmcore.hookimpl
def wdmcore_metrics() -> dict[str, Callable[..., Any]]:
    return {
        "blocking": blocking,
        "reward": reward,
        "fairness_ratio": fairness_ratio,
        "weighted_blocking": weighted_blocking,
        "utilization": utilization,
        "jain_index": jain_index,
        "pair_blocking": pair_blocking,
        "hourly_blocking": hourly_blocking,
        "worst_blocking": worst_blocking,
        "bandwidth_blocking": bandwidth_blocking,
        "blocking_cause": blocking_cause,
        "link_blocking": link_blocking,
        "link_utilization": link_utilization,
        "fragmentation": fragmentation,
        "path_length": path_length,
        "path_hops": path_hops,
        "modulation_share": modulation_share,
        "gsnr": gsnr,
        "moves": moves,
        "spare_share": spare_share,
        "restorable": restorable,
        "band_utilization": band_utilization,
        "band_share": band_share,
        "core_utilization": core_utilization,
        "core_share": core_share,
        "transceivers_in_use": transceivers_in_use,
        "regenerators_in_use": regenerators_in_use,
        "recorded": recorded,
    }
