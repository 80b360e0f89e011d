"""Draw the manual's pictures, by running the commands that the manual shows beside them.

python docs/make_pictures.py [NAME ...]
"""

import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

DOCS = Path(__file__).parent
SCALE = 0.6  # from print's 300 dots an inch


def commands():
    """Each picture that a page shows, with Python's arguments to draw it, and the page's text."""
    for page in [DOCS.parent / "README.md", *sorted(DOCS.rglob("*.md"))]:
        text = page.read_text(encoding="utf-8")
        for name in re.findall(r"\]\(\S*pictures/(\S+\.png)\)", text):
            plot = rf"(?:^|/)wdmcore (.* --plot {Path(name).stem})\.(?:png|pdf)$"
            for command in re.findall(plot, text, re.MULTILINE):
                yield name, (["-m", "wdmcore_cli", *shlex.split(f"{command}.png")], text)
            code = "".join(re.findall(r"(?ms)^```python\n(.*?)^```", text))
            if f'savefig("{name}"' in code:
                yield name, (["-c", code], text)


def draw(name, arguments, page):
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(DOCS / "examples" / "gnpy", folder, dirs_exist_ok=True)
        for block, file in re.findall(r"(?ms)^```\w+\n(# (\w+\.\w+)\n.*?)^```", page):
            Path(folder, file).write_text(block, encoding="utf-8")
        for command, file in re.findall(r"(?m)^wdmcore (.* -o (\w+\.csv))", page):
            if file in arguments:  # as its state
                words = [sys.executable, "-m", "wdmcore", *shlex.split(command)]
                subprocess.run(words, cwd=folder, check=True)
        subprocess.run([sys.executable, "-P", *arguments], cwd=folder, check=True)
        with Image.open(Path(folder, name)) as picture:
            size = [round(side * SCALE) for side in picture.size]
            shrunk = picture.resize(size, Image.Resampling.LANCZOS)
            small = shrunk.convert("RGB").quantize(96, Image.Quantize.FASTOCTREE)
    small.save(DOCS / "pictures" / name, optimize=True)


if __name__ == "__main__":
    for name, source in dict(commands()).items():
        if len(sys.argv) == 1 or Path(name).stem in sys.argv[1:]:
            draw(name, *source)
