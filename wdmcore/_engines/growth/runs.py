"""Independent runs in which no demand leaves, in batches."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from functools import partial
from typing import Literal, NamedTuple, get_args

import numpy as np

from wdmcore._engines.simulation.poisson import stream_state
from wdmcore._engines.simulation.runs import REPLICATIONS
from wdmcore._engines.simulation.setup import Setup
from wdmcore._kernels.loop.requests import Requests, alias_table
from wdmcore._kernels.planning.growth import Runs
from wdmcore._model.checks import Floats, Ints
from wdmcore._model.rules import Rule
from wdmcore._model.scenario import Scenario
from wdmcore._runtime.progress import bar
from wdmcore._runtime.workers import resources, thread_map

Until = Literal["first", "blocking", "end"]
UNTILS: tuple[Until, ...] = get_args(Until)
DEMANDS, SIZES, LIGHTPATHS = range(3)  # the figures
_SLICE = 200_000  # demands, between chances for Ctrl-C


class Totals(NamedTuple):
    sums: Floats  # by batch, Until and figure: the runs that got there, their total, and of squares
    by_pair: Ints  # offered and refused
    carried_at: Floats  # by mark, over all runs


def run_growth(
    setup: Setup,
    purpose: int,
    runs: int,
    calls: int | None,
    limit: float,
    marks: Sequence[int] = (),
) -> Totals:
    """A run ends after so many `calls`; or with none, once it has refused more than the `limit`."""
    scenario, seed = setup.scenario, resources().seed
    tables = (
        alias_table(np.array(scenario.pair_loads)),
        alias_table(np.array(scenario.call_sizes.chances)),
    )
    values = np.array(scenario.call_sizes.values, dtype=float)
    demands = stream_state(np.random.SeedSequence(seed, spawn_key=(purpose,)))
    is_plain, stopped, done = _is_plain(scenario, setup.rule), threading.Event(), [0]

    def totals_of(batch: range) -> Totals:
        total = Totals(
            np.zeros((3, 3, 3)), np.zeros((len(tables[0][0]), 2), int), np.zeros(len(marks))
        )
        for own in [batch] if is_plain else (range(x, x + 1) for x in batch):
            seeds = seed, purpose, own.start
            loop = setup.new_run(seeds, requests=Requests()).loop
            ask = partial(setup.offer, [loop], 1, np.random.default_rng(seeds))
            some = Runs(
                loop, *tables, values, demands, own, calls=calls or 0, limit=limit,
                marks=np.array(marks), is_plain=is_plain, ask=ask if setup.in_lockstep else None,
            )  # fmt: skip
            while (left := some.left) and not stopped.is_set():
                some.advance(_SLICE)
                done[0] += left - some.left
                show(done[0])
            for whole, part in zip(total, (some.sums, some.by_pair, some.carried_at), strict=True):
                whole += part
            if stopped.is_set():
                break
        return total

    def guarded(batch: range) -> Totals:
        try:
            return totals_of(batch)
        except BaseException:
            stopped.set()
            raise

    ends = np.linspace(0, runs, min(runs, REPLICATIONS) + 1).astype(int).tolist()
    threads = 1 if setup.runs_python or setup.in_lockstep else len(ends) - 1
    with bar("adding demands", runs) as show, thread_map(threads) as mapper:
        found = mapper(guarded, list(map(range, ends, ends[1:])))
    sums, by_pair, carried_at = map(np.array, zip(*found, strict=True))
    return Totals(sums, by_pair.sum(axis=0), carried_at.sum(axis=0))


def _is_plain(scenario: Scenario, rule: Rule) -> bool:
    """Whether a run leaves nothing behind once its calls have ended."""
    choosers = scenario.assignment.choose, scenario.routing.choose
    has_plugins = scenario.constraints or any(each is not None for each in choosers)
    return not (rule._remembers() or has_plugins or scenario.features & {"moves", "live_noise"})
