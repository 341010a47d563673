"""Imports run one way, and the public surface is what it is meant to be."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest
import xarray as xr

import xr_lsquad

ROOT = Path(xr_lsquad.__file__).parent
ALLOWED = {
    "core": {"core", "numpy", "scipy", "numba", "matplotlib"},
    "_apply": {"_apply", "_doubts", "core", "numpy", "dask", "cloudpickle"},
    "_doubts": {"_doubts", "_labels", "_apply", "core", "numpy", "pandas", "xarray"},
    "_labels": {"_labels", "_doubts", "_apply", "core", "numpy", "dask", "pandas", "xarray"},
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            package = path.relative_to(ROOT).parts[: -node.level] if node.level else ()
            yield package[0] if package else node.module.split(".")[0]


@pytest.mark.parametrize("layer", ALLOWED)
def test_imports_run_one_way(layer):
    found = {name for path in (ROOT / layer).rglob("*.py") for name in imports(path)}
    assert "numpy" in found
    assert found - sys.stdlib_module_names <= ALLOWED[layer]


def test_the_doubts_that_the_array_layer_calls_know_nothing_of_labels():
    def doubts_used_by(paths):
        for path in paths:
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                if isinstance(node, ast.ImportFrom):
                    here = path.relative_to(ROOT).parts[: -node.level] if node.level else ()
                    package, *module = *here, *filter(None, (node.module or "").split("."))
                    if package == "_doubts":
                        names = module or [alias.name for alias in node.names]
                        yield from (ROOT / package / f"{name}.py" for name in names)

    used = {ROOT / "_doubts" / "__init__.py", *doubts_used_by((ROOT / "_apply").rglob("*.py"))}
    while more := set(doubts_used_by(used)) - used:
        used |= more
    assert len(used) > 2
    found = {name for path in used for name in imports(path)}
    assert found - sys.stdlib_module_names <= ALLOWED["_apply"]


def test_importing_loads_no_extra():
    code = "import sys, xr_lsquad; print({'numba', 'matplotlib', 'pint'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def public(obj):
    return {name for name in dir(obj) if not name.startswith("_")}


def test_the_public_surface():
    assert public(xr_lsquad) == {
        "AssumptionWarning",
        "ExactnessWarning",
        "StabilityWarning",
        "core",
    }
    assert public(xr_lsquad.core) == {"Rule", "quadrature_rule"}
    verbs = {"integrate", "mean", "cumulative_integrate", "integrate_bins", "mean_bins"}
    assert public(xr.Dataset.lsquad) == public(xr.DataTree.lsquad) == verbs | {"weights", "rule"}
    assert public(xr.DataArray.lsquad) == verbs | {"weights", "rule", "estimate"}
