"""The modules beside a plugin file, imported from the very bytes that were hashed.

No cached bytecode can then be stale, and a worker needs neither the folder nor the files.
"""

from __future__ import annotations

import os
import sys
from collections.abc import Mapping
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import NamedTuple


class Source(NamedTuple):
    file: str
    code: bytes


offered: dict[str, Source] = {}  # by the name of the module


def offer(sources: Mapping[str, Source]) -> None:
    """If any is new or has changed, all are imported afresh, since they may import one another."""
    if not sources.items() <= offered.items():
        for name in (name for name in sources if is_sibling(name)):
            del sys.modules[name]
        offered.update(sources)
        if _IMPORTER not in sys.meta_path:
            sys.meta_path.insert(0, _IMPORTER)


def is_sibling(name: str) -> bool:
    """Whether the module of this name is loaded, and was loaded from here."""
    return isinstance(getattr(sys.modules.get(name), "__loader__", None), _Importer)


class _Importer(MetaPathFinder, Loader):
    def find_spec(self, fullname: str, path: object, target: object = None) -> ModuleSpec | None:
        if fullname not in offered:
            return None
        file = offered[fullname].file
        spec = ModuleSpec(fullname, self, origin=file)
        spec.has_location = True
        if os.path.basename(file) == "__init__.py":
            spec.submodule_search_locations = [os.path.dirname(file)]
        return spec

    def exec_module(self, module: ModuleType) -> None:
        import cloudpickle

        file, code = offered[module.__name__]
        exec(compile(code, file, "exec", dont_inherit=True), vars(module))
        cloudpickle.register_pickle_by_value(module)  # as another plugin's may have its name


_IMPORTER = _Importer()
