"""Where plugins come from: installed packages, files, and objects."""

from __future__ import annotations

import hashlib
import sys
import types
from dataclasses import dataclass, field
from functools import cache
from importlib import metadata
from pathlib import Path

from wdmcore._errors import InputError
from wdmcore._hooks.imports import Imports, imports_of, imports_of_module
from wdmcore._runtime import siblings
from wdmcore._runtime.guard import FileName, record_input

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
    imports: Imports = field(default_factory=Imports)  # of a plugin file
    digest: str = ""  # of that file with its imports, as they were when it was run

    def fingerprint(self) -> str:
        """Changes whenever the plugin's code does."""
        module = getattr(self.plugin, "__name__", None) or type(self.plugin).__module__
        return self.digest or package_digest(module.partition(".")[0]) + users_digest(module)


def users_digest(module: str) -> str:
    """Of a module that is the user's own, with theirs that it imports."""
    return imports_of_module(module).digest()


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
    record_input(path)
    try:
        source = siblings.Source(str(path.resolve()), path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read the plugin file {path}: {error.strerror}") from None
    imports = imports_of([source], path.resolve().parent)
    for name, each in (imports.beside | imports.others).items():
        record_input(each.file)
        if name in imports.beside:
            _check_unclaimed(name, each.file)
    siblings.offer(imports.beside)
    sha256 = hashlib.sha256(source.code).hexdigest()
    # Compiled from the very bytes that were hashed, so that no cached bytecode can be stale.
    unique = hashlib.sha256(repr([source.code, *imports.beside.values()]).encode()).hexdigest()
    module = types.ModuleType(f"wdmcore_plugin_{unique[:16]}")
    module.__file__ = source.file
    sys.modules[module.__name__] = module
    exec(compile(source.code, source.file, "exec", dont_inherit=True), module.__dict__)
    cloudpickle.register_pickle_by_value(module)  # workers get the code, and need no file
    digest = sha256 + imports.digest()
    return Provider(path.stem, str(path), module, sha256, imports=imports, digest=digest)


def _check_unclaimed(name: str, file: str) -> None:
    loaded = getattr(sys.modules.get(name), "__file__", None)
    if loaded and not siblings.is_sibling(name) and Path(loaded).resolve() != Path(file):
        raise InputError(
            f"a plugin imports {file}, and {loaded} is loaded under that name; rename one of them"
        )


def check_apart(one: Provider, other: Provider) -> None:
    """Two may each have a module of one name beside them, unless it is imported too late."""
    own, theirs = one.imports.beside, other.imports.beside
    for name in own.keys() & theirs.keys() & one.imports.late:
        if own[name] != theirs[name]:
            raise InputError(
                f"{own[name].file} and {theirs[name].file} are both imported as {name}; rename "
                "one, or import it at the top of its plugin"
            )
