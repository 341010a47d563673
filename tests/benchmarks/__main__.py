"""Run the benchmarks: python tests/benchmarks [suite ...]

Each prints Markdown tables for docs/performance.md or docs/methods.md. With no argument all run.
"""

import argparse
import importlib
import os
import platform
from importlib.metadata import PackageNotFoundError, version

IN_MEMORY = ["shared", "columns", "series", "cells", "classes", "scaling"]
SUITES = [*IN_MEMORY, "startup", "cluster", "accuracy"]


def installed(name):
    try:
        return f"{name} {version(name)}"
    except PackageNotFoundError:
        return f"no {name}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="*", help=f"any of {SUITES}")
    chosen = parser.parse_args().suites or SUITES
    if unknown := set(chosen) - set(SUITES):
        parser.error(f"unknown suites {sorted(unknown)}; choose from {SUITES}")
    packages = ", ".join(map(installed, ["numpy", "scipy", "xarray", "dask", "numba"]))
    print(f"{os.cpu_count()} cores, Python {platform.python_version()}, {packages}")
    for suite in chosen:
        print(f"\n## {suite}\n")
        # In memory, the times are those of compiled loops. The rest decide as for any user.
        os.environ["XR_LSQUAD_NUMBA"] = "1" if suite in IN_MEMORY else ""
        importlib.import_module(suite).main()
