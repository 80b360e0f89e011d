"""A built-in name that is newer than a third party's plugin does not break it."""

import pytest

import wdmcore
import wdmcore_plugins
from support.helpers import erlang, value
from wdmcore.testing import check_plugin

MINE = """
import wdmcore
class Mine(wdmcore.TablePolicy):
    def admit(self, path, free): return False
@wdmcore.hookimpl
def wdmcore_policies(): return {"newcomer": Mine}
"""


@pytest.fixture
def add_built_in(monkeypatch):
    def add(hook, thing):
        known = getattr(wdmcore_plugins, hook)()
        implementation = wdmcore.hookimpl(lambda: known | {"newcomer": thing})
        monkeypatch.setattr(wdmcore_plugins, hook, implementation)

    return add


def test_the_plugin_keeps_the_bare_name_with_a_note(add_built_in, write):
    add_built_in("wdmcore_policies", wdmcore_plugins.CompleteSharing)
    options = {"topology": "tandem:1", "wavelengths": 4, "load": 3}
    alone = wdmcore.compare(**options, policies="newcomer")
    assert (value(alone), alone.notes) == (pytest.approx(erlang(3, 4)), [])
    file = write("mine.py", MINE)
    both = wdmcore.compare(**options, plugins=file, policies=["newcomer", "wdmcore.newcomer"])
    assert value(both, policy="newcomer") == 1
    assert value(both, policy="wdmcore.newcomer") == value(alone)
    assert "wdmcore.newcomer" in both.notes[0]
    assert wdmcore.list_plugins(file)["problems"] == []


def test_a_new_name_of_another_kind_does_not_confuse_the_check(add_built_in, write):
    add_built_in("wdmcore_metrics", lambda tally: 0)
    report = check_plugin("newcomer", plugins=write("mine.py", MINE), measure=False)
    assert report.facts["kind"] == "policy"


def test_a_file_can_have_a_built_in_name_and_a_new_package_cannot(add_built_in, cli, write):
    add_built_in("wdmcore_topologies", lambda: None)
    add_built_in("wdmcore_policies", wdmcore_plugins.CompleteSharing)
    write("newcomer", "a b\n")
    assert cli("describe ./newcomer").exit_code == 0
    assert "is taken" in cli("plugins new newcomer -o elsewhere").stderr


@pytest.mark.parametrize("name", ["guard", "bound", "routing", "widths"])
def test_a_swept_parameter_with_the_name_of_an_option_is_told_a_name_that_works(
    name, write, tmp_path
):
    text = 'topology = "tandem:1"\nload = 3\npolicies = ["mt:{NAME}"]\n[sweep]\nNAME = [0, 36]'
    with pytest.raises(wdmcore.InputError, match=f"such as {{my_{name}}}"):
        wdmcore.run_study(write("study.toml", text.replace("NAME", name)), tmp_path / "out")
    name = f"my_{name}"
    results = wdmcore.run_study(write("study.toml", text.replace("NAME", name)), tmp_path / "out")
    assert value(results, **{name: 36}) == pytest.approx(erlang(3, 4))
