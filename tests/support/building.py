"""Compiled policies, built as a user's would be."""

import ctypes
import importlib
import subprocess
import sys
from pathlib import Path

import wdmcore
from wdmcore_cli.scaffold import write_package


def build_compiled(folder, name, edit=None):
    """The module of a package from `plugins new --kind compiled`, its kernel perhaps edited."""
    write_package(name, "compiled", str(folder))
    kernel = folder / "src" / f"wdmcore_{name}" / "_kernel.pyx"
    if edit:
        kernel.write_text(edit(kernel.read_text()))
    command = [sys.executable, "setup.py", "--quiet", "build_ext", "--inplace"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    sys.path.insert(0, str(folder / "src"))
    return importlib.import_module(f"wdmcore_{name}")


def capsule_at(address):
    """The capsule of a policy's struct at this address."""
    signature = ctypes.PYFUNCTYPE(
        ctypes.py_object, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p
    )
    return signature(("PyCapsule_New", ctypes.pythonapi))(address, b"wdmcore.policy", None)


def policy_in_c(folder):
    """That of policy.c, which exports its struct."""
    source, library = Path(__file__).with_name("policy.c"), Path(folder, "policy.so")
    include = f"-I{wdmcore.get_include()}"
    subprocess.run(["cc", "-shared", "-fPIC", include, source, "-o", library], check=True)

    class InC(wdmcore.CompiledPolicy):
        def capsule(self):
            exported = ctypes.c_int32.in_dll(ctypes.CDLL(library), "exported")
            return capsule_at(ctypes.addressof(exported))

        def data(self, scenario):
            return [scenario.wavelengths, 0, len(scenario.paths.services) or 1]

    return InC()
