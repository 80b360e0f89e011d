import json
import shutil
from types import SimpleNamespace

import pytest

from support.helpers import DATA, value


class User:
    """Runs commands in a copy of one of the folders in tests/data/pitfalls."""

    def __init__(self, cli, folder):
        self.cli, self.folder = cli, folder

    def runs(self, command):
        done = self.cli(command)
        assert done.exit_code == 0, done.stderr
        return done.stdout

    def reads(self, command):
        return SimpleNamespace(**json.loads(self.runs(f"{command} --format json")))

    def blocking(self, command):
        return value(self.reads(f"compare {command}"))

    def is_refused(self, command, *words):
        """With a message that has these words, and with every file left as it was."""
        before = self.files()
        done = self.cli(command)
        assert (done.exit_code, done.stdout) == (2, "")
        assert [word for word in words if word not in done.stderr] == [], done.stderr
        assert self.files() == before

    def files(self):
        found = (x for x in self.folder.rglob("*") if x.is_file() and x.suffix != ".pyc")
        return {file: file.read_bytes() for file in found}


@pytest.fixture
def user(request, cli, tmp_path):
    shutil.copytree(DATA / "pitfalls" / request.module.FOLDER, tmp_path, dirs_exist_ok=True)
    return User(cli, tmp_path)
