import shlex
import subprocess

import pytest
from click.testing import CliRunner
from hypothesis import settings

from wdmcore_cli.main import main

settings.register_profile("seeded", derandomize=True, database=None, deadline=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--share",
        type=int,
        default=1,
        metavar="N",
        help="Run one in N of the slow statistical cases. The commit chooses which.",
    )


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    if (share := config.getoption("share")) > 1:
        commit = subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=config.rootpath)
        dealt = enumerate(filter(is_statistical, items), int(commit, 16))
        left_out = {item for turn, item in dealt if turn % share}
        config.hook.pytest_deselected(items=list(left_out))
        items[:] = [item for item in items if item not in left_out]


def is_statistical(item):
    is_seeded = {"seed", "seeds"} & set(item.fixturenames)
    return item.get_closest_marker("slow") and (is_seeded or item.get_closest_marker("statistical"))


@pytest.fixture
def write(tmp_path):
    """Write a file in the test's folder, and return its path."""

    def write_file(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write_file


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Run the wdmcore command in this process, in the test's folder."""
    monkeypatch.chdir(tmp_path)
    return lambda command: CliRunner().invoke(
        main, shlex.split(command), prog_name="wdmcore", catch_exceptions=False
    )
