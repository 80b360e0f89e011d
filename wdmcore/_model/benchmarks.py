"""A benchmark: a setting that has a name, and the results that were published for it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, Literal

from wdmcore._errors import InputError
from wdmcore._model.checks import number, whole


@dataclass(frozen=True, kw_only=True)
class Published:
    """One method's blocking on a benchmark, as a paper gave it.

    Attributes:
        method: Its name in rows and legends.
        loads: In the paper's own, nominal Erlangs, rising.
        blocking: At each of those loads, as a share above 0.
        source: The paper.
        obtained: How the figures were had, such as "printed" or "read off a figure".
        of: Whether that is a share of the "calls" or of the "bandwidth".
        is_estimate: Whether it only estimates what is possible, and is not a policy's result.
        carried: On a benchmark of growth, the demands carried. It then has no loads.
    """

    method: str
    loads: Sequence[float] = ()
    blocking: Sequence[float] = ()
    source: str
    obtained: str = "printed"
    of: Literal["calls", "bandwidth"] = "calls"
    is_estimate: bool = False
    carried: float | None = None

    def __post_init__(self) -> None:
        if self.carried is not None and not self.loads:
            number(self.carried, f"the demands that {self.method} carried")
            return
        for name in ("loads", "blocking"):
            what = f"each of the {name} published for {self.method}"
            numbers = tuple(number(each, what, positive=True) for each in getattr(self, name))
            object.__setattr__(self, name, numbers)
        if not self.loads or len(self.loads) != len(self.blocking):
            raise InputError(f"{self.method} needs at least one load, and a blocking for each")
        if any(one >= other for one, other in pairwise(self.loads)):
            raise InputError(f"the loads published for {self.method} must rise")
        if max(self.blocking) > 1:
            raise InputError(f"the blocking of {self.method} is a share up to 1, and not a percent")
        if self.of not in ("calls", "bandwidth"):
            raise InputError(f"blocking is of calls or of bandwidth, not of {self.of!r}")

    def capacity(self, target: float) -> float | None:
        """The nominal load at which it first blocks this share; None if its points miss that.

        Between two points, the logarithm of the blocking is taken to be a straight line.
        """
        points = list(zip(self.loads, self.blocking, strict=True))
        for (load, low), (next_load, high) in pairwise(points):
            if low < target < high:
                return load + (next_load - load) * math.log(target / low) / math.log(high / low)
        return next((load for load, blocking in points if blocking == target), None)


@dataclass(frozen=True, kw_only=True)
class Benchmark:
    """What `benchmark:NAME` stands for, and what `wdmcore benchmark` sets a policy beside.

    Attributes:
        topology: As in `compare`.
        options: Those of its scenario, such as wavelengths and paths.
        published: The results to beat.
        target: The share of calls that are blocked at its capacity.
        load: In real Erlangs, if results are quoted at one load. It is then the default load.
        real_share: The share of a nominal load that is really offered.
        caveats: What a reader must know in order to compare fairly. They become notes.
        demands: If it is a benchmark of growth, how many are offered. None of them leaves.
    """

    topology: Any
    options: Mapping[str, Any] = field(default_factory=dict)
    published: Sequence[Published] = ()
    target: float = 1e-3
    load: float | None = None
    real_share: float = 1
    caveats: Sequence[str] = ()
    demands: int | None = None

    def __post_init__(self) -> None:
        if number(self.target, "a benchmark's target", positive=True) >= 1:
            raise InputError(f"a benchmark's target is a share below 1, not {self.target}")
        number(self.real_share, "a benchmark's real_share", positive=True)
        if self.load is not None:
            number(self.load, "a benchmark's load", positive=True)
        if self.demands is not None:
            object.__setattr__(self, "demands", whole(self.demands, "a benchmark's demands", 1))
        if not all(isinstance(each, Published) for each in self.published):
            raise InputError("a benchmark's published results must each be a wdmcore.Published")
        if isinstance(self.caveats, str):
            object.__setattr__(self, "caveats", (self.caveats,))
