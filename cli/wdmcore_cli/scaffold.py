"""The package that `wdmcore plugins new` writes."""

import keyword
import os
import re
from pathlib import Path

import wdmcore
from wdmcore_cli.templating import render, write


def write_package(name: str, kind: str, folder: str) -> str:
    """Returns the folder, written so that pip takes it for a path and not a name."""
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*([-_][A-Za-z0-9]+)*", name):
        raise wdmcore.InputError(
            f"'{name}' cannot name a plugin; use letters, digits and hyphens, as in least-loaded"
        )
    word = name.lower().replace("-", "_")
    own_kind = "policy" if kind in ("cost", "compiled") else kind
    taken = {
        plugin["name"].lower()
        for plugin in wdmcore.list_plugins()["plugins"]
        if plugin["kind"] == own_kind
    }
    if kind == "feature":
        taken |= {each.replace("_", "-") for each in wdmcore.list_options()}
    if name.lower() in taken | {"wdmcore", "plugins", "cli"}:
        raise wdmcore.InputError(f"the name '{name}' is taken; choose another")
    root = Path(folder)
    if root.exists() and (not root.is_dir() or any(root.iterdir())):
        raise wdmcore.InputError(f"{root} exists already; choose another name, or folder with -o")

    module, class_name = f"wdmcore_{word}", word.title().replace("_", "")
    files = {
        "pyproject.toml": "pyproject.toml",
        "README.md": "README.md",
        f"src/{module}/__init__.py": f"{kind}.py",
        f"tests/test_{word}.py": "test.py",
    }
    if kind == "compiled":
        files |= {"setup.py": "setup.py", "MANIFEST.in": "MANIFEST.in"}
        files[f"src/{module}/_kernel.pyx"] = "kernel.pyx"
        # With its own copy of the interface, the package builds in pip's isolated environment.
        for header in Path(wdmcore.get_include()).glob("wdmcore_policy.*"):
            write(root / "include" / header.name, header.read_text(encoding="utf-8"))
    values = {"name": name, "word": word, "kind": kind, "own_kind": own_kind, "module": module}
    values["class_name"] = f"{class_name}Policy" if keyword.iskeyword(class_name) else class_name
    for file, template in files.items():
        write(root / file, render(f"plugin/{template}", **values))
    return os.path.join(os.curdir, root)
