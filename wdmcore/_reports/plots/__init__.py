"""Figures. Importing this package imports matplotlib, which takes a while."""

import contextlib
import os
import sys

# A notebook's MPLBACKEND can name a backend that this environment lacks, and matplotlib then
# fails to import. These plots need no backend, but the user's own still get theirs if it exists.
if "matplotlib" not in sys.modules and (_backend := os.environ.pop("MPLBACKEND", None)):
    try:
        import matplotlib

        with contextlib.suppress(ValueError):
            matplotlib.rcParams["backend"] = _backend
    finally:
        os.environ["MPLBACKEND"] = _backend
