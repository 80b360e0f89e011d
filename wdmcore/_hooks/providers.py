"""Where plugins come from: installed packages, files, and objects."""

from __future__ import annotations

import hashlib
import sys
import types
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from pathlib import Path

from wdmcore._errors import InputError
from wdmcore._runtime.writing import FileName

_NOT_SOURCE = (".pyc", ".c", ".cpp", ".md")


@dataclass(frozen=True, eq=False)
class Provider:
    """`plugin` holds the hook implementations; if it could not be loaded, `problem` says why."""

    name: str
    origin: str
    plugin: object
    sha256: str | None = None  # of a plugin file
    problem: str | None = None
    installed: bool = False

    def fingerprint(self) -> str:
        """Changes whenever the plugin's code does."""
        module = getattr(self.plugin, "__name__", None) or type(self.plugin).__module__
        return self.sha256 or package_digest(module.partition(".")[0])


def source_digest(name: str) -> str:
    """Compiled files differ from build to build, so their sources stand in for them."""
    return package_digest(name, ignore=(".so", ".pyd"))


def package_digest(name: str, ignore: tuple[str, ...] = ()) -> str:
    module, digest = sys.modules[name], hashlib.sha256()
    folders = [Path(folder) for folder in getattr(module, "__path__", [])]
    files = [file for folder in folders for file in sorted(folder.rglob("*")) if file.is_file()]
    for file in files or [Path(module.__file__ or "")]:
        if file.suffix not in _NOT_SOURCE + ignore and "__pycache__" not in file.parts:
            digest.update(file.read_bytes())
    return digest.hexdigest()


@cache
def installed_providers() -> tuple[Provider, ...]:
    providers = []
    for point in sorted(metadata.entry_points(group="wdmcore"), key=lambda p: (p.name, p.value)):
        origin = f"{point.dist.name} {point.dist.version}" if point.dist else point.value
        try:
            providers.append(Provider(point.name, origin, point.load(), installed=True))
        except (Exception, SystemExit) as error:
            problem = f"it failed to import ({type(error).__name__}: {error})"
            providers.append(Provider(point.name, origin, None, problem=problem, installed=True))
    return tuple(providers)


def file_provider(file: FileName) -> Provider:
    """Run a plugin file. Its own exceptions pass through, with their traceback."""
    import cloudpickle

    path = Path(file)
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read the plugin file {path}: {error.strerror}") from None
    digest = hashlib.sha256(source).hexdigest()
    # Compiled from the very bytes that were hashed, so that no cached bytecode can be stale.
    module = types.ModuleType(f"wdmcore_plugin_{digest[:16]}")
    module.__file__ = str(path.resolve())
    sys.modules[module.__name__] = module
    exec(compile(source, module.__file__, "exec", dont_inherit=True), module.__dict__)
    cloudpickle.register_pickle_by_value(module)  # workers get the code, and need no file
    return Provider(path.stem, str(path), module, digest)
