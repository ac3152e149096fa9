"""Redraw docs/images from the examples that they follow in the manual."""

import os
import re
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt

ROOT = Path(__file__).resolve().parents[1]
EXAMPLE = re.compile(
    r"```python\n(.*?)```(?:\n\n```text\n.*?```)?(?:\n\n!\[[^]]*\]\((.*?)\))?", re.S
)

os.chdir(tempfile.mkdtemp())  # some examples write files
for page in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))):
    namespace = {}
    for code, image in EXAMPLE.findall(page.read_text("utf-8")):
        exec(code, namespace)
        if image:
            plt.savefig(page.parent / image, dpi=80)
        plt.close("all")
