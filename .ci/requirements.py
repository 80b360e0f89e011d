"""Prints requirements from pyproject.toml, one to a line.

python .ci/requirements.py EXTRA...   those of the extras, without wdmcore itself
python .ci/requirements.py --lowest   those of building and running, each at its lowest version
"""

import sys
import tomllib
from pathlib import Path

PYPROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())


def of_extras(names: list[str]) -> list[str]:
    """An extra that names wdmcore is spelt out, so that no registry is asked for that name."""
    found = []
    for name in names:
        for each in PYPROJECT["project"]["optional-dependencies"][name]:
            if each.startswith("wdmcore["):
                inner, _, marker = each.removeprefix("wdmcore[").partition("]")
                found += [requirement + marker for requirement in of_extras(inner.split(","))]
            else:
                found.append(each)
    return found


def lowest() -> list[str]:
    needed = PYPROJECT["build-system"]["requires"] + PYPROJECT["project"]["dependencies"]
    if unbounded := [each for each in needed if ">=" not in each.partition(";")[0]]:
        sys.exit(f"pyproject.toml gives no lowest version for {', '.join(unbounded)}")
    return [each.replace(">=", "==", 1) for each in needed]


if __name__ == "__main__":
    print(*(lowest() if sys.argv[1:] == ["--lowest"] else of_extras(sys.argv[1:])), sep="\n")
