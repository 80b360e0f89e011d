"""What became of each request of a trace, in arrays."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Final, Literal, NamedTuple

import numpy as np

from wdmcore._engines.simulation.setup import Run
from wdmcore._kernels.recorders.trace import TraceRecorder
from wdmcore._model.checks import Ints

Part = Literal["path", "starts", "widths", "formats", "fibres"]
WORKING: Final = 0
BACKUP: Final = 1
_BY_SEGMENT = {"starts": 1, "widths": 2, "formats": 3}


class Lit(NamedTuple):
    """As much of a Lightpath as outlasts its run."""

    path: Any
    segments: tuple[Any, ...]


class Fates:
    """Each lightpath that a call was given has a *line*, with its backup. Line 0 stands for none.

    A line holds its path, and then each segment's start, width and format.

    Attributes:
        times: By request, as are the others: when it was answered.
        gsnr: In dB, or NaN.
        in_use: The slots of all links that working lightpaths held just after.
        causes: Its place among `cause_names`, whose last is None, for a call that was carried.
        first_lines: That of its first lightpath.
        legs: Its lines, which are several if it was split.
    """

    def __init__(
        self,
        run: Run,
        count: int,
        gsnr_of: Callable[[int], float] | None,
        has_backups: bool,
        has_names: bool,
    ) -> None:
        assert run.paths is not None
        self._paths, self.cause_names = run.paths, [*run.candidates.causes, None]
        self.times, self.gsnr = np.full(count, np.nan), np.full(count, np.nan)
        self.in_use = np.zeros(count, np.int64)
        self.causes = np.full(count, len(self.cause_names) - 1, np.int32)
        self.first_lines, self.legs = np.zeros(count, np.int32), np.ones(count, np.int32)
        arrays = self.times, self.gsnr, self.in_use, self.causes, self.first_lines, self.legs
        self.recorder = TraceRecorder(run.view, arrays, gsnr_of, has_backups, has_names)

    def lightpaths(self, call: int) -> list[Lit]:
        """Its working ones."""
        lines = range(self.first_lines[call], self.first_lines[call] + self.legs[call])
        return [lit for line in lines if (lit := self.lit(line, WORKING))]

    def lit(self, line: int, role: int) -> Lit | None:
        path, *rest = self.recorder.places[line, role].tolist()
        if path < 0:
            return None
        places = [x for x in zip(rest[::3], rest[1::3], rest[2::3], strict=True) if x[0] >= 0]
        fibres = self.recorder.fibres[line, role].tobytes()
        return Lit(self.recorder.path(path), self._paths.segments(path, fibres, places))

    def part(self, part: Part, role: int) -> Ints:
        """By line, a row of numbers."""
        if part == "fibres":
            return self.recorder.fibres[:, role]
        places = self.recorder.places[:, role]
        return places[:, :1] if part == "path" else places[:, _BY_SEGMENT[part] :: 3]
