"""The record of the rows that the guides quote. In the folder tests,

python -m support.figures [WORD...]

runs the commands that have all those words, and records their rows. All of them take about three
hours on two cores, and train.py needs sb3-contrib. The tests hold the guides to the record, and the
record to the code.
"""

import json
import math
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from support.helpers import ROOT
from support.quotes import GUIDES, TRAINING, readme
from wdmcore._reports.tables.cells import cell

RECORD = ROOT / "tests" / "data" / "figures.json"
SWEPT = (
    *("moves", "step", "added", "cut", "protection"),
    *("power", "physical", "bands", "crosstalk", "until"),
)


def write_the_guides_files(folder):
    """A block that starts with `# NAME` is a file."""
    shutil.copytree(ROOT / "docs" / "examples" / "gnpy", folder, dirs_exist_ok=True)
    for page in (ROOT / "docs" / "guides").glob("*.md"):
        text = page.read_text(encoding="utf-8")
        for block, name in re.findall(r"(?ms)^```\w+\n(# (\w+\.\w+)\n.*?)^```", text):
            Path(folder, name).write_text(block, encoding="utf-8")


def rows_of(command):
    """Of the whole network, and of the causes: {"POLICY METRIC": [value, half-width]}."""
    with tempfile.TemporaryDirectory() as folder:
        if command == TRAINING:
            script = ROOT / "docs" / "examples" / "agents" / TRAINING
            subprocess.run([sys.executable, script], cwd=folder, check=True)
        else:
            write_the_guides_files(folder)
            for each in f"{command} -o rows.json".split(" && "):
                words = [sys.executable, "-m", "wdmcore", *each.split()]
                subprocess.run(words, cwd=folder, check=True, stderr=subprocess.DEVNULL)
        found = {}
        for file in Path(folder).glob("*.json" if command == TRAINING else "rows.json"):
            for row in json.loads(file.read_text())["rows"]:
                name = row["class"] if row["metric"] == "blocking_cause" else row["metric"]
                if row["class"] and ("protection" in row or row["metric"] == "band_share"):
                    name = row["class"] = f"{name} {row['class']}"
                if row["class"] in (None, name):
                    half = row["high"] - row["value"] if row["high"] else 0
                    prefix = f"{file.stem} " if command == TRAINING else ""
                    prefix += f"{row['load']:g} " if re.search(r"--load \S*[:,]", command) else ""
                    prefix += "".join(f"{row[key]} " for key in SWEPT if key in row)
                    found[f"{prefix}{row['policy']} {name}"] = [row["value"], half]
    return found


class Run:
    def __init__(self, rows):
        self.rows = rows

    def number(self, key, decimals, interval=False, scale=1, unit=""):
        value, half = (scale * each for each in self.rows[key])
        half = math.ceil(half * 10**decimals) / 10**decimals  # upwards, as in wdmcore's tables
        return f"{value:.{decimals}f}{unit}" + (f" ± {half:.{decimals}f}" if interval else "")

    def as_printed(self, key):
        value, half = self.rows[key]
        return cell({"value": value, "low": value - half, "high": value + half}, False, "decimals")

    def percent(self, key, decimals, interval=False, unit="%"):
        return self.number(key, decimals, interval, 100, unit)

    def widest(self, metric):
        """The widest half-width of its rows."""
        return max(half for key, (_, half) in self.rows.items() if key.endswith(f" {metric}"))


def recorded():
    return json.loads(RECORD.read_text()) if RECORD.exists() else {}


def main(words):
    old, new = recorded(), {}

    def run(command):
        if command not in new:
            is_wanted = command not in old or all(word in command for word in words)
            new[command] = rows_of(command) if is_wanted else old[command]
            RECORD.write_text(json.dumps(old | new, indent=1) + "\n")
        return Run(new[command])

    for page, quotes in {**GUIDES, "README.md": readme}.items():
        print(page, *quotes(run), sep="\n", flush=True)
    RECORD.write_text(json.dumps(new, indent=1) + "\n")


if __name__ == "__main__":
    main(sys.argv[1:])
