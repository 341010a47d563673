"""The examples run offline, and the paper's first table comes out."""

import os
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[1] / "examples"
PRINTS = {
    "quickstart": "whole column",
    "ocean_heat_content": "Whole column",
    "hybrid_levels": "below 800 m",
    "tidal_amplitude": "true amplitude",
    "cluster_zarr": "2070-2099",
    "reproduce_paper": "Where this differs",
}

for extra in "iris_sample_data", "matplotlib", "distributed":
    pytest.importorskip(extra)


def test_every_example_is_listed():
    assert {path.stem for path in EXAMPLES.glob("*.py")} == set(PRINTS)


@pytest.mark.parametrize("name", PRINTS)
def test_example(name, tmp_path):
    command = [sys.executable, EXAMPLES / f"{name}.py"] + ["--quick"] * (name == "reproduce_paper")
    environment = {**os.environ, "PYTHONUTF8": "1"}
    assert PRINTS[name] in subprocess.check_output(command, cwd=tmp_path, env=environment).decode()


@pytest.mark.parametrize("column", range(5))
def test_table_one(column):
    paper = runpy.run_path(str(EXAMPLES / "reproduce_paper.py"))
    found = paper["fit"](list(paper["WEIGHTS"])[column], "ls")
    assert tuple(found) == pytest.approx(paper["PUBLISHED"]["ls"][column], abs=0.02)


def test_the_readme_example(capsys):
    readme = (EXAMPLES.parent / "README.md").read_text(encoding="utf-8")
    exec(readme.split("```python")[1].split("```")[0], {})
    assert float(capsys.readouterr().out) == pytest.approx(15 * (960**4 - 300**4) / 4e9)
