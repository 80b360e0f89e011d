import shlex

import pytest
from click.testing import CliRunner
from hypothesis import settings

from wdmcore_cli.main import main

settings.register_profile("seeded", derandomize=True, database=None, deadline=None)
settings.load_profile("seeded")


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
