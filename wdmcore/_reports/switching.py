"""The structure of a dynamic partitioning solution: switching curves and multimodularity."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from wdmcore._engines.mdp.partition import PartitionProcess
from wdmcore._engines.mdp.process import DecisionProcess
from wdmcore._engines.mdp.solving import Solution
from wdmcore._errors import NotApplicableError
from wdmcore._model.checks import whole
from wdmcore._reports.printable import Record
from wdmcore._runtime.guard import FileName

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from wdmcore._reports.plots.figures import OwnAxes

Shift = tuple[int, int, int, int]  # of (i, j, k, m)

# The paper's inequalities f(s) + f(s + a) <= f(s + b) + f(s + c) on the cost, as (a, b, c).
_TWO_CLASSES: dict[int, tuple[Shift, Shift, Shift]] = {
    8: ((0, 1, 0, 1), (1, 0, 0, 0), (-1, 1, 0, 1)),
    9: ((-1, 0, 0, 1), (0, -1, 0, 0), (-1, 1, 0, 1)),
    10: ((-1, 1, 0, 0), (0, 0, 0, -1), (-1, 1, 0, 1)),
}
_THREE_CLASSES: dict[int, tuple[Shift, Shift, Shift]] = {
    14: ((0, 1, -1, 1), (1, 0, 0, 0), (-1, 1, -1, 1)),
    15: ((-1, 0, -1, 1), (0, -1, 0, 0), (-1, 1, -1, 1)),
    16: ((-1, 1, 0, 1), (0, 0, 1, 0), (-1, 1, -1, 1)),
    17: ((-1, 1, -1, 0), (0, 0, 0, -1), (-1, 1, -1, 1)),
}


def with_curves(process: DecisionProcess) -> PartitionProcess:
    if not isinstance(process, PartitionProcess):
        raise NotApplicableError("only dynamic partitioning (dp) has switching curves")
    if process._space.paired:
        raise NotApplicableError("three classes have switching curves only with a converter")
    return process


class SwitchingCurves:
    """A dynamic partitioning solution in the paper's coordinates.

    m wavelengths are reserved for class 2. Just before a departure, i, j and k are idle for
    classes 1, 2 and 3; with two classes k is always 0.
    """

    def __init__(self, solution: Solution) -> None:
        process = with_curves(solution.controller.process)
        self._solution = solution
        self.wavelengths = process.scenario.most_wavelengths
        self.classes = len(process.scenario.paths)
        self._open = process.options()
        levels, starts = np.unique(process.reserved(), return_index=True)
        self._starts: dict[int, int] = dict(zip(levels.tolist(), starts.tolist(), strict=True))

    def transfers(self, traffic_class: int, reserved: int) -> NDArray[np.int8]:
        """By (i, j, k), after this class's departure: 1 transfers, 0 keeps, -1 has no choice."""
        row = whole(traffic_class, "the class", 1, self.classes) - 1
        whole(reserved, "the reserved wavelengths", min(self._starts), max(self._starts))
        taken = self._slab(self._solution.controller.decisions[row], reserved)
        return np.where(self._slab(self._open[row], reserved), taken.astype(np.int8), np.int8(-1))

    def rows(self) -> list[Record]:
        """By class, m and the others' idle counts: the least own count at which it transfers.

        The class's own count is null in each row, as is a threshold where it never transfers.
        """
        rows = []
        for own in range(self.classes):
            for reserved in self._starts:
                grid = np.moveaxis(self.transfers(own + 1, reserved), own, -1)
                for others in np.argwhere((grid >= 0).any(axis=-1)).tolist():
                    transfers = np.flatnonzero(grid[tuple(others)] == 1)
                    idle = [*others[:own], None, *others[own:]]
                    rows.append(
                        {"class": str(own + 1), "m": reserved}
                        | dict(zip("ijk"[: self.classes], idle, strict=False))
                        | {"threshold": int(transfers[0]) if len(transfers) else None}
                    )
        return rows

    def check(self) -> list[Record]:
        """For monotonicity and each inequality: the cases tried, the violations and the worst."""
        inequalities = _TWO_CLASSES if self.classes == 2 else _THREE_CLASSES
        return [self._monotone(own) for own in range(self.classes)] + [
            self._inequality(label, shifts) for label, shifts in inequalities.items()
        ]

    def plot(
        self,
        file: FileName | None = None,
        at: int | None = None,
        *,
        ax: OwnAxes = None,
        width: float | None = None,
    ) -> Figure:
        """Draw the states that transfer, as the paper's Figs. 3 to 5 do.

        With two classes, `at` fixes the wavelengths reserved for class 2 (the paper's m). With
        three, it fixes those that are idle for class 3 (its k). The other arguments are
        those of `Results.plot`.
        """
        from wdmcore._reports.plots.figures import Target
        from wdmcore._reports.plots.switching import plot_three_classes, plot_two_classes

        if self.classes == 2:
            reserved = (min(self._starts) + max(self._starts)) // 2 if at is None else at
            grids = [self.transfers(each, reserved)[:, :, 0] for each in (1, 2)]
            return plot_two_classes(grids, reserved, Target(file, ax, width))
        idle = whole(self.wavelengths * 2 // 5 if at is None else at, "k", 0, self.wavelengths)
        cubes = np.zeros((self.wavelengths + 1,) * 3, dtype=bool)
        for reserved in self._starts:
            grid = self.transfers(1, reserved)
            if idle < grid.shape[2]:
                cubes[: grid.shape[0], : grid.shape[1], reserved] = grid[:, :, idle] == 1
        return plot_three_classes(cubes, idle, Target(file, ax, width))

    def _slab(self, by_state: NDArray[Any], reserved: int) -> NDArray[Any]:
        side = self.wavelengths - reserved + 1
        shape = reserved + 1, side if self.classes == 3 else 1, side
        by_calls = by_state[self._starts[reserved] :][: np.prod(shape)].reshape(shape)
        return by_calls[::-1, ::-1, ::-1].transpose(2, 0, 1)

    def _monotone(self, own: int) -> Record:
        """More idle on the giving side, or fewer on the other, must never undo a transfer."""
        cases = violations = 0
        for reserved in self._starts:
            grid = self.transfers(own + 1, reserved)
            for axis in range(3):
                along = np.moveaxis(grid, axis, 0)[:: 1 if (axis == 1) == (own == 1) else -1]
                both_open = (along[:-1] >= 0) & (along[1:] >= 0)
                cases += int(both_open.sum())
                violations += int((both_open & (along[:-1] > along[1:])).sum())
        name = f"class {own + 1} is monotone"
        return {"property": name, "cases": cases, "violations": violations, "worst": None}

    def _inequality(self, label: int, shifts: tuple[Shift, Shift, Shift]) -> Record:
        values, terms = self._solution.values, ((0, 0, 0, 0), *shifts)
        noise = 4 * (self._solution.high - self._solution.low) + 1e-12 * np.abs(values).max()
        cases, violations, worst = 0, 0, 0.0
        for reserved in self._starts:
            if any(reserved + shift[3] not in self._starts for shift in terms):
                continue
            slabs = [self._slab(values, reserved + shift[3]) for shift in terms]
            offsets = np.array(terms)[:, :3]
            first = (-offsets).max(axis=0)
            last = np.maximum(first, ([slab.shape for slab in slabs] - offsets).min(axis=0))
            a, b, c, d = (
                slab[tuple(map(slice, first + offset, last + offset))]
                for slab, offset in zip(slabs, offsets, strict=True)
            )
            excess = c + d - a - b  # the cost is a constant less the value
            cases += excess.size
            violations += int((excess > noise).sum())
            worst = max(worst, float(excess.max(initial=0)))
        found = {"cases": cases, "violations": violations, "worst": worst if violations else None}
        return {"property": f"inequality ({label})", **found}
