"""Rules: the plain data that a policy returns and an engine runs."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wdmcore._errors import PluginError
from wdmcore._kernels.core.allocators import Allocator
from wdmcore._kernels.core.layout import Layout
from wdmcore._model.checks import Bools, Floats, Ints, frozen
from wdmcore._model.scenario import Scenario
from wdmcore._runtime.notes import note

# From a replication's seed, and its View if the rule looks at that, to its allocator.
Allocators = Callable[[np.random.SeedSequence, Any], Allocator]


class Rule:
    """The base of what a policy returns, such as a TableRule, a PriceRule or a Controller."""

    # The simulator knows no kind of rule. It goes by these members alone.

    def _checked(self, scenario: Scenario) -> Rule:
        """A rule that does the same, and that the kernels can trust on this scenario."""
        return self

    def _table(self, scenario: Scenario) -> TableRule:
        return admit_all(scenario)

    def _allocators(self, scenario: Scenario, layout: Layout) -> Allocators | None:
        """None where its table is all that there is."""
        return None

    def _looks(self) -> bool:
        """Whether it has Python code that takes a State."""
        return False

    def _is_free(self) -> bool:
        """Whether it may light any lightpath, have requests wait, or move calls as it likes."""
        return False

    def _agent(self) -> Any:
        """The AgentRule that answers each request from outside the loop, or None."""
        return None

    def _overruled(self) -> set[str]:
        """Which of the scenario's "routing" and "assignment" it takes no notice of."""
        return set()

    def _makes_room(self) -> bool:
        """Whether it chooses for itself which calls to retune or reroute."""
        return False

    def _reads_the_time(self) -> bool:
        """Whether it may look at the clock, which must then advance at random."""
        return False

    def _runs_python(self) -> bool:
        return False

    def _starts_anywhere(self) -> bool:
        """Whether it can take over a network with any calls in progress."""
        return True

    def _needs_candidates(self) -> bool:
        """Whether it knows a call's path only by its number among the candidates."""
        return False

    def _remembers(self) -> bool:
        """Whether its answers may depend on more than the request and what is lit."""
        return True

    def _learning_calls(self) -> int:
        return 0

    def _may_have_two_regimes(self, scenario: Scenario) -> bool:
        """It takes alternate paths, or a policy that may admit more as the network fills."""
        return True


class TableRule(Rule):
    """The chance to admit a call, by path and free count. A refused call tries its next path.

    Args:
        chance: A matrix with a column for each free count from 0 to the scenario's
            `most_wavelengths`. Column 0 is ignored.
        rows: For each path, its row of `chance`. By default each path has its own. Where calls
            have sizes, it may instead be a matrix by path and size.
        allowed: For each row, which of the scenario's `slots` its paths may use on any fibre, as
            a matrix of booleans. The free count then counts only those. By default, all.
    """

    def __init__(
        self, chance: ArrayLike, rows: ArrayLike | None = None, allowed: ArrayLike | None = None
    ) -> None:
        table = np.array(chance, dtype=float)
        if table.ndim != 2 or not table.size or not ((table >= 0) & (table <= 1)).all():
            raise PluginError("a TableRule needs a matrix of chances from 0 to 1")
        table[:, 0] = 0
        shape = len(table), table.shape[1] - 1
        self.chance: Floats = frozen(table)
        self.rows: Ints = frozen(np.arange(len(table)) if rows is None else np.array(rows))
        if self.rows.ndim == 2 and self.rows.shape[1] == 1:
            self.rows = self.rows[:, 0]
        self.allowed: Bools = frozen(
            np.ones(shape, dtype=bool) if allowed is None else np.array(allowed, dtype=bool)
        )

    def _checked(self, scenario: Scenario) -> Rule:
        paths, wavelengths, rows = len(scenario.paths), scenario.most_wavelengths, len(self.chance)
        if (
            self.allowed.shape == (rows, wavelengths) != (rows, scenario.slots)
            and self.allowed.all()
        ):
            return TableRule(self.chance, self.rows, self.allowed[:, : scenario.slots])._checked(
                scenario
            )
        shapes = self.chance.shape, self.allowed.shape
        if shapes != ((rows, wavelengths + 1), (rows, scenario.slots)):
            raise PluginError(
                f"on this scenario a TableRule needs {wavelengths + 1} columns of chances, and "
                f"{scenario.slots} of allowed wavelengths for each of their rows"
            )
        if (
            self.rows.shape not in ((paths,), (paths, len(scenario.size_shares)))
            or self.rows.dtype.kind not in "iu"
            or not ((self.rows >= 0) & (self.rows < rows)).all()
        ):
            raise PluginError(
                f"a TableRule needs a row from 0 to {rows - 1} for each of {paths} paths"
            )
        return self

    def _table(self, scenario: Scenario) -> TableRule:
        return self

    def _remembers(self) -> bool:
        return False

    def _may_have_two_regimes(self, scenario: Scenario) -> bool:
        alternates = "alternate_paths" in scenario.features or bool(scenario.constraints)
        return alternates or bool((np.diff(self.chance, axis=1) < 0).any())


def note_overruled(rule: Rule, scenario: Scenario) -> None:
    """Tell of an option that was given and has no effect."""
    overruled = rule._overruled()
    if rule._agent() is not None and "moves" in scenario.features:
        return  # an agent's moved calls follow the routing and the assignment
    if rule._makes_room() and scenario.moves.most is None:
        note("the policy chooses moves of its own only under --moves retune or reroute")
    if "routing" in overruled and scenario.features & {"routing", "python_routing"}:
        note("the policy chooses each call's path itself, so the routing has no effect")
    if "assignment" in overruled and "assignment" in scenario.features:
        note("the policy chooses each call's slots itself, so the assignment has no effect")


def admit_all(scenario: Scenario) -> TableRule:
    chance, allowed = np.ones((1, scenario.most_wavelengths + 1)), np.ones((1, scenario.slots))
    return TableRule(chance, np.zeros(len(scenario.paths), dtype=np.int32), allowed)
