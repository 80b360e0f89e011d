"""wdmcore's built-in plugins. They load, and use the framework, as any third party's do."""

from collections.abc import Callable
from typing import Any

import wdmcore
from wdmcore_plugins import assignments, metrics, routings, topologies, traffic
from wdmcore_plugins.optimizing import DynamicPartitioning, Optimal
from wdmcore_plugins.partitioning import CompletePartitioning
from wdmcore_plugins.pricing import CapacityLoss, ShadowPrices
from wdmcore_plugins.thresholds import CompleteSharing, Multithreshold

__all__ = [
    "CapacityLoss",
    "CompletePartitioning",
    "CompleteSharing",
    "DynamicPartitioning",
    "Multithreshold",
    "Optimal",
    "ShadowPrices",
]

_Named = dict[str, Callable[..., Any]]


@wdmcore.hookimpl
def wdmcore_topologies() -> _Named:
    return {"tandem": topologies.tandem, "ring": topologies.ring, "mesh": topologies.mesh}


@wdmcore.hookimpl
def wdmcore_traffic() -> _Named:
    return {
        "uniform": traffic.Uniform,
        "inverse-hops": traffic.InverseHops,
        "shares": traffic.Shares,
        "demands": traffic.Demands,
    }


@wdmcore.hookimpl
def wdmcore_assignments() -> _Named:
    return {
        "first-fit": assignments.first_fit,
        "last-fit": assignments.last_fit,
        "random": assignments.random,
        "most-used": assignments.most_used,
        "least-used": assignments.least_used,
        "best-fit": assignments.best_fit,
        "exact-fit": assignments.exact_fit,
        "first-last-fit": assignments.first_last_fit,
    }


@wdmcore.hookimpl
def wdmcore_routings() -> _Named:
    return {
        "first": routings.first,
        "least-loaded": routings.least_loaded,
        "lowest-slot": routings.lowest_slot,
    }


@wdmcore.hookimpl
def wdmcore_policies() -> _Named:
    return {
        "cs": CompleteSharing,
        "cp": CompletePartitioning,
        "mt": Multithreshold,
        "dp": DynamicPartitioning,
        "optimal": Optimal,
        "price": ShadowPrices,
        "capacity-loss": CapacityLoss,
    }


@wdmcore.hookimpl
def wdmcore_metrics() -> _Named:
    return {
        "blocking": metrics.blocking,
        "reward": metrics.reward,
        "fairness_ratio": metrics.fairness_ratio,
        "weighted_blocking": metrics.weighted_blocking,
        "utilization": metrics.utilization,
        "jain_index": metrics.jain_index,
        "pair_blocking": metrics.pair_blocking,
        "worst_blocking": metrics.worst_blocking,
        "bandwidth_blocking": metrics.bandwidth_blocking,
        "blocking_cause": metrics.blocking_cause,
        "link_blocking": metrics.link_blocking,
        "link_utilization": metrics.link_utilization,
        "fragmentation": metrics.fragmentation,
    }
