import ast
import json
import shutil
import subprocess
import sys

import networkx
import pytest

import wdmcore
from support.helpers import EXAMPLES, ROOT, run, value
from wdmcore.testing import assert_plugin_works, check_plugin

POLICY = """
import wdmcore

class Mine(wdmcore.{base}):
    {body}

@wdmcore.hookimpl
def wdmcore_policies():
    return {{"{name}": Mine}}
"""
REFUSE = POLICY.format(
    base="TablePolicy", body="def admit(self, path, free): return False", name="cp"
)


@pytest.fixture
def install(write, tmp_path):
    """Lay out a package with an entry point, and give the environment that finds it."""

    def package(name, source):
        write(f"site/{name}.py", source)
        write(f"site/{name}-1.0.dist-info/METADATA", f"Name: {name}\nVersion: 1.0\n")
        write(f"site/{name}-1.0.dist-info/entry_points.txt", f"[wdmcore]\n{name} = {name}\n")
        return {"PYTHONPATH": str(tmp_path / "site")}

    return package


def test_broken_plugins_are_named_and_the_rest_works(install, tmp_path):
    install("crashes", "import no_such_module")
    install("lies", "import wdmcore\n@wdmcore.hookimpl\ndef wdmcore_metrics(): return [1]")
    install("other", REFUSE)
    env = install("rival", REFUSE)
    done = run(
        "compare tandem:1 --load 30 -p cs -p rival.cp -m reward --format json", tmp_path, env
    )
    assert [row["value"] > 0 for row in json.loads(done.stdout)["rows"]] == [True, False]
    listing = run("plugins list", tmp_path, env).stdout
    for words in ("'crashes'", "no_such_module", "'lies'", "other.cp or rival.cp"):
        assert words in done.stderr
        assert words in listing
    clash = run("compare tandem --load 30 -p cp", tmp_path, env)
    assert (clash.returncode, clash.stdout) == (2, "")


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("x = 1", "implements no hook"),
        ("import wdmcore\n@wdmcore.hookimpl\ndef wdmcore_policy(): pass", "wdmcore_policies"),
        (
            "import wdmcore\n@wdmcore.hookimpl\ndef wdmcore_policies(): return {'a:b': int}",
            "rename",
        ),
        (
            "import wdmcore\n@wdmcore.hookimpl\ndef wdmcore_policies(): return {'p': lambda: 3}",
            "Policy",
        ),
    ],
)
def test_a_wrong_plugin_file_is_explained(source, message, write):
    with pytest.raises(wdmcore.PluginError, match=message):
        wdmcore.compare("tandem", load=1, plugins=write("mine.py", source), policies="p")


def test_objects_serve_wherever_specs_do():
    class Plugin:
        @wdmcore.hookimpl
        def wdmcore_metrics(self):
            return {"scaled": lambda tally, by=1: by * tally.reward}

    def carried(tally):
        return tally.pair_calls.sum()

    results = wdmcore.compare("tandem:1", load=3, plugins=Plugin(), metrics=["scaled:2", carried])
    assert value(results, "scaled:2") == pytest.approx(2 * value(results, "carried"))
    with pytest.raises(wdmcore.PluginError, match="must return a number"):
        wdmcore.compare("tandem:1", load=3, metrics=lambda tally: "high")


@pytest.mark.parametrize("spec", ["dp", "ring:5", "most-used", "inverse-hops", "jain_index"])
def test_built_ins_pass_the_checks(spec):
    assert_plugin_works(spec)


@pytest.mark.slow
def test_the_check_sets_a_policy_beside_cs_and_optimal():
    report = check_plugin("reserve:spare=1", plugins=EXAMPLES / "reserve.py")
    assert report.facts["passed"]
    assert report.facts["calls_per_second"] > 0
    plain, weighted, _ = report.tables["rewards"]
    assert plain["reward"] < plain["cs"] <= plain["optimal"]
    assert weighted["cs"] < weighted["reward"] < weighted["optimal"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("body", "failure"),
    [
        ("def admit(self, path, state): return __import__('os').urandom(1)[0] > 9", "repeats"),
        ("seen = []\n    def admit(self, *_): return self.seen.append(1) or len(self.seen) > 60000",
         "repeats"),
        ("def admit(self, *_): return lock is not None\nlock = __import__('threading').Lock()",
         "worker"),
        ("def admit(self, path, state): return 'yes'", "runs on"),
    ],
)  # fmt: skip
def test_the_check_finds_faults(body, failure, write):
    file = write("mine.py", POLICY.format(base="CallbackPolicy", body=body, name="mine"))
    with pytest.raises(AssertionError, match=f"{failure}.*FAILED"):
        assert_plugin_works("mine", plugins=file)


def test_every_public_name_exists_and_is_documented():
    assert all(getattr(wdmcore, name).__doc__ for name in wdmcore.__all__)


def test_no_files_import_one_another_in_a_circle():
    """Imports within functions, and those for type checkers alone, count too."""
    graph = networkx.DiGraph()
    folders = {"wdmcore": ROOT, "wdmcore_plugins": ROOT / "plugins", "wdmcore_cli": ROOT / "cli"}
    for package, folder in folders.items():
        for file in (folder / package).rglob("*.py"):
            name = ".".join(file.relative_to(folder).with_suffix("").parts)
            for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
                if isinstance(node, ast.ImportFrom):
                    graph.add_edge(name, node.module)
                    graph.add_edges_from((name, f"{node.module}.{x.name}") for x in node.names)
    graph.remove_edges_from(list(networkx.selfloop_edges(graph)))  # a worker's task does that
    assert graph.number_of_edges() > 500
    assert list(networkx.simple_cycles(graph)) == []


def test_the_uncompiled_source_raises_an_import_error_that_says_so(tmp_path):
    ignored = shutil.ignore_patterns("*.so", "*.pyd")
    shutil.copytree(ROOT / "wdmcore", tmp_path / "wdmcore", ignore=ignored)
    # -S leaves out an editable install's finder, which would supply the compiled kernels.
    command = [sys.executable, "-S", "-c", "import wdmcore"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 1
    assert done.stderr.splitlines()[-1].startswith("ImportError: wdmcore was imported from its unc")
