"""Runs the manual's Python examples."""

import gzip
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

DOCS = Path(__file__).parents[2] / "docs"


@pytest.mark.parametrize("page", ["python.md", "scaling.md"])
def test_examples(page, tmp_path):
    blocks = re.findall(r"^```python\n(.*?)^```", (DOCS / page).read_text(), re.S | re.M)
    assert blocks
    if page == "scaling.md":
        pytest.importorskip("ray")
    (tmp_path / "app.log").write_text("started\nconnection reset\n")
    (tmp_path / "genome.fa.gz").write_bytes(gzip.compress(b">chr1\nGATTACA\nGATTACA\n"))
    (tmp_path / "raw").mkdir()
    for name in ["a.jsonl", "b.jsonl"]:
        (tmp_path / "raw" / name).write_text('{"text": "to be or not to be"}\n')
    environment = {name: value for name, value in os.environ.items() if name != "RAY_ADDRESS"}
    command = [sys.executable, "-c", "\n".join(blocks)]
    subprocess.run(command, cwd=tmp_path, env=environment, check=True)
