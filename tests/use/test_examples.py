"""The examples and the README's code run offline, and the paper's first table comes out."""

import doctest
import os
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
import xarray as xr

EXAMPLES = Path(__file__).parents[2] / "examples"
README = (EXAMPLES.parent / "README.md").read_text(encoding="utf-8")
PRINTS = {
    "quickstart": "whole column",
    "ocean_heat_content": "Whole column",
    "overturning": "In density",
    "hybrid_levels": "below 800 m",
    "tidal_amplitude": "true amplitude",
    "cluster_zarr": "2070-2099",
    "reproduce_paper": "Where this differs",
}

for extra in "iris_sample_data", "matplotlib", "distributed":
    pytest.importorskip(extra)


def test_every_example_is_listed():
    assert {path.stem for path in EXAMPLES.glob("*.py")} == set(PRINTS)


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=[pytest.mark.slow] * (name != "quickstart")) for name in PRINTS],
)
def test_example(name, tmp_path):
    command = [sys.executable, "-W", "error::UserWarning", EXAMPLES / f"{name}.py"]
    command += ["--quick"] * (name == "reproduce_paper")
    environment = {**os.environ, "PYTHONUTF8": "1"}
    assert PRINTS[name] in subprocess.check_output(command, cwd=tmp_path, env=environment).decode()


@pytest.mark.slow
@pytest.mark.parametrize("column", range(5))
def test_table_one(column):
    paper = runpy.run_path(str(EXAMPLES / "reproduce_paper.py"))
    found = paper["fit"](list(paper["WEIGHTS"])[column], "ls")
    assert tuple(found) == pytest.approx(paper["PUBLISHED"]["ls"][column], abs=0.02)


def test_the_readme_example(capsys):
    exec(README.split("```python")[1].split("```")[0], {})
    assert float(capsys.readouterr().out) == pytest.approx(15 * (960**4 - 300**4) / 4e9)


# Older versions of xarray remark on the forecast period in the sample file.
@pytest.mark.filterwarnings("ignore:.*decode_timedelta:FutureWarning")
def test_the_readme_sessions():
    sessions = "\n".join(block.split("```")[0] for block in README.split("```pycon")[1:])
    test = doctest.DocTestParser().get_doctest(sessions, {}, "README.md", None, 0)
    result = doctest.DocTestRunner().run(test)
    assert result.attempted
    assert not result.failed


def test_the_readme_calls_work_on_the_sample_files():
    make = runpy.run_path(str(EXAMPLES.parent / "docs" / "sample_files.py"))
    files = ["pressure_levels"] * 2 + ["hybrid_levels", "ocean_model"]
    files += ["air_temperature"] * 2 + ["mesh", "buoy"]
    block = README.split("```python")[2].split("```")[0]
    calls = [line for line in block.splitlines() if line and not line.startswith("#")]
    names = {}
    for call, name in zip(calls, files, strict=True):
        names["ds"] = make[name]()
        exec(f"result = {call}", names)
        result = names["result"]
        assert (result.tas if isinstance(result, xr.Dataset) else result).notnull().any()
