"""The links that matter when a call needs only an idle wavelength on each: no continuity."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wdmcore._errors import NotApplicableError
from wdmcore._model.checks import Ints
from wdmcore._model.routes import cut_into_segments
from wdmcore._model.scenario import Scenario


@dataclass(frozen=True)
class Bottlenecks:
    """One link for each segment of each path. The others can never be the reason for a refusal.

    Attributes:
        capacity: By bottleneck, its wavelengths.
        first: By path, where its bottlenecks start in `used`; then their total.
        used: The bottlenecks of all paths, end to end.
    """

    capacity: Ints
    first: Ints
    used: Ints

    def of(self, path: int) -> Ints:
        return self.used[self.first[path] : self.first[path + 1]]


def find_bottlenecks(scenario: Scenario, what: str) -> Bottlenecks:
    """Raises NotApplicableError, naming `what`, if wavelength continuity can block a call.

    A segment of several links is still fine if one of them carries every segment that the others
    do, and is no wider, fibre for fibre. That covers duplex links, and the two-class tandem.
    """
    first_segment, first_link = cut_into_segments(scenario.paths, scenario.converters)
    links, widths = scenario.paths.links, scenario.link_wavelengths
    sizes = np.diff(first_link)
    segment_of = np.repeat(np.arange(len(sizes)), sizes)
    users = np.bincount(links, minlength=len(widths))
    # Each segment's candidate is its most shared link; of those, the narrowest, then the first.
    merit = np.empty(len(widths), dtype=np.int64)
    ranking = np.lexsort((np.arange(len(widths)), widths, -users))
    merit[ranking] = np.arange(len(widths))
    candidate = ranking[np.minimum.reduceat(merit[links], first_link[:-1])]
    stands_for = np.zeros(len(widths), dtype=np.int64)
    stands_for[links] = candidate[segment_of]
    fibres = np.sort(scenario.fibre_wavelengths, axis=1)
    is_wider = np.asarray((fibres[stands_for] > fibres).any(axis=1))
    if ((stands_for[links] != candidate[segment_of]) | is_wider[links]).any():
        raise NotApplicableError(
            f"{what} needs a converter wherever paths join or part (--converters all)"
        )
    kept, used = np.unique(candidate, return_inverse=True)
    return Bottlenecks(widths[kept], first_segment, used)
