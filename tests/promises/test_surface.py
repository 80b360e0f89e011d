"""A program written against a release keeps working."""

import pytest

from support.helpers import DATA
from support.surface import surface


@pytest.fixture(scope="module")
def present():
    return set(surface())


@pytest.fixture(params=sorted((DATA / "released").glob("*.txt")), ids=lambda path: path.stem)
def released(request):
    return set(request.param.read_text().splitlines())


def test_nothing_that_was_released_is_gone(released, present):
    assert len(released) > 1000
    assert [line for line in sorted(released - present) if not line.startswith("required")] == []


def test_nothing_that_was_released_asks_for_more(released, present):
    """No new argument without a default, required option or abstract method."""
    owners = {line.partition(" ")[2] for line in released if line.startswith(("name", "command"))}

    def owner(line):
        what = line.removeprefix("required ")
        return what.rpartition("(" if "(" in what else " " if " " in what else ".")[0]

    demands = [line for line in sorted(present - released) if line.startswith("required")]
    assert [line for line in demands if owner(line) in owners] == []
