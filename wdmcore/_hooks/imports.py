"""What a plugin's code rests on: the user's modules that it imports, and files that it names."""

from __future__ import annotations

import ast
import hashlib
import os
import site
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from importlib.machinery import PathFinder
from pathlib import Path
from types import CodeType, FunctionType

from wdmcore._runtime.siblings import Source, is_sibling

_IMPORTERS = ("import_module", "__import__")
_OURS = {"wdmcore", "wdmcore_plugins", "wdmcore_cli"}  # whose source a study's keys cover anyway


@dataclass
class Imports:
    """Found by reading the code, so that an import within a function counts before it has run.

    Attributes:
        beside: By name, the modules in the plugin's own folder.
        others: Likewise, those elsewhere that are no installed library.
        late: The names that are imported within a function.
        files: Those that a string in the code names.
    """

    beside: dict[str, Source] = field(default_factory=dict)
    others: dict[str, Source] = field(default_factory=dict)
    late: set[str] = field(default_factory=set)
    files: dict[str, Path] = field(default_factory=dict)

    def digest(self) -> str:
        digest = hashlib.sha256()
        for name, source in sorted((self.beside | self.others).items()):
            digest.update(repr((name, source.code, _as_loaded(name))).encode())
        for name, file in sorted(self.files.items()):
            with file.open("rb") as stream:
                digest.update(name.encode() + hashlib.file_digest(stream, "sha256").digest())
        return digest.hexdigest()


def imports_of(sources: Iterable[Source], folder: Path | None = None) -> Imports:
    found, waiting, seen = Imports(), list(sources), set[str]()
    while waiting:
        file, code = waiting.pop()
        try:
            tree = ast.parse(code)
        except (SyntaxError, ValueError):  # which running it will report
            continue
        functions = (node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef))
        found.late.update(name for node in functions for name in _imported(node))
        found.files |= _named_files(tree, Path(file).parent)
        for name in set(_imported(tree)) - seen - _OURS - sys.stdlib_module_names:
            seen.add(name)
            path = _location(name, folder)
            modules = dict(_sources(name, path)) if path else {}
            (found.beside if path and path.parent == folder else found.others).update(modules)
            waiting += modules.values()
    return found


def imports_of_module(name: str) -> Imports:
    """With the module or package itself, unless it is an installed library."""
    if name == "__main__":  # a program's own classes are known by their pickles
        file = getattr(sys.modules[name], "__file__", "")
        sources = [Source(file, Path(file).read_bytes())] if os.path.isfile(file) else []
        return Imports(others=imports_of(sources).others)
    return imports_of([Source("", f"import {name.partition('.')[0]}".encode())])


def _imported(tree: ast.AST) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module.partition(".")[0]
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith(_IMPORTERS):
            names = (each.value for each in node.args[:1] if isinstance(each, ast.Constant))
            yield from (str(name).partition(".")[0] for name in names)


def _named_files(tree: ast.AST, folder: Path) -> dict[str, Path]:
    constants = (node.value for node in ast.walk(tree) if isinstance(node, ast.Constant))
    return {
        f"{where} {text}": place / text
        for text in constants
        if isinstance(text, str)
        for where, place in (("beside", folder), ("here", Path()))
        if os.path.isfile(place / text) and (where == "beside" or not _is_beside(text, folder))
    }


def _is_beside(name: str, folder: Path) -> bool:
    return os.path.realpath(name) == os.path.realpath(folder / name)


def _location(name: str, folder: Path | None) -> Path | None:
    """A module's file or a package's folder. An installed library comes first, and has none."""
    usual = _found(name, sys.path) or _loaded_from(name)
    if usual is not None and any(usual.is_relative_to(each) for each in _libraries()):
        return None
    beside = folder and _found(name, [str(folder)])
    if beside and beside.is_dir() and not (beside / "__init__.py").exists():
        return usual or beside  # as in Python, a bare folder comes last
    return beside or usual


def _found(name: str, folders: list[str]) -> Path | None:
    PathFinder.invalidate_caches()
    spec = PathFinder.find_spec(name, folders) if name.isidentifier() else None
    places = spec and [*(spec.submodule_search_locations or ()), spec.origin]
    return Path(places[0]).resolve() if places and places[0] else None


def _loaded_from(name: str) -> Path | None:
    """Of one that has a finder of its own, as an editable install may."""
    file = None if is_sibling(name) else getattr(sys.modules.get(name), "__file__", None)
    return file and (Path(file).parent if Path(file).stem == "__init__" else Path(file))


def _libraries() -> list[Path]:
    folders = [*site.getsitepackages(), site.getusersitepackages(), sysconfig.get_path("stdlib")]
    return [Path(each).resolve() for each in folders]


def _sources(name: str, path: Path) -> Iterator[tuple[str, Source]]:
    if path.is_dir():
        yield name, Source(str(path / "__init__.py"), b"")  # which a package need not have
    for file in sorted(path.rglob("*.py")) if path.is_dir() else [path]:
        parts = file.relative_to(path.parent).with_suffix("").parts
        if file.suffix == ".py" and file.is_file() and all(map(str.isidentifier, parts)):
            yield ".".join(parts).removesuffix(".__init__"), Source(str(file), file.read_bytes())


def _as_loaded(name: str) -> list[object]:
    """A module that the user's own program imported may have been changed since, or its file."""
    values = {} if is_sibling(name) else getattr(sys.modules.get(name), "__dict__", {})
    return [
        (key, _plain(value.__code__) if isinstance(value, FunctionType) else value)
        for key, value in sorted(values.items())
        if not key.startswith("__") and isinstance(value, int | float | str | FunctionType)
    ]


def _plain(code: CodeType) -> object:
    return code.co_code, [each for each in code.co_consts if isinstance(each, int | float)]
