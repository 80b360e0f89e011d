"""The ways in which a call can be carried, as the bound sees them.

A dedicated backup holds its slots as surely as a working path, so the two are one way together, as
wide as the narrower. A shared backup may hold no slot of its own, and so counts for nothing.
"""

from __future__ import annotations

import numpy as np

from wdmcore._model.checks import Floats, Ints
from wdmcore._model.routes import Routes, spare_routes
from wdmcore._model.scenario import PROTECTIONS, Scenario, formats_in, least_widths

_MOST_BACKUPS = 300_000


def counts_backups(scenario: Scenario) -> bool:
    return "dedicated" in scenario.protection and len(scenario.backups) <= _MOST_BACKUPS


def widths_by_tier(scenario: Scenario) -> Ints:
    """By any tier of a path or of a backup, and by size."""
    routes = (scenario.paths, scenario.backups) if counts_backups(scenario) else (scenario.paths,)
    if scenario.regenerators:
        return np.unique(np.concatenate([least_widths(scenario, each) for each in routes]), axis=0)
    return np.concatenate([formats_in(scenario).tiers(each).sizes.widths for each in routes])


def ways_of(scenario: Scenario, sizes: Ints) -> tuple[Routes, Floats]:
    """With their widths for calls of these sizes; infinite for a way that is none."""

    def widths_on(own: Routes) -> Floats:
        least = least_widths(scenario, own)[:, sizes]
        return np.where(least > 0, least, np.inf)

    routes, widths = scenario.paths, widths_on(scenario.paths)
    widths[scenario.unreachable[routes.path_pair]] = np.inf
    if not scenario.protection:
        return routes, widths
    backups = scenario.backups
    widths[(scenario.path_protection > 0) & (np.diff(backups.first_path) == 0)] = np.inf
    if not counts_backups(scenario):
        return routes, widths
    backup_widths = widths_on(backups)
    step = scenario.network.links_per_hop
    by_pair: list[list[tuple[int, ...]]] = [[] for _ in routes.pairs]
    found = []
    for path in routes:
        own = backups[backups.first_path[path.index] : backups.first_path[path.index + 1]]
        if PROTECTIONS[scenario.path_protection[path.index]] != "dedicated" or not own:
            by_pair[path.pair].append(path.links[::step])
            found.append(widths[path.index])
            continue
        for backup in own:
            both = np.array([widths[path.index], backup_widths[backup.index]])
            by_pair[path.pair].append((path.links + backup.links)[::step])
            found.append(np.where(np.isinf(both).any(axis=0), np.inf, both.min(axis=0)))
    return spare_routes(scenario.network, routes.pairs.tolist(), by_pair), np.array(found)
