"""Wavelength allocation and fairness control in optical WDM networks.

The public names are those of `__init__.pyi`, and they keep working from release to release. Each
is imported when it is first used, so that `wdmcore --help` need not wait for NumPy.
"""

import importlib
import importlib.util

if importlib.util.find_spec("wdmcore._kernels.loop.general") is None:
    raise ImportError(
        f"wdmcore was imported from its uncompiled source in {__path__[0]}: run Python from "
        "another folder, or build it in place with `pip install -e .`"
    )

import lazy_loader

_public_name, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    if name in ("gym", "hookspecs", "testing"):
        return importlib.import_module(f"wdmcore.{name}")
    globals()[name] = _public_name(name)
    return globals()[name]
