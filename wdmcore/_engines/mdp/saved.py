"""Controllers in files. The format is a NumPy .npz archive, read without pickle.

It holds `header`, JSON as UTF-8 bytes, and `decisions`, by option and state. The header has
`format`, `process`, `structure` (what fixes the states) and `traffic` (what it was solved for).
"""

from __future__ import annotations

import io
import json
import os
import zipfile
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from wdmcore._engines.mdp.admission import AdmissionProcess
from wdmcore._engines.mdp.partition import PartitionProcess
from wdmcore._engines.mdp.process import Controller, DecisionProcess
from wdmcore._errors import InputError, NotApplicableError, PluginError
from wdmcore._model.policies import Policy
from wdmcore._model.rules import Rule
from wdmcore._model.scenario import Scenario
from wdmcore._runtime.memory import memory_at_hand
from wdmcore._runtime.notes import note
from wdmcore._runtime.writing import FileName, write_file

FORMAT = 1
_PROCESSES = {"partition": PartitionProcess, "admission": AdmissionProcess}


def save_policy(controller: Controller, file: FileName) -> None:
    """Write a controller to a file that `load_policy`, or `-p FILE`, reads back."""
    process = controller.process
    kind = next(name for name, each in _PROCESSES.items() if isinstance(process, each))
    header = {
        "format": FORMAT,
        "process": kind,
        "structure": _structure(process),
        "traffic": _traffic(process.scenario),
    }
    buffer = io.BytesIO()
    np.savez_compressed(
        buffer,
        header=np.frombuffer(json.dumps(header).encode(), dtype=np.uint8),
        decisions=controller.decisions,
    )
    write_file(file, buffer.getvalue())


def load_policy(file: FileName) -> Policy:
    """A policy that runs a saved controller, on scenarios with the same states."""
    name = os.fspath(file)
    try:
        with open(file, "rb") as stream, np.load(stream, allow_pickle=False) as archive:
            if sum(entry.file_size for entry in archive.zip.infolist()) > memory_at_hand():
                raise MemoryError
            header = json.loads(archive["header"].tobytes())
            if header["format"] == FORMAT:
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
    raise InputError(f"{name} has format {header['format']}, not {FORMAT}; upgrade wdmcore")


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
