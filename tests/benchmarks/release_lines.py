"""What a contributor waits for, beside the first release. Each side has a new environment."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.measuring import Line, alternating, timed
from support.helpers import ROOT

COMMITS = {"now": "HEAD", "then": "ae9e479"}


def run(*command, folder=None):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{command} failed:\n{done.stdout[-2000:]}{done.stderr[-2000:]}")


def build(clone):
    run("git", "clean", "-dxf", folder=clone)
    pip = sys.executable, "-m", "pip", "wheel", "--no-deps", "--no-build-isolation"
    return timed(partial(run, *pip, "--wheel-dir", clone.parent, clone))


def run_tests(clone):
    (wheel,) = clone.parent.glob("*.whl")
    scripts = clone.parent / "venv/bin"
    run(sys.executable, "-m", "venv", scripts.parent)
    run(scripts / "pip", "install", f"{wheel}[test]")
    return timed(partial(run, scripts / "pytest", folder=clone))


def release(options):
    with tempfile.TemporaryDirectory() as folder:
        clones = {side: Path(folder, side, "clone") for side in COMMITS}
        for side, clone in clones.items():
            run("git", "clone", ROOT, clone)
            run("git", "checkout", COMMITS[side], folder=clone)
        for work, job, target in (
            ("building the package from source", build, 1.25),
            ("the default tests", run_tests, 0.75),
        ):
            _, seconds = alternating(1, **{side: partial(job, x) for side, x in clones.items()})
            figures = f"{seconds['now']:.0f} and {seconds['then']:.0f} s"
            ratio = seconds["now"] / seconds["then"]
            yield Line(work, "the same in version 0.1.0", ratio, figures, at_most=target)
