"""What every wheel must pass: each kernel gives a known answer, and every file is there."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import wdmcore

package = Path(wdmcore.__file__).parent
assert not (package.parent / "setup.py").exists(), "this is the source, not an installed wheel"
for name in (
    "py.typed",
    "_kernels/loop/general.pyi",
    "include/wdmcore_policy.h",
    "_kernels/loop/general.pyx",
):
    assert (package / name).is_file(), name

for wavelengths in (40, 130):
    for law in ("exponential", "lognormal"):
        options = {"wavelengths": wavelengths, "load": wavelengths, "holding_law": law}
        row = wdmcore.compare("tandem:1", **options, method="simulate", calls=2e6).rows[0]
        assert abs(row["value"] / wdmcore.erlang_b(wavelengths, wavelengths) - 1) < 0.03, row

paper = {"wavelengths": 10, "converters": "all", "load": 15, "weights": "1,1.95,1"}
assert abs(wdmcore.solve("tandem", **paper).value - 14.66528082) < 1e-6
row = wdmcore.compare("tandem", **paper, policies="dp", metrics="reward", method="simulate").rows[0]
assert abs(row["value"] - 14.66528082) < 0.03, row

wide = wdmcore.compare("tandem:1", wavelengths=70, widths=7, load=8, calls=1e6).rows[0]
assert abs(wide["value"] / wdmcore.erlang_b(8, 10) - 1) < 0.03, wide

first_allowed = wdmcore.AgentPolicy(lambda observations, masks: masks.argmax(axis=1))
policies = ["cs", first_allowed, "price:calls=1e6"]
options = {"wavelengths": 8, "paths": 2, "link_load": 8, "metrics": "blocking", "calls": 1e5}
rows = wdmcore.compare("ring:5:bidirectional=true", **options, policies=policies, bound=True).rows
blocking = [x["value"] for x in rows if (x["metric"], x["class"]) == ("blocking", None)]
assert blocking[0] == blocking[1] > blocking[2] > blocking[3] > 0, blocking

with tempfile.TemporaryDirectory() as folder:
    Path(folder, "s.toml").write_text('topology = "mesh:nsfnet"\npaths = 5\nload = 500\n')
    for arguments in (
        "run s.toml -o out --plot a.png",
        "report out",
        "plugins new a --kind compiled",
    ):
        command = [sys.executable, "-m", "wdmcore_cli", *arguments.split()]
        subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
    row = json.loads(Path(folder, "out", "results.json").read_text())["rows"][0]
    assert abs(row["value"] - 0.04025) < 0.001, row

print(f"the wheel of wdmcore {wdmcore.__version__} works")
