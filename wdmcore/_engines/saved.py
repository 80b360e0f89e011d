"""Controllers and prices in files: NumPy .npz archives, read without pickle.

Each holds `header`, JSON as UTF-8 bytes, with `format`, `structure` (what a scenario must have for
it to run) and `traffic` (what it was made for).

Format 1 is a controller. The header adds `process`, and `decisions` is by option and state.
Format 2 is a PriceRule. Each argument is an array of its name, but for the groups: `groups` holds
their links end to end, and `group_sizes` their lengths.
"""

from __future__ import annotations

import hashlib
import inspect
import io
import json
import os
import zipfile
import zlib
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from wdmcore._engines.mdp.admission import AdmissionProcess
from wdmcore._engines.mdp.partition import PartitionProcess
from wdmcore._engines.mdp.process import Controller, DecisionProcess
from wdmcore._errors import InputError, NotApplicableError, PluginError
from wdmcore._model.policies import Policy
from wdmcore._model.prices import PriceRule, PricingPolicy
from wdmcore._model.rules import Rule
from wdmcore._model.scenario import Scenario
from wdmcore._runtime.memory import memory_at_hand
from wdmcore._runtime.notes import note
from wdmcore._runtime.writing import FileName, write_file

CONTROLLER_FORMAT, PRICES_FORMAT = 1, 2
_PROCESSES = {"partition": PartitionProcess, "admission": AdmissionProcess}


def save_policy(controller: Controller | PriceRule, file: FileName) -> None:
    """Write a controller, or prices, to a file that `load_policy`, or `-p FILE`, reads back."""
    arrays: dict[str, Any]
    header: dict[str, Any]
    if isinstance(controller, PriceRule):
        scenario, groups = controller.scenario, controller.groups
        header = {"format": PRICES_FORMAT, "structure": _structure_of_prices(scenario)}
        arrays = controller.arguments() | {
            "groups": np.fromiter(chain.from_iterable(groups), np.int32),
            "group_sizes": np.fromiter(map(len, groups), np.int32),
        }
    else:
        process, scenario = controller.process, controller.process.scenario
        kind = next(name for name, each in _PROCESSES.items() if isinstance(process, each))
        header = {"format": CONTROLLER_FORMAT, "process": kind, "structure": _structure(process)}
        arrays = {"decisions": controller.decisions}
    text = json.dumps(header | {"traffic": _traffic(scenario)})
    buffer = io.BytesIO()
    np.savez_compressed(buffer, header=np.frombuffer(text.encode(), dtype=np.uint8), **arrays)
    write_file(file, buffer.getvalue())


def load_policy(file: FileName) -> Policy:
    """A policy that runs what was saved, on scenarios with the same links, paths and calls."""
    name = os.fspath(file)
    try:
        with open(file, "rb") as stream, np.load(stream, allow_pickle=False) as archive:
            if sum(entry.file_size for entry in archive.zip.infolist()) > memory_at_hand():
                raise MemoryError
            header = json.loads(archive["header"].tobytes())
            if header["format"] == PRICES_FORMAT:
                structure, traffic = dict(header["structure"]), dict(header["traffic"])
                return SavedPrices(name, structure, traffic, _arguments(archive))
            if header["format"] == CONTROLLER_FORMAT:
                kind = _PROCESSES[header["process"]]
                structure, traffic = dict(header["structure"]), dict(header["traffic"])
                return SavedPolicy(name, kind, structure, traffic, archive["decisions"])
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror or 'it is damaged'}") from None
    except MemoryError:
        raise InputError(f"{name} is too large for the memory at hand") from None
    except (
        ValueError,
        KeyError,
        TypeError,
        EOFError,
        RuntimeError,
        zipfile.BadZipFile,
        zlib.error,
    ):
        raise InputError(
            f"{name} is not a saved policy, or is damaged; `wdmcore solve --save` writes them, "
            "and Python files go to --plugin"
        ) from None
    raise InputError(f"{name} has format {header['format']}, not 1 or 2; upgrade wdmcore")


@dataclass(frozen=True, eq=False)
class SavedPolicy(Policy):
    name: str
    kind: Any
    structure: dict[str, Any]
    traffic: dict[str, Any]
    decisions: Any

    def rule(self, scenario: Scenario) -> Rule:
        try:
            process = self.kind(scenario)
            for key, value in _structure(process).items():
                if value != self.structure.get(key):
                    saved = str(self.structure.get(key))[:60]
                    raise NotApplicableError(f"it was solved for other {key} ({saved})")
            controller = Controller(process, self.decisions)
        except (NotApplicableError, PluginError) as error:
            raise NotApplicableError(f"{self.name} does not fit this scenario: {error}") from None
        if _traffic(scenario) != self.traffic:
            note(
                f"{self.name} was solved for other traffic or weights (load "
                f"{self.traffic.get('load')}), so it need not be optimal here"
            )
        return controller


@dataclass(frozen=True, eq=False)
class SavedPrices(PricingPolicy):
    name: str
    structure: dict[str, Any]
    traffic: dict[str, Any]
    arguments: dict[str, Any]

    def rule(self, scenario: Scenario) -> PriceRule:
        try:
            for key, value in _structure_of_prices(scenario).items():
                if value != self.structure.get(key):
                    raise NotApplicableError(f"it was tuned for other {key}")
            rule = PriceRule(scenario, **self.arguments)
        except (InputError, PluginError) as error:
            raise NotApplicableError(f"{self.name} does not fit this scenario: {error}") from None
        if _traffic(scenario) != self.traffic:
            note(
                f"{self.name} was tuned for other traffic or weights (load "
                f"{self.traffic.get('load')}), so it may do worse here"
            )
        return rule


def _arguments(archive: Any) -> dict[str, Any]:
    names = inspect.signature(PriceRule).parameters.keys() - {"scenario"}
    found = {name: archive[name] for name in names}
    sizes = archive["group_sizes"]
    found["groups"] = np.split(found["groups"], np.cumsum(sizes))[: len(sizes)]
    return found | {key: found[key].item() for key in ("every_start", "shortlist")}


def _structure_of_prices(scenario: Scenario) -> dict[str, Any]:
    """There may be millions of paths, so they stand as a hash."""
    routes = scenario.paths
    paths = np.concatenate(
        [routes.first_path, routes.first_link, routes.links, routes.pair_service]
    )
    return {
        "wavelengths": scenario.link_wavelengths.tolist(),
        "converters": sorted(scenario.converters),
        "sizes": scenario.sizes and list(scenario.sizes.values),
        "widths": scenario.sizes and [list(each) for each in scenario.sizes.widths],
        "paths or services": hashlib.sha256(paths.astype("<i8").tobytes()).hexdigest(),
    }


def _structure(process: DecisionProcess) -> dict[str, Any]:
    scenario = process.scenario
    return {
        "paths": [list(path.links) for path in scenario.paths],
        "wavelengths": scenario.link_wavelengths.tolist(),
        "converters": [len(scenario.pieces(path)) - 1 for path in scenario.paths],
        "pairs with traffic": np.flatnonzero(scenario.pair_loads).tolist(),
    }


def _traffic(scenario: Scenario) -> dict[str, Any]:
    return {
        "load": scenario.load,
        "shares": np.round(scenario.pair_loads / scenario.load, 9).tolist(),
        "weights": scenario.weights.tolist(),
        "holding": scenario.holding.tolist(),
    }
