"""Metrics of what protection costs, and of what a cut would do."""

import numpy as np

from wdmcore import Proportion, Tally, better, needs, within


@better("lower")
@within(0, lambda scenario: 1 if scenario.protection else 0)
def spare_share(tally: Tally) -> float | None:
    """The share of the busy slots that only backups hold. See --protection."""
    busy = tally.link_busy.sum()
    return float(np.sum(tally.link_spare) / busy) if busy else None


@better("higher")
@needs("restoration")
def restorable(tally: Tally) -> dict[str | None, Proportion]:
    """Of the calls that a cut of one edge or risk group would hit, the share that would go on.

    Protected calls go on over their backups. The others are placed again, the oldest first.
    """
    assert tally.restoration is not None
    hit, saved = tally.restoration.T
    by_class = zip(tally.scenario.class_names, map(Proportion, saved, hit), strict=True)
    return dict([(None, Proportion(saved.sum(), hit.sum())), *by_class])
