import json
import os
import select
import signal
import subprocess
import sys

import click
import pytest
from click.shell_completion import ShellComplete

import wdmcore
from support.helpers import COMMAND, EXAMPLES, run
from wdmcore_cli.main import main

RING = "ring:4 --traffic inverse-hops --link-load 30 --calls 1e4"


def commands(group=main, prefix=""):
    for name, command in group.commands.items():
        yield f"{prefix}{name}", command
        if isinstance(command, click.Group):
            yield from commands(command, f"{name} ")


def test_compare_prints_the_rows_of_the_api_and_notes_go_to_standard_error(cli):
    options = "--calls 1e4 --format json --notes"
    done = cli(f"compare RING:4 -w 8 --link-load 1,7 -p CS -p mt:1,0,0 {options}")
    direct = wdmcore.compare(
        "ring:4", wavelengths=8, link_load=[1, 7], policies=["CS", "mt:1,0,0"], calls=1e4
    )
    assert json.loads(done.stdout)["rows"] == direct.rows
    assert done.stderr.startswith(f"{direct.answer}\nnote: CS and mt:1,0,0 at link load 1")


@pytest.mark.parametrize(
    ("name", "start"),
    [("a.json", "{"), ("a.csv", "load,"), ("a.md", "| link"), ("a.tex", r"\begin")],
)
def test_the_extension_picks_the_format(name, start, cli, tmp_path):
    assert cli(f"compare {RING} -o {name}").stdout == ""
    assert (tmp_path / name).read_text(encoding="utf-8").startswith(start)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("compare ring:4 --load -3", "load must be"),
        ("compare ring:4 --laod 3", "--load"),
        ("compar", "compare"),
        ("compare", "TOPOLOGY"),
        ("compare ring:4 --load 30 --calls 1e14 -o missing/a.csv", "no folder missing"),
        ("compare ring:4 --load 30 --calls 1e14 -o a.xyz", "--format"),
        ("compare ring:4 --load 30 --calls 1e14 --plot a.gif", ".png"),
        ("compare net.csv --load 30 -o net.csv", "overwrite"),
        ("compare ring:4 --load 3 --plugin missing.py", "missing.py"),
        ("solve tandem --load 3,4", "one load"),
        ("solve tandem --load 3 -p cs", "nothing to solve"),
        ("dimension tandem --load 3 --blocking 5", "below 1"),
        ("report nowhere", "holds no study"),
        ("plugins new cs", "taken"),
        ("plugins new ../up", "cannot name"),
    ],
)
def test_a_mistake_gets_one_line_and_status_2(arguments, message, cli):
    done = cli(arguments)
    assert (done.exit_code, done.stdout, len(done.stderr.splitlines())) == (2, "", 1)
    assert message in done.stderr


def test_a_plugins_exception_shows_its_own_traceback(write, tmp_path):
    source = (EXAMPLES / "reserve.py").read_text().replace("> 6", "> 6 / 0")
    write("mine.py", source)
    done = run("compare ring:4 --load 30 --plugin mine.py -p every-link", tmp_path)
    assert (done.returncode, done.stdout) == (1, "")
    assert 'mine.py", line' in done.stderr
    assert "ZeroDivisionError" in done.stderr


def test_solve_saves_plots_and_checks(cli, tmp_path):
    scenario = "tandem -w 10 --converters all --load 15 --weights 1,1.95,1"
    done = cli(
        f"solve {scenario} --save p.npz --plot p.svg --curves --check-structure --format json"
    )
    found = json.loads(done.stdout)
    assert (found["states"], found["converged"]) == (1716, True)
    assert found["low"] - 1e-8 <= 14.66528082 <= found["high"] + 1e-8
    assert {"iterations", "value", "seconds", "curves", "structure"} <= found.keys()
    assert (tmp_path / "p.svg").exists()
    assert "14.6653" in cli(f"compare {scenario} -p p.npz").stdout


def test_describe_counts_and_gives_link_loads(cli):
    found = json.loads(cli("describe ring:4 --load 12 --list-paths --format json").stdout)
    assert [found[key] for key in ("nodes", "links", "classes", "paths")] == [4, 4, 3, 12]
    assert [link["load"] for link in found["by_link"]] == [6] * 4
    assert found["by_path"][2]["nodes"] == ["1", "2", "3", "4"]


@pytest.mark.slow
def test_reproduce_writes_every_figure_and_the_page(cli, tmp_path):
    assert cli("reproduce paper --calls 2e5").exit_code == 0
    figures = {path.stem for path in (tmp_path / "paper").glob("*.png")}
    assert figures == {"table1", "table2", *(f"fig{each}" for each in (3, 4, 5, 7, 8, 9, 10))}
    page = (tmp_path / "paper" / "index.html").read_text(encoding="utf-8")
    for text in (
        "51%, at load 15",
        "<td>1.18</td>",
        " [0.13807]</td>",
        "<td>bound</td>",
        "cp:13,8,6</td><td>53, ",
    ):
        assert text in page


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["policy", "cost", "feature", "arrivals", "topology", "metric"])
def test_a_new_plugin_works(kind, cli, tmp_path):
    cli(f"plugins new my-idea --kind {kind}")
    source = tmp_path / "my-idea" / "src" / "wdmcore_my_idea" / "__init__.py"
    assert cli(f"plugins check my-idea --plugin {source}").exit_code == 0
    assert "exists already" in cli("plugins new my-idea").stderr


def test_each_help_has_an_example(cli):
    for name, _ in commands():
        assert f"  wdmcore {name}" in cli(f"{name} --help").stdout.partition("Example")[2]


def test_help_does_not_import_numpy(tmp_path):
    imported = run("compare --help", tmp_path, {"PYTHONPROFILEIMPORTTIME": "1"}).stderr
    assert "click" in imported
    assert "numpy" not in imported


@pytest.mark.parametrize(
    ("words", "typed", "expected"),
    [
        (["compare"], "r", ["ring"]),
        (["compare", "ring", "-p"], "c", ["cs", "cp", "capacity-loss"]),
        (["compare", "ring", "--plugin", str(EXAMPLES / "reserve.py"), "-p"], "ev", ["every-link"]),
        (["compare", "ring", "-m"], "j", ["jain_index"]),
    ],
)
def test_completion_knows_plugin_names(words, typed, expected):
    found = ShellComplete(main, {}, "wdmcore", "_").get_completions(words, typed)
    assert [each.value for each in found] == expected


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
@pytest.mark.parametrize(
    ("arguments", "label"),
    [
        ("compare ring:4 --load 70 --calls 1e13", b"simulating"),
        (
            f"compare ring:4 --load 70 --calls 1e13 --plugin {EXAMPLES}/reserve.py -p every-link",
            b"simul",
        ),
        ("solve tandem -w 60 --converters all --load 90 --algorithm value-iteration", b"solving"),
    ],
    ids=["threads", "processes", "solver"],
)
def test_a_terminal_gets_a_progress_bar_and_ctrl_c_stops_the_run(arguments, label, tmp_path):
    ours, theirs = os.openpty()
    process = subprocess.Popen(
        [*COMMAND, *arguments.split()],
        cwd=tmp_path,
        env=os.environ | {"TERM": "xterm", "TTY_INTERACTIVE": "1"},
        stderr=theirs,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        seen = b""
        while seen.count(label) < 12:
            assert select.select([ours], [], [], 60)[0]
            seen += os.read(ours, 65536)
        os.killpg(process.pid, signal.SIGINT)  # as a terminal does: the command and its workers
        assert process.wait(60) == 130
        while select.select([ours], [], [], 0.2)[0]:
            seen += os.read(ours, 65536)
        assert b"Traceback" not in seen
    finally:
        process.kill()
        os.close(ours)
        os.close(theirs)
