"""Episodes on several networks at once: all of an environment that does not need Gymnasium."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from wdmcore._engines.simulation.arrivals import warm_up_calls
from wdmcore._engines.simulation.runs import TRAINING
from wdmcore._engines.simulation.setup import Setup
from wdmcore._engines.simulation.stepping import Lockstep
from wdmcore._engines.simulation.tracing import idle_slots
from wdmcore._errors import InputError, unknown
from wdmcore._kernels.loop import Loop
from wdmcore._model.agents import Actions, Interface, Observation
from wdmcore._model.checks import Floats, whole
from wdmcore._model.rules import admit_all
from wdmcore._model.scenario import Scenario
from wdmcore._model.sizes import ONE_WAVELENGTH
from wdmcore._options.scenarios import Blueprint
from wdmcore._options.table import Loads, ScenarioOptions

Rewards = Literal["weight", "bandwidth"] | tuple[float, float]
RENDER_MODES = ["rgb_array", "ansi"]
_WARM_UP_SLICE = 200_000  # calls, between chances for Ctrl-C


class EnvOptions(ScenarioOptions, total=False):
    """The keywords of `make_env`, beside those of a scenario.

    Attributes:
        load: The Erlangs offered in all.
        link_load: Instead, those offered to the busiest link.
        actions: "path" (the default): a path's rank, with the slot left to the assignment rule.
            "path-and-start": rank times W plus the start. In both, the last action refuses.
        observation: "vector" (the default); "matrix", a dict of that vector as `request` and the
            busy slots by link as `spectrum`; or a function from a State to an array.
        rewards: "weight" (the default): 0 if the call is carried, and otherwise minus its weight.
            "bandwidth": minus its size over the mean size instead. Or two numbers, for a call
            that is carried and for one that is lost.
        episode_calls: After which an episode is truncated; 10,000 by default.
        render_mode: "rgb_array" for a picture of the spectrum, or "ansi" for text.
    """

    load: Loads
    link_load: Loads
    actions: Actions
    observation: Observation
    rewards: Rewards
    episode_calls: int
    render_mode: str | None


class Episodes:
    """`calls_left` are those of the present episode, and None before the first."""

    def __init__(
        self,
        topology: object,
        count: int,
        load: Loads = None,
        link_load: Loads = None,
        actions: Actions = "path",
        observation: Observation = "vector",
        rewards: Rewards = "weight",
        episode_calls: int = 10_000,
        render_mode: str | None = None,
        **options: Any,
    ) -> None:
        if render_mode is not None and render_mode not in RENDER_MODES:
            raise unknown("render mode", render_mode, RENDER_MODES)
        self.render_mode, self.interface = render_mode, Interface(actions, observation)
        self.scenario = scenario = Blueprint(topology, options).at_one_load(load, link_load)
        self.lockstep = Lockstep(scenario, self.interface, count, _gains(scenario, rewards))
        self._length = whole(episode_calls, "episode_calls", 1, 1e15)
        self._setup = Setup(scenario, admit_all(scenario), warm_up_calls(scenario))
        self._loops: list[Loop] = []
        self.calls_left: int | None = None

    def begin(self, generators: Sequence[np.random.Generator]) -> None:
        """Each network is warmed up under complete sharing, on a stream from its generator."""
        self._loops = []
        for line, random in enumerate(generators):
            loop = self._setup.new_loop((int(random.integers(2**63)), TRAINING, 0))
            for done in range(0, self._setup.warm_up, _WARM_UP_SLICE):
                loop.run(min(_WARM_UP_SLICE, self._setup.warm_up - done), self._setup.runs_python)
            self.lockstep.seat(line, loop, random.spawn(1)[0])
            self._loops.append(loop)
        self.lockstep.stepper.pool_counts()
        self.lockstep.stepper.observe(len(generators))
        self.calls_left = self._length

    def render(self, line: int) -> Any:
        idle = idle_slots(self._loops[line], self.scenario)
        if self.render_mode == "ansi":
            names, widths = self.scenario.network.link_names, self.scenario.link_wavelengths
            rows = ["".join(np.where(x[:n], ".", "#")) for x, n in zip(idle, widths, strict=True)]
            margin = max(map(len, names))
            return "".join(f"{x:>{margin}} {row}\n" for x, row in zip(names, rows, strict=True))
        from wdmcore._reports.plots.trace import spectrum_pixels

        return spectrum_pixels(self.scenario, idle)


def _gains(scenario: Scenario, rewards: Rewards) -> Floats:
    """By pair, size and whether the call is carried. The first two may be 1 long."""
    if not isinstance(rewards, str):
        try:
            carried, lost = map(float, rewards)
        except (TypeError, ValueError):
            carried = lost = np.nan
        if not np.isfinite([carried, lost]).all():
            raise InputError(f"rewards are a name, or two numbers as in (1, -1), not {rewards!r}")
        return np.array([[[lost, carried]]])
    if rewards == "bandwidth":
        sizes = scenario.sizes or ONE_WAVELENGTH
        worth = np.array([sizes.values]) / np.dot(sizes.values, sizes.chances)
    elif rewards != "weight":
        raise unknown("rewards", rewards, ("weight", "bandwidth"))
    elif scenario.paths.class_by == "size":
        worth = scenario.weights[None, :]
    else:
        worth = scenario.weights[scenario.paths.pair_class - 1, None]
    return np.stack([-worth, np.zeros_like(worth)], axis=2)
