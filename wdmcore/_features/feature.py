"""The base of a feature, which a plugin derives from to constrain every policy."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wdmcore._errors import PluginError
from wdmcore._kernels.core.network import Listener
from wdmcore._kernels.core.scoring import Scorer
from wdmcore._kernels.features.adapter import FeatureAdapter
from wdmcore._kernels.loop.state import State
from wdmcore._kernels.loop.views import Lightpath
from wdmcore._model.costs.choices import Choice, as_data
from wdmcore._model.costs.compiling import compile_cost, note_if_slow
from wdmcore._model.costs.interpreting import PlainCost
from wdmcore._model.overrides import (
    check_methods,
    check_repeatable,
    overridden_methods,
    own_copy,
    tick_period,
)
from wdmcore._model.own_paths import OwnPaths
from wdmcore._model.path_table import PathTable
from wdmcore._model.routes import Path
from wdmcore._model.scenario import Scenario

_METHODS = {
    "allows_path": ("path", "state"),
    "allows_start": ("choice",),
    "taken": ("lightpath", "state"),
    "released": ("lightpath", "state"),
    "tick": ("state",),
}


class Part(NamedTuple):
    """How a feature takes part in the runs of one scenario.

    Attributes:
        make: From a replication's paths and its seed to the feature's constraint, its
            defragmenter, or an allocator that is asked before the policy's.
        lightpaths: The factor by which it multiplies the lightpaths that each call may need.
        spare_lightpaths: Those that it needs besides.
        needs_histories: Whether it asks when calls were admitted.
        looks: Whether it has Python code that takes a State.
        runs_python: Whether it calls Python often.
    """

    make: Callable[[OwnPaths, np.random.SeedSequence], Listener]
    lightpaths: int = 1
    spare_lightpaths: int = 0
    needs_histories: bool = False
    looks: bool = False
    runs_python: bool = False


class Feature:
    """An option that constrains every policy. Override only what you need.

    Make it a dataclass. Its name is then the flag, the keyword and the key in sweeps and study
    files, and its fields are what their value sets. Each replication works on its own deep copy.
    """

    #: If set, `tick` is called at each multiple of this time.
    every: float | None = None

    def check_scenario(self, scenario: Scenario) -> None:
        """Raise an InputError if the feature does not suit the scenario, and do nothing slow."""

    def start(self, scenario: Scenario) -> None:
        """Set up state, before a replication's first call."""

    def allows_path(self, path: Path, state: State) -> bool:
        """Whether a lightpath may take this path, which has room."""
        return True

    @staticmethod
    def allows_start(choice: Choice) -> bool:
        """Whether it may take this start on this segment. Numba compiles it, as it does a cost."""
        return True

    def data(self, scenario: Scenario) -> ArrayLike:
        """What `allows_start` gets as `choice.data`. It is asked for after `start`, and is not
        copied, so the other methods can keep it up to date."""
        return ()

    def taken(self, lightpath: Lightpath, state: State) -> None:
        """A lightpath, which may be a backup or part of a move that is only tried, is lit."""

    def released(self, lightpath: Lightpath, state: State) -> None:
        """It has gone dark."""

    def tick(self, state: State) -> None:
        """Called at each multiple of `every`."""

    def _check_methods(self) -> None:
        check_methods(self, Feature, _METHODS, "have no effect")
        check_repeatable(self, "allows_start", "use allows_path and its state.random")

    def _part(self, name: str, table: PathTable) -> Part:
        """A built-in overrides this, to bring its own kernel."""
        scenario = table.scenario
        first = _Running(name, self, scenario, np.random.SeedSequence(0))
        address = 0
        if "allows_start" in first.methods:
            compiled = compile_cost(first.methods["allows_start"], first.data)
            note_if_slow(f"{name}.allows_start", compiled)
            address = compiled.address
        looks = bool(first.methods.keys() - {"allows_start"})

        def make(_: OwnPaths, seed: np.random.SeedSequence) -> Listener:
            own = _Running(name, self, scenario, seed)
            if (own.data.dtype, own.data.ndim) != (first.data.dtype, first.data.ndim):
                raise PluginError(f"{name}: data() must give the same kind of array each time")
            has_test = "allows_start" in own.methods
            scorer = Scorer(own.plain_test(), address, own.data) if has_test else None
            return FeatureAdapter(name, own, scorer, tick_period(own.feature, own.methods))

        is_slow = "allows_start" in first.methods and not address
        return Part(make, needs_histories=looks, looks=looks, runs_python=looks or is_slow)


class _Running:
    """One replication's copy of a plugin's feature."""

    def __init__(
        self, name: str, feature: Feature, scenario: Scenario, seed: np.random.SeedSequence
    ) -> None:
        kind = type(feature).__name__
        self.name = name if name == kind else f"{name} ({kind})"
        self.feature, self.random = own_copy(feature), np.random.default_rng(seed)
        self.feature.start(scenario)
        self.methods = overridden_methods(self.feature, Feature, _METHODS)
        self._given: Any = self.feature.data(scenario)
        self.data = as_data(self._given, self.name)
        if isinstance(self._given, np.ndarray) and self._given.flags.c_contiguous:
            same = (self._given.dtype, self._given.ndim) == (self.data.dtype, self.data.ndim)
            self.data = self._given if same else self.data

    def refresh(self) -> None:
        """Compiled code reads 64 bits. Data of another form is copied again after each change."""
        if self.data is not self._given and self.data.size:
            self.data[...] = self._given

    def plain_test(self) -> PlainCost:
        return PlainCost(f"{self.name}.allows_start", self.methods["allows_start"])
