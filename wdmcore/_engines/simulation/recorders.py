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
    HourRecorder,
    PlaneRecorder,
    SignalRecorder,
)
from wdmcore._kernels.recorders.restoring import RestorationRecorder
from wdmcore._model.arrivals import RequestLog, is_transient, source_of
from wdmcore._model.checks import Floats, Ints
from wdmcore._model.detours import detours_of, risk_lists
from wdmcore._model.own_paths import OwnPaths
from wdmcore._model.path_table import PathTable
from wdmcore._model.regenerators import sites_on
from wdmcore._model.scenario import Scenario, formats_in, signal_formats
from wdmcore._model.tally import Need

_SAMPLES_TO_A_HORIZON, _SAMPLES_OF_A_LOG = 20, 1000


class Recorders:
    """What the replications of one scenario share of them. It is true if there are any."""

    def __init__(self, table: PathTable, needs: Collection[Need]) -> None:
        scenario = self._scenario = table.scenario
        has_fixed_signals = scenario.physical and "live_noise" not in scenario.features
        self._needs = set(needs) - (set() if has_fixed_signals else {"gsnr"})
        self._needs -= set() if "profile" in scenario.features else {"hours"}
        self.need_histories = "restoration" in needs
        self.sample_gap = (
            _sample_gap(scenario) if {"fragmentation", "planes", "restoration"} & {*needs} else 0
        )
        if "gsnr" in self._needs:
            self._gsnr = _signal_tables(table)
        if "restoration" in needs:
            found = detours_of(scenario.paths, scenario.path_protection > 0, formats_in(scenario))
            first = table.add(found.routes, found.pairs[found.routes.path_pair])
            self._detours = found.codes, (first + found.routes.first_path).astype(np.int32)

    def __bool__(self) -> bool:
        return bool(self._needs)

    def make(self, candidates: Candidates, paths: OwnPaths) -> Iterator[Recorder]:
        scenario, takes_all = self._scenario, is_transient(self._scenario)
        if "causes" in self._needs:
            yield CauseRecorder(candidates)
        period = 1 if takes_all else 1 + scenario.fibre_wavelengths.size // 4
        if "fragmentation" in self._needs:
            yield FragmentationRecorder(period)
        if "planes" in self._needs:
            fibres = scenario.fibre_wavelengths.shape[1]
            yield PlaneRecorder(fibres, max(1, len(scenario.bands)), period)
        if "hours" in self._needs:
            yield HourRecorder()
        if "carried" in self._needs:
            yield CarriedRecorder(scenario.call_sizes.values)
        if "restoration" in self._needs:
            # Twice in a holding time, since states that are closer together tell little more.
            period = 1 if takes_all else max(10, int(scenario.load / 2))
            risks = risk_lists(scenario.network)
            yield RestorationRecorder(candidates, *self._detours, paths.detours, *risks, period)
        if "gsnr" in self._needs:
            yield SignalRecorder(*self._gsnr, paths.gsnr)


def _signal_tables(table: PathTable) -> tuple[Floats, Ints, Ints]:
    """The first three arguments of a SignalRecorder."""
    scenario, formats, columns = table.scenario, signal_formats(table.scenario), table.columns
    gsnr, lines = formats.gsnr(scenario.paths), np.arange(len(scenario.paths))
    if table.first_backup > len(scenario.paths):
        sites = sites_on(scenario.paths, scenario.regenerators)
        lines = np.append(lines, len(gsnr) + sites.ways.sections)
        gsnr = np.concatenate([gsnr, formats.gsnr(sites.sections)])
    firsts = columns["first_segment"][: table.first_backup + 1]
    begins_section = columns["regenerated"][: firsts[-1]].astype(bool)
    begins_section[firsts[:-1]] = True
    places = np.array(formats.settings).T + 1
    settings = np.zeros(places.max(axis=1) + 1, dtype=np.int32)
    settings[*places] = np.arange(len(formats.settings))
    return np.ascontiguousarray(gsnr), lines[begins_section.cumsum() - 1].astype(np.int32), settings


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
