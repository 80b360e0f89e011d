"""wdmcore's built-in plugins. They load, and use the framework, as any third party's do."""

from wdmcore_plugins.arrivals import wdmcore_arrivals as wdmcore_arrivals
from wdmcore_plugins.assignments import wdmcore_assignments as wdmcore_assignments
from wdmcore_plugins.benchmarks import wdmcore_benchmarks as wdmcore_benchmarks
from wdmcore_plugins.metrics import wdmcore_metrics as wdmcore_metrics
from wdmcore_plugins.noise import wdmcore_noise_models as wdmcore_noise_models
from wdmcore_plugins.noise.gn import GaussianNoise
from wdmcore_plugins.policies import wdmcore_policies as wdmcore_policies
from wdmcore_plugins.policies.optima.solved import DynamicPartitioning, Optimal
from wdmcore_plugins.policies.partitions.complete import CompletePartitioning
from wdmcore_plugins.policies.prices.pricing import CapacityLoss, ShadowPrices
from wdmcore_plugins.policies.thresholds import CompleteSharing, Multithreshold
from wdmcore_plugins.routings import wdmcore_routings as wdmcore_routings
from wdmcore_plugins.topologies import wdmcore_topologies as wdmcore_topologies
from wdmcore_plugins.traffic import wdmcore_traffic as wdmcore_traffic

__all__ = [
    "CapacityLoss",
    "CompletePartitioning",
    "CompleteSharing",
    "DynamicPartitioning",
    "GaussianNoise",
    "Multithreshold",
    "Optimal",
    "ShadowPrices",
]
