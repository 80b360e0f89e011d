"""The reduced-load (Erlang fixed point) approximation, for tables on fixed paths.

Links are taken to be independent birth-and-death processes. Let S[l, f] be the chance that link
l has at least f idle wavelengths, and D[p, f] the rise in path p's chance to admit from free
count f - 1 to f. The path admits with chance sum over f of D[p, f] prod over its links of
S[l, f]. Leaving out one link's factor, and the f above its idle count, gives what the path
offers to that link. This is iterated to a fixed point.
"""

from __future__ import annotations

import numpy as np

from wdmcore._engines.bottlenecks import find_bottlenecks
from wdmcore._engines.exact.closed_forms import birth_and_death, sole_paths, tally_of_paths
from wdmcore._errors import ConvergenceError, NotApplicableError
from wdmcore._model.assumptions import ASSUMPTIONS, require
from wdmcore._model.checks import Floats, Ints
from wdmcore._model.rules import Rule
from wdmcore._model.scenario import Scenario
from wdmcore._model.tally import Tally
from wdmcore._runtime.notes import note

_NEVER = -600.0  # the logarithm of a chance of 0
# With one path and no continuity, neither an assignment nor a routing has a choice that matters.
_NEEDS = ASSUMPTIONS - {"exponential"}


def check_approximable(scenario: Scenario) -> None:
    require(scenario.features, _NEEDS, "the approximation", "--method simulate")
    find_bottlenecks(scenario, "the approximation")


def approximable_paths(scenario: Scenario, rule: Rule) -> Ints:
    """Each pair's one path. Raises NotApplicableError if the rule is of another kind."""
    table = rule._table(scenario)
    if table is not rule or not table.allowed.all():
        raise NotApplicableError(
            "the approximation is for table policies whose paths may use every wavelength; "
            "use --method auto"
        )
    paths = sole_paths(scenario, table)
    if paths is None:
        raise NotApplicableError("the approximation needs one path for each pair (--paths 1)")
    return paths


def approximate(scenario: Scenario, rule: Rule) -> Tally:
    from scipy import sparse

    check_approximable(scenario)
    paths = approximable_paths(scenario, rule)
    rule = rule._table(scenario)
    # Only under complete sharing does a link's blocking not depend on how long calls hold.
    if scenario.features & {"holding_law", "unequal_holding"} and (rule.chance[:, 1:] < 1).any():
        note("the approximation takes all holding times to be exponential, with one mean")
    links = find_bottlenecks(scenario, "the approximation")
    shape = len(scenario.paths), len(links.capacity)
    uses = sparse.csr_array((np.ones(len(links.used)), links.used, links.first), shape)[paths]
    rises = np.diff(rule.chance, axis=1, prepend=0)
    steps = np.flatnonzero(rises.any(axis=0))  # the free counts that matter
    rises = rises[:, steps][rule.rows[paths]]
    loads = scenario.pair_loads[scenario.paths.path_pair[paths]]

    log_at_least = np.where(steps <= links.capacity[:, None], 0.0, _NEVER)
    damping, previous = 0.5, np.zeros_like(log_at_least)
    for _ in range(20_000):
        admitted = rises * np.exp(uses @ log_at_least)
        offered = np.zeros((shape[1], rule.chance.shape[1]))
        offered[:, steps] = uses.T @ (loads[:, None] * admitted) / np.exp(log_at_least)
        offered = offered.cumsum(axis=1).clip(min=0)
        change = _log_at_least(offered, links.capacity)[:, steps] - log_at_least
        if (np.abs(change) <= 1e-10 * np.abs(log_at_least) + 1e-300).all():
            break
        # Undamped, the iteration swings to and fro on long paths.
        damping = damping / 2 if (change * previous).sum() < 0 else min(1.0, damping * 1.1)
        log_at_least, previous = log_at_least + damping * change, change
    else:
        raise ConvergenceError("the approximation does not settle; use --method simulate")
    never = 1 - rule.chance[rule.rows[paths], -1]
    lost = never - (rises * np.expm1(uses @ log_at_least)).sum(axis=1)
    return tally_of_paths(scenario, paths, lost.clip(0, 1), admitted.sum(axis=1).clip(0, 1))


def _log_at_least(offered: Floats, capacity: Ints) -> Floats:
    """By link and f, log P(at least f idle), given the load offered at each idle count."""
    # Busy and idle counts add up to the capacity, so one reflection turns either into the other.
    mirror = capacity[:, None] - np.arange(offered.shape[1])

    def reflected(by_count: Floats) -> Floats:
        return np.where(mirror >= 0, np.take_along_axis(by_count, mirror.clip(min=0), axis=1), 0)

    idle = reflected(birth_and_death(reflected(offered)[:, :-1]))
    fewer = np.pad(idle.cumsum(axis=1)[:, :-1], ((0, 0), (1, 0)))
    at_least = idle[:, ::-1].cumsum(axis=1)[:, ::-1]
    with np.errstate(divide="ignore", invalid="ignore"):
        logs: Floats = np.where(fewer < 0.5, np.log1p(-fewer), np.log(at_least))
    return logs.clip(min=_NEVER)
