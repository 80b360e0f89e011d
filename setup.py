"""Builds the Cython kernels. Everything else is declared in pyproject.toml."""

import multiprocessing
import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

# WDMCORE_CHECKED=1 turns on bounds checks, AddressSanitizer and UndefinedBehaviorSanitizer.
CHECKED = os.environ.get("WDMCORE_CHECKED") == "1"
KERNELS = Path("wdmcore", "_kernels")

sanitizers = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"] if CHECKED else []
if sys.platform == "win32":
    flags = ["/O2"]
else:
    # Fused multiply-adds would round differently from one processor to the next.
    flags = ["-ffp-contract=off", *(["-O1", "-g", "-fno-wrapv"] if CHECKED else ["-O3", "-g0"])]
    flags.append("-Wno-unused-function")  # Cython writes every combination of fused types

extensions = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        include_dirs=[KERNELS.as_posix(), "wdmcore/include"],
        extra_compile_args=flags + sanitizers,
        extra_link_args=sanitizers,
    )
    for source in sorted(KERNELS.rglob("*.pyx"))
]
# Cython's memory views are compiled once, into this module, and not into every kernel.
SHARED = "wdmcore._kernels.shared"
extensions.append(
    Extension(SHARED, [], extra_compile_args=flags + sanitizers, extra_link_args=sanitizers)
)

setup(
    packages=find_packages(include=["wdmcore", "wdmcore.*"])
    + find_packages("plugins")
    + find_packages("cli"),
    package_dir={
        "wdmcore": "wdmcore",
        "wdmcore_plugins": "plugins/wdmcore_plugins",
        "wdmcore_cli": "cli/wdmcore_cli",
    },
    ext_modules=cythonize(
        extensions,
        build_dir="build/cython-checked" if CHECKED else "build/cython",
        shared_utility_qualified_name=SHARED,
        include_path=["wdmcore/include"],
        # Elsewhere a new process would run this file again.
        nthreads=os.cpu_count() if multiprocessing.get_start_method() == "fork" else 0,
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
            "warn.unreachable": False,  # as what follows an early return is, for some fused types
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
