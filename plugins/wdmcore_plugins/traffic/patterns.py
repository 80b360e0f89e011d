"""Traffic patterns."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from wdmcore import InputError, Network, Routes, Traffic, note


class Uniform(Traffic):
    """The same share for every pair."""

    def shares(self, routes: Routes) -> ArrayLike:
        return np.ones(len(routes.pairs))


class Connected(Uniform):
    """The same share for every pair that has a path. The others get no traffic."""

    skips_unconnected = True


class InverseHops(Traffic):
    """A share of 1/hops for each pair, by its first path."""

    def shares(self, routes: Routes) -> ArrayLike:
        return 1 / routes.hops[routes.first_path[:-1]]


@dataclass(frozen=True)
class Shares(Traffic):
    """One share for each class, which every pair of that class gets: shares:2,1,1."""

    by_class: Sequence[float]

    def shares(self, routes: Routes) -> ArrayLike:
        if len(self.by_class) != routes.class_count or min(self.by_class) < 0:
            raise InputError(
                f"shares: give {routes.class_count} shares of 0 or more, one for each class of "
                f"{routes.network.name}, not {','.join(f'{x:g}' for x in self.by_class)}"
            )
        return np.array(self.by_class, dtype=float)[routes.pair_class - 1]


class Demands(Traffic):
    """The topology's own demands. With no load given, they are Erlangs."""

    in_erlangs = True

    def pairs(self, network: Network) -> Iterable[tuple[str, str]]:
        self.in_erlangs = "erlangs" not in network.refusals
        return _demands(network)

    def shares(self, routes: Routes) -> ArrayLike:
        demands = _demands(routes.network)
        return [demands.get(pair, 0.0) for pair in routes.pair_names]


def _demands(network: Network) -> dict[tuple[str, str], float]:
    demands = {pair: value for pair, value in network.demands.items() if value}
    if not demands:
        raise InputError(f"{network.name} has no demands; use --traffic uniform or a traffic file")
    if not network.symmetric or any((target, source) in demands for source, target in demands):
        return demands
    note("no pair has a demand in both directions, so each was split evenly between the two")
    return {pair: value / 2 for (a, b), value in demands.items() for pair in ((a, b), (b, a))}
