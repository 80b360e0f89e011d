"""A saved policy's file: a NumPy .npz archive, read without pickle.

Each holds `header`, which is JSON as UTF-8 bytes, and gives the `format`.

In format 3 the header has `kind` (prices, partition or admission), and the fields of an Outline
and of Conditions under `outline` and `conditions`. Their arrays stand beside the header instead,
as in `outline.links`. A controller has `decisions`, by option and state. Prices have an array for
each argument of a PriceRule, but for the groups: `groups` holds their links end to end, and
`group_sizes` their lengths.

Format 1 is a controller and format 2 is prices, with the same arrays. Their headers have
`structure` and `traffic`, as in positions.py, and format 1 calls its kind `process`.
"""

from __future__ import annotations

import inspect
import io
import json
import os
import zipfile
import zlib
from itertools import chain
from typing import Any

import numpy as np

from wdmcore._engines.mdp.admission import AdmissionProcess
from wdmcore._engines.mdp.partition import PartitionProcess
from wdmcore._engines.mdp.process import Controller
from wdmcore._engines.saved import conditions, outline
from wdmcore._engines.saved.policies import (
    NamedOrigin,
    Origin,
    SavedController,
    SavedPrices,
)
from wdmcore._engines.saved.positions import NamelessOrigin
from wdmcore._errors import InputError
from wdmcore._model.policies import Policy
from wdmcore._model.prices import PriceRule
from wdmcore._runtime.guard import FileName, record_input
from wdmcore._runtime.memory import memory_at_hand
from wdmcore._runtime.writing import write_file

FORMAT = 3
_PROCESSES = {"partition": PartitionProcess, "admission": AdmissionProcess}
_PARTS: dict[str, tuple[Any, tuple[str, ...]]] = {
    "outline": (outline.Outline, outline.ARRAYS),
    "conditions": (conditions.Conditions, conditions.ARRAYS),
}
_SCALARS = {"every_start", "shortlist", "move_tries"}
_OPTIONAL = {"move_toll", "move_tries", "backup_share", "reuse_share", "headroom"}
_OPTIONAL |= {"regenerator_prices", "transceiver_prices", "core_costs", "neighbour_prices"}
_OPTIONAL |= {"presumed_prices", "presumed_placement"}
_DAMAGE = ValueError, KeyError, TypeError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error


def save_policy(controller: Controller | PriceRule, file: FileName) -> None:
    """Write a controller, or prices, to a file that `load_policy`, or `-p FILE`, reads back."""
    arrays: dict[str, Any]
    if isinstance(controller, PriceRule):
        kind, scenario, groups = "prices", controller.scenario, controller.groups
        arrays = {key: x for key, x in controller.arguments().items() if x is not None} | {
            "groups": np.fromiter(chain.from_iterable(groups), np.int32),
            "group_sizes": np.fromiter(map(len, groups), np.int32),
        }
    else:
        process, scenario = controller.process, controller.process.scenario
        kind = next(name for name, each in _PROCESSES.items() if isinstance(process, each))
        arrays = {"decisions": controller.decisions}
    header: dict[str, Any] = {"format": FORMAT, "kind": kind}
    for part, (description, array_names) in _PARTS.items():
        header[part] = dict(vars(description.of(scenario)))
        arrays |= {f"{part}.{name}": header[part].pop(name) for name in array_names}
    text, buffer = json.dumps(header).encode(), io.BytesIO()
    np.savez_compressed(buffer, header=np.frombuffer(text, dtype=np.uint8), **arrays)
    write_file(file, buffer.getvalue())


def load_policy(file: FileName) -> Policy:
    """A policy that runs what was saved, on scenarios with the same links, paths and calls.

    Nodes, links, paths and services are matched by name, so their order makes no difference.
    """
    name = os.fspath(file)
    record_input(file, may_be_ours=True)
    try:
        with open(file, "rb") as stream, np.load(stream, allow_pickle=False) as archive:
            if sum(entry.file_size for entry in archive.zip.infolist()) > memory_at_hand():
                raise MemoryError
            header = json.loads(archive["header"].tobytes())
            if header["format"] in range(1, FORMAT + 1):
                return _policy(name, header, archive)
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror or 'it is damaged'}") from None
    except MemoryError:
        raise InputError(f"{name} is too large for the memory at hand") from None
    except _DAMAGE:
        raise InputError(
            f"{name} is not a saved policy, or is damaged; `wdmcore solve --save` writes them, "
            "and Python files go to --plugin"
        ) from None
    raise InputError(f"{name} has format {header['format']}, not 1 to {FORMAT}; upgrade wdmcore")


def _policy(name: str, header: dict[str, Any], archive: Any) -> Policy:
    origin: Origin
    if header["format"] < 3:
        kind = header["process"] if header["format"] == 1 else "prices"
        origin = NamelessOrigin(
            header["format"], dict(header["structure"]), dict(header["traffic"])
        )
    else:
        kind = header["kind"]
        parts = {
            part: description(**header[part], **{x: archive[f"{part}.{x}"] for x in array_names})
            for part, (description, array_names) in _PARTS.items()
        }
        origin = NamedOrigin(name, **parts, needs_same_pairs_loaded=kind != "prices")
    if kind == "prices":
        return SavedPrices(name, origin, _arguments(archive))
    return SavedController(name, origin, _PROCESSES[kind], archive["decisions"])


def _arguments(archive: Any) -> dict[str, Any]:
    names = inspect.signature(PriceRule).parameters.keys() - {"scenario"}
    found = {name: archive[name] for name in names if name in archive or name not in _OPTIONAL}
    sizes = archive["group_sizes"]
    found["groups"] = np.split(found["groups"], np.cumsum(sizes))[: len(sizes)]
    return found | {key: found[key].item() for key in found.keys() & _SCALARS}
