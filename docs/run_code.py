"""Run the Python blocks of the README and the manual, each page in a scratch folder."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

DOCS = Path(__file__).resolve().parent

for page in [DOCS.parent / "README.md", *sorted(DOCS.glob("*.md"))]:
    blocks = re.findall(r"^```python\n(.*?)^```", page.read_text(), re.M | re.S)
    code = "\n".join(b for b in blocks if not b.startswith("# Needs your own files."))
    if code:
        print(page.name, flush=True)
        with tempfile.TemporaryDirectory() as folder:
            subprocess.run([sys.executable, "-c", code], cwd=folder, check=True)
