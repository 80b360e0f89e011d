"""The checks of .ci/run can fail, and ask no registry for wdmcore."""

import shutil
import subprocess
import sys
import tomllib

import pytest

from support.helpers import ROOT


def requirements(*words):
    command = [sys.executable, ROOT / ".ci" / "requirements.py", *words]
    return subprocess.check_output(command, text=True).splitlines()


@pytest.mark.skipif(sys.platform == "win32", reason="runs bash")
def test_a_readme_without_its_test_line_fails_the_run(tmp_path):
    shutil.copytree(ROOT / ".ci", tmp_path / ".ci")
    (tmp_path / "README.md").write_text("Run the tests somehow.\n")
    done = subprocess.run([tmp_path / ".ci" / "run"], capture_output=True, text=True)
    assert done.returncode == 1
    assert "README.md has no line" in done.stderr


def test_extras_are_spelt_out_without_the_package_itself():
    found = requirements("docs", "lint", "wheels")
    assert {"sphinx", "ruff", "gymnasium>=1.1"} <= set(found)
    assert not any("wdmcore" in each for each in found)


def test_each_requirement_is_held_to_its_lowest_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    needed = project["build-system"]["requires"] + project["project"]["dependencies"]
    assert [x.split("==", 1) for x in requirements("--lowest")] == [
        x.split(">=", 1) for x in needed
    ]
