"""The built-in policies."""

from collections.abc import Callable
from typing import Any

import wdmcore
from wdmcore_plugins.policies.heuristics import heuristics
from wdmcore_plugins.policies.optima.solved import DynamicPartitioning, Optimal
from wdmcore_plugins.policies.partitions.complete import CompletePartitioning
from wdmcore_plugins.policies.prices.pricing import CapacityLoss, ShadowPrices
from wdmcore_plugins.policies.thresholds import CompleteSharing, Multithreshold


@wdmcore.hookimpl
def wdmcore_policies() -> dict[str, Callable[..., Any]]:
    return {
        "cs": CompleteSharing,
        "cp": CompletePartitioning,
        "mt": Multithreshold,
        "dp": DynamicPartitioning,
        "optimal": Optimal,
        "price": ShadowPrices,
        "capacity-loss": CapacityLoss,
        **heuristics(),
    }
