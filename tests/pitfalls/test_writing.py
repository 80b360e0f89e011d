"""No command writes over a file that it reads, over another output, or over a stranger's file."""

import os
import sys

import pytest

import wdmcore

FOLDER = "running"
SOLVE = "solve link.csv -w 4 --load 6 -p optimal"
NOISE = "--rates 100 --load 5 --physical worst"


@pytest.mark.parametrize(
    ("before", "command", "name"),
    [
        ("", "compare mesh:line.csv:duplex=true --load 40 -o line.csv", "line.csv"),
        (
            "",
            f"compare line.csv {NOISE} --modulations equipment.json:table=one -o equipment.json",
            "equipment.json",
        ),
        (
            f"{SOLVE} --save p.npz",
            "compare link.csv -w 4 --load 6 -p p.npz -o p.npz --format csv",
            "p.npz",
        ),
        (
            "",
            "compare line.csv --rates 100 --load 5 --sweep modulations=deeprmsa,formats.csv "
            "-o formats.csv",
            "formats.csv",
        ),
        (
            "",
            "compare {net} --load 40 --sweep net=line.csv,triangle.csv -o triangle.csv",
            "triangle.csv",
        ),
        ("", f"{SOLVE} --save link.csv", "link.csv"),
        ("", f"{SOLVE} --save x.json -o x.json", "x.json"),
        ("run ring.toml -o out", "report out -o out/study.sqlite", "study.sqlite"),
        ("", "run ring.toml -o mine", "results.csv"),
        ("run ring.toml -o out", "run tandem.toml -o out", "another study, 'ring'"),
        (
            "",
            "compare tandem --load 4 --plugin sibling.py -p spare --format csv "
            "-o sibling_settings.py",
            "would overwrite",
        ),
    ],
)
def test_a_file_that_would_be_lost_is_named_and_kept(before, command, name, user):
    if before:
        user.runs(before)
    user.is_refused(command, name)


@pytest.mark.skipif(sys.platform == "win32", reason="needs links and modes")
@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_another_name_for_an_input_is_refused_too(link, user):
    link("line.csv", "alias.csv")
    user.is_refused("compare mesh:line.csv:duplex=true --load 40 -o alias.csv", "would overwrite")


def test_python_has_the_same_guard(user):
    before = user.files()
    results = wdmcore.compare("line.csv", load=40, calls=1e3)
    with pytest.raises(wdmcore.WdmError, match="would overwrite"):
        results.save("line.csv")
    assert user.files() == before


def test_an_edited_study_resumes(user, write):
    user.runs("run ring.toml -o out")
    write("ring.toml", (user.folder / "ring.toml").read_text().replace("[4, 6]", "[4, 6, 8]"))
    assert "1 point(s) computed and 2 reused" in user.cli("run ring.toml -o out").stderr


@pytest.mark.skipif(sys.platform == "win32", reason="needs links and modes")
def test_a_file_that_is_replaced_keeps_its_mode(user):
    os.chmod("formats.csv", 0o600)
    user.runs("compare line.csv --load 40 --calls 1e3 -o formats.csv")
    assert "blocking" in (user.folder / "formats.csv").read_text()
    assert os.stat("formats.csv").st_mode & 0o777 == 0o600
