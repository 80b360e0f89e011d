"""Episodes on several networks at once: all of an environment that does not need Gymnasium."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from wdmcore._engines.simulation.poisson import warm_up_calls
from wdmcore._engines.simulation.runs import TRAINING
from wdmcore._engines.simulation.setup import Seeds, Setup
from wdmcore._engines.simulation.stepping import Lockstep
from wdmcore._engines.simulation.tracing import fibres_in_order, idle_slots
from wdmcore._errors import InputError, NotApplicableError, unknown
from wdmcore._kernels.loop.general import Loop
from wdmcore._model.agents import Actions, AgentRule, Interface, Observation
from wdmcore._model.arrivals import is_transient
from wdmcore._model.checks import Floats, whole
from wdmcore._model.rules import note_overruled
from wdmcore._model.scenario import Scenario
from wdmcore._options.scenarios import Blueprint
from wdmcore._options.table import Loads, ScenarioOptions
from wdmcore._version import __version__

Rewards = Literal["weight", "bandwidth"] | tuple[float, float]
RENDER_MODES = ["rgb_array", "ansi"]
EPISODE_CALLS = 10_000


class EnvOptions(ScenarioOptions, total=False):
    """The keywords of `make_env`, beside those of a scenario.

    Attributes:
        load: The Erlangs offered in all.
        link_load: Instead, those offered to the busiest link.
        actions: "path" (the default): a path's rank, with the slot left to the assignment rule.
            "path-and-start": rank times W plus the start. In both, the last action refuses.
        observation: "vector" (the default); "matrix", a dict of that vector as `request` and the
            busy slots by link as `busy`; or a function from a State to an array.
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
        episode_calls: int | None = None,
        max_episode_steps: int | None = None,
        render_mode: str | None = None,
        **options: Any,
    ) -> None:
        if render_mode is not None and render_mode not in RENDER_MODES:
            raise unknown("render mode", render_mode, RENDER_MODES)
        self.render_mode, self.interface = render_mode, Interface(actions, observation)
        self.scenario = scenario = Blueprint(topology, options).at_one_load(load, link_load)
        if is_transient(scenario):
            raise NotApplicableError(
                "an environment does not handle arrivals that have a horizon, since its episodes "
                "start from a network in its steady state"
            )
        rule = AgentRule(None, self.interface)
        note_overruled(rule, scenario)
        self._count, self._gains = count, _gains(scenario, rewards)
        self.lockstep = Lockstep(scenario, self.interface, count, self._gains)
        limits = {"episode_calls": episode_calls, "max_episode_steps": max_episode_steps}
        self._length = min(
            (whole(x, name, 1, 1e15) for name, x in limits.items() if x is not None),
            default=EPISODE_CALLS,
        )
        self._setup = Setup(scenario, rule, warm_up_calls(scenario))
        self._loops: list[Loop] = []
        self._seeds: list[Seeds] = []
        self.calls_left: int | None = None

    def __getstate__(self) -> dict[str, Any]:
        state = {key: x for key, x in vars(self).items() if key not in ("lockstep", "_loops")}
        lines = [(x.saved(), self.lockstep.random_of(at)) for at, x in enumerate(self._loops)]
        return state | {"lines": lines, "version": __version__}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if (version := state.pop("version")) != __version__:
            raise InputError(f"this environment was pickled by wdmcore {version}; make it anew")
        lines = state.pop("lines")
        vars(self).update(state)
        self.lockstep = Lockstep(self.scenario, self.interface, self._count, self._gains)
        self._loops = [self._setup.new_run(seeds).loop for seeds in self._seeds]
        for line, (loop, (saved, random)) in enumerate(zip(self._loops, lines, strict=True)):
            loop.restore(saved)
            self.lockstep.seat(line, loop, random)
        if lines:
            self._observe()

    def __deepcopy__(self, memo: dict[int, Any]) -> Episodes:
        """What never changes is shared, so that a tree search can afford many copies."""
        memo |= {id(each): each for each in (self.scenario, self._setup)}
        found = Episodes.__new__(Episodes)
        found.__setstate__(copy.deepcopy(self.__getstate__(), memo))
        return found

    def begin(self, generators: Sequence[np.random.Generator]) -> None:
        """Each network is warmed up under complete sharing, on a stream from its generator."""
        self._loops, self._seeds = [], [(int(x.integers(2**63)), TRAINING, 0) for x in generators]
        for line, random in enumerate(generators):
            loop = self._setup.warmed_up(self._seeds[line])
            self.lockstep.seat(line, loop, random.spawn(1)[0])
            self._loops.append(loop)
        self._observe()
        self.calls_left = self._length

    def _observe(self) -> None:
        self.lockstep.stepper.pool_counts()
        self.lockstep.stepper.observe(self._count)

    def render(self, line: int) -> Any:
        idle = idle_slots(self._loops[line], self.scenario)
        if self.render_mode == "ansi":
            marks, widths = np.where(idle, ".", "#"), self.scenario.fibre_wavelengths
            fibres = fibres_in_order(self.scenario)
            margin = max(len(name) for name, _, _ in fibres)
            return "".join(
                f"{name:>{margin}} {''.join(marks[link, fibre, : widths[link, fibre]])}\n"
                for name, link, fibre in fibres
            )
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
        sizes = scenario.call_sizes
        worth = np.array([sizes.values]) / np.dot(sizes.values, sizes.chances)
    elif rewards != "weight":
        raise unknown("rewards", rewards, ("weight", "bandwidth"))
    elif scenario.paths.class_by == "size":
        worth = scenario.weights[None, :]
    else:
        worth = scenario.weights[scenario.paths.pair_class - 1, None]
    return np.stack([-worth, np.zeros_like(worth)], axis=2)
