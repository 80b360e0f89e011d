"""The manual's examples run, and it leaves out no option, hook or public name."""

import re
import shutil
import subprocess
import sys

import click
import pytest

import wdmcore
from support.helpers import EXAMPLES, ROOT, class_rows, value
from wdmcore_cli.main import main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
TEXT = {page.name: page.read_text(encoding="utf-8") for page in PAGES}
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
RUNNABLE = [name for name, text in TEXT.items() if "```sh" in text or "```py" in text]
# The guides tune at full budget many times over, so they are run with smaller ones.
GUIDES = [page.name for page in PAGES if page.name in RUNNABLE and page.parent.name == "guides"]
AS_WRITTEN = [name for name in RUNNABLE if name not in GUIDES]
QUICK = [name for name in AS_WRITTEN if name != "README.md"]


def briefly(command):
    command = re.sub(r"(?<=price):calls=\S+", "", command)
    command = re.sub(
        r"((?:-p |=)(?:price\b(?!:goal=carried)|mt(?::goal=\w+)?(?= ))[^\s\"]*)",
        r"\1:calls=1e5",
        command,
    )
    if command.startswith(("compare", "upgrade")):
        return re.sub(r" --calls \S+", "", command) + " --calls 2e4"
    if command.startswith("benchmark ") and "--calls" not in command:
        command = re.sub(r"^benchmark deeprmsa [\w ]+", "benchmark ptrnet40/nsfnet ", command)
        return f"{command} --calls 1e5 --paths 3 --no-bound"
    if command.startswith("dimension"):
        return re.sub(r" --calls \S+", "", command) + " --calls 2e5"
    return command


@pytest.mark.parametrize(
    ("page", "brief"),
    [
        *((name, True) for name in QUICK),
        *(
            pytest.param(name, True, marks=pytest.mark.slow)
            for name in RUNNABLE
            if name not in QUICK
        ),
        *(
            pytest.param(name, False, marks=[pytest.mark.slow, pytest.mark.statistical])
            for name in AS_WRITTEN
        ),
    ],
)
def test_a_pages_examples_run_in_order(page, brief, cli, write, tmp_path, monkeypatch):
    """A block that starts with `# NAME` is a file. Lines that install are left to .ci/run."""
    monkeypatch.setenv("COLUMNS", "80")
    if page in ("noise.md", "orders.md"):
        pytest.importorskip("gnpy")
    shutil.copytree(EXAMPLES / "gnpy", tmp_path, dirs_exist_ok=True)
    for example in EXAMPLES.glob("*.py") if page == "extending.md" else ():
        shutil.copy(example, tmp_path)
    ran, installed, printed = 0, "", []
    blocks = BLOCK.findall(TEXT[page])
    if page == "notebooks.md":  # whose cells go on from one another
        blocks = [("python", "".join(block for _, block in blocks))]
    for language, block in blocks:
        if brief:
            block = re.sub(r"calls( ?= ?)\de\d", r"calls\g<1>2e4", block)
        if file := re.match(r"# (\w+\.\w+)\n", block):
            write(file[1], block)
        elif language == "python":
            subprocess.run([sys.executable, write("example.py", block)], cwd=tmp_path, check=True)
            ran += 1
        elif language == "sh":
            for command in re.findall(r"(?:^|/)wdmcore (.*)", block, re.MULTILINE):
                done = cli((briefly(command) if brief else command) + installed)
                assert done.exit_code == 0, done.stderr
                assert max(map(len, done.stdout.splitlines()), default=0) <= 80
                assert len(re.findall("(?m)^note: ", done.stderr)) <= 3
                for source in tmp_path.glob("*/src/*/__init__.py"):
                    installed = f" --plugin {source}"
                ran += 1
                printed.append(done.stdout)
        elif "at 95% confidence" in block and not brief:
            assert block == printed[-1]
    assert ran


@pytest.mark.slow
@pytest.mark.parametrize("file", sorted(EXAMPLES.glob("*.*")), ids=lambda path: path.name)
def test_each_example_runs_as_its_header_says(file, cli, tmp_path):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    (command,) = re.findall(r"^(?:# )?wdmcore (.*)", file.read_text(), re.MULTILINE)
    if file.suffix == ".toml":
        (tmp_path / file.name).write_text(
            re.sub(r"calls( ?= ?)\de\d", r"calls\g<1>2e5", file.read_text())
        )
    else:
        command += " --calls 1e5"
    assert "Simulated" in cli(command).stdout


@pytest.mark.slow
def test_the_example_policies_do_what_they_say():
    routed = wdmcore.compare(
        "mesh:nsfnet", paths=3, load=500, calls=2e5,
        plugins=EXAMPLES / "least_loaded.py", policies=["cs", "least-loaded"],
    )  # fmt: skip
    assert value(routed, policy="least-loaded") < 0.7 * value(routed, policy="cs")
    adapted = wdmcore.compare(
        "ring:4", wavelengths=10, link_load=10, calls=4e5,
        plugins=EXAMPLES / "adaptive.py", policies="adaptive:learning_calls=2e4",
    )  # fmt: skip
    blocking = [row["value"] for row in class_rows(adapted)]
    assert max(blocking) < 1.03 * min(blocking)


def options_of(group):
    for command in group.commands.values():
        yield from (each for each in command.params if isinstance(each, click.Option))
        if isinstance(command, click.Group):
            yield from options_of(command)


def test_nothing_public_is_left_out():
    assert [x.name for x in options_of(main) if not x.help or x.help.startswith("[")] == []
    hooks = [name for name in vars(wdmcore.hookspecs) if name.startswith("wdmcore_")]
    assert len(hooks) == 10
    assert [x for x in hooks if f"`{x}`" not in TEXT["plugins.md"]] == []
    assert [x for x in wdmcore.__all__ if not re.search(rf"wdmcore\.{x}\b", TEXT["api.md"])] == []
    assert [x for x in wdmcore.__all__ if not getattr(wdmcore, x).__doc__] == []
    built_in = [each["name"] for each in wdmcore.list_plugins()["plugins"]]
    spelt_out = [re.sub(r"^(sp|ksp|llp)-\w+$", r"\1-ff", name) for name in built_in]
    assert [x for x in spelt_out if f"`{x}`" not in TEXT["commands.md"]] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", TEXT[page.name]):
        file = page.parent / target if target else page
        assert file.is_file()
        if anchor:
            text = file.read_text(encoding="utf-8").lower().replace("?", "")
            assert f"# {anchor.replace('-', ' ')}\n" in text
