"""The recorders of the measurements that metrics ask for."""

from __future__ import annotations

from collections.abc import Collection, Iterator

import numpy as np

from wdmcore._engines.simulation.poisson import warm_up_calls
from wdmcore._engines.simulation.sources import pace_of
from wdmcore._kernels.core.candidates import Candidates
from wdmcore._kernels.core.network import Recorder
from wdmcore._kernels.recorders.measurements import (
    CarriedRecorder,
    CauseRecorder,
    FragmentationRecorder,
    SignalRecorder,
)
from wdmcore._kernels.recorders.restoring import RestorationRecorder
from wdmcore._model.arrivals import RequestLog, is_transient, source_of
from wdmcore._model.detours import detours_of
from wdmcore._model.own_paths import OwnPaths
from wdmcore._model.path_table import PathTable
from wdmcore._model.scenario import Scenario, formats_in, signal_formats
from wdmcore._model.tally import Need

_SAMPLES_TO_A_HORIZON, _SAMPLES_OF_A_LOG = 20, 1000


class Recorders:
    """What the replications of one scenario share of them. It is true if there are any."""

    def __init__(self, table: PathTable, needs: Collection[Need]) -> None:
        scenario = self._scenario = table.scenario
        has_fixed_signals = scenario.physical and "live_noise" not in scenario.features
        self._needs = set(needs) - (set() if has_fixed_signals else {"gsnr"})
        self.need_histories = "restoration" in needs
        self.sample_gap = (
            _sample_gap(scenario) if {"fragmentation", "restoration"} & {*needs} else 0
        )
        if "gsnr" in self._needs:
            self._gsnr = np.ascontiguousarray(signal_formats(scenario).gsnr(scenario.paths))
        if "restoration" in needs:
            found = detours_of(scenario.paths, scenario.path_protection > 0, formats_in(scenario))
            first = table.add(found.routes, found.pairs[found.routes.path_pair])
            self._detours = (
                found.of_link.astype(np.int64),
                (first + found.routes.first_path).astype(np.int32),
            )

    def __bool__(self) -> bool:
        return bool(self._needs)

    def make(self, candidates: Candidates, paths: OwnPaths) -> Iterator[Recorder]:
        scenario, takes_all = self._scenario, is_transient(self._scenario)
        if "causes" in self._needs:
            yield CauseRecorder(candidates)
        if "fragmentation" in self._needs:
            yield FragmentationRecorder(
                1 if takes_all else 1 + scenario.fibre_wavelengths.size // 4
            )
        if "carried" in self._needs:
            yield CarriedRecorder(scenario.call_sizes.values)
        if "restoration" in self._needs:
            # Twice in a holding time, since states that are closer together tell little more.
            period = 1 if takes_all else max(10, int(scenario.load / 2))
            edges = scenario.network.link_edges.astype(np.int32)
            yield RestorationRecorder(candidates, *self._detours, paths.detours, edges, period)
        if "gsnr" in self._needs:
            yield SignalRecorder(self._gsnr, paths.gsnr)


def _sample_gap(scenario: Scenario) -> float:
    """Only Poisson arrivals see time averages, so other sources need samples of their own."""
    source = source_of(scenario)
    if isinstance(source, RequestLog):
        return max(float(np.ptp(run.times)) for run in source.runs) / _SAMPLES_OF_A_LOG
    if source is None:
        return 0
    if source.horizon:
        return source.horizon / _SAMPLES_TO_A_HORIZON
    return pace_of(scenario, warm_up_calls(scenario)).gap
