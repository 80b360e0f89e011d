"""Where a compiled policy finds its header."""

from pathlib import Path


def get_include() -> str:
    """The folder of wdmcore_policy.h and wdmcore_policy.pxd, for a C compiler and for Cython."""
    return str(Path(__file__).parent.parent / "include")
