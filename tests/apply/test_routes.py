"""Each route, when it is forced, runs and gives what the general route gives."""

import dataclasses
import logging

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import NAN, close

from xr_lsquad._apply import routes
from xr_lsquad._labels import ranges
from xr_lsquad.core._fast import kernels
from xr_lsquad.core._job import Job, Points

pytestmark = pytest.mark.filterwarnings("ignore::xr_lsquad.AssumptionWarning")

RNG = np.random.default_rng(0)
LEVELS = xr.DataArray(np.linspace(1, 3, 18) ** 2, dims="z")
STRETCH = xr.DataArray(RNG.uniform(1, 1.2, 1500), dims="c")
Z = LEVELS * STRETCH
INTERFACES = xr.DataArray(np.linspace(0.9, 3.1, 19) ** 2, dims="e") * STRETCH
FULL = (2 + np.sin(Z) + RNG.normal(0, 0.1, Z.shape)).assign_coords(z=LEVELS)
FLOOR = FULL.where(FULL.z <= xr.DataArray(RNG.choice([0, 5, 9], 1500), dims="c"))
HOLED = FULL.where(RNG.random(FULL.shape) > 0.05)
SOME = HOLED.where(STRETCH < 1.02, FULL)
TOP = xr.DataArray(RNG.uniform(6, 9, 1500), dims="c")
EDGES = [1.5, 2, 4.4, 8]
OWN_EDGES = xr.DataArray([1.5, 3, 3, 7.5], dims="f") * STRETCH[::-1]
HOURS = FULL.assign_coords(z=pd.date_range("2001", periods=18, freq="5h"))
WINDOW = {"bounds": (FULL.z - 2, FULL.z), "outside": "clip"}

# For each route: the data, the verb and its options.
CALLS = {
    "groups": [(HOURS, "mean_bins", {"bins": "z.hour"})],
    "stretches": [(HOLED, "mean", WINDOW), (HOLED, "integrate", WINDOW | {"cells": "centre"})],
    "classes": [(HOLED, "mean_bins", {"bins": EDGES, "by": FULL.z, "bounds": (1.5, 8)})],
    "kept weights": [
        (xr.concat([SOME, 2 * SOME] * 4, "t"), "mean", {"coord": Z, "skipna": True}),
        (xr.concat([FULL, -FULL] * 4, "t"), "integrate", {"coord": Z, "bounds": (2, TOP)}),
    ],
    "one rule": [
        (SOME, "integrate", {}),
        (SOME, "mean", {"bounds": (2, 7), "weight": np.sqrt, "skipna": True}),
        (SOME, "cumulative_integrate", {"origin": 4}),
        (SOME, "mean_bins", {"bins": EDGES, "degree": 3}),
        (SOME, "mean_bins", {"bins": [0, 5], "cells": "centre", "skipna": True}),
        (SOME, "integrate", {"measure": LEVELS}),
        (SOME, "mean", {"cells": "centre", "bounds": (0, 7), "outside": "hold", "degree": 2}),
    ],
    "masked cells": [
        (HOLED, "mean_bins", {"bins": EDGES, "cells": "centre", "skipna": True}),
        (FLOOR, "integrate", {"measure": LEVELS, "skipna": True, "min_coverage": 0.1}),
        (FLOOR, "integrate_bins", {"bins": EDGES, "cells": "start", "bounds": (9, 0)}),
    ],
    "compiled cells": [
        (HOLED, "mean_bins", {"bins": OWN_EDGES, "cells": INTERFACES, "skipna": True}),
        (FLOOR, "integrate_bins", {"bins": EDGES, "cells": INTERFACES, "bounds": (TOP, 2)}),
    ],
    "clipped cells": [
        (SOME, "mean_bins", {"bins": OWN_EDGES.where(STRETCH > 1.01), "cells": INTERFACES}),
        (HOLED, "mean", {"cells": INTERFACES, "bounds": (2, TOP), "skipna": True}),
        (FLOOR, "integrate_bins", {"bins": EDGES, "measure": Z / 9, "cells": "stack"}),
        (FLOOR, "mean_bins", {"bins": EDGES, "measure": Z, "cells": INTERFACES}),
        (HOLED, "cumulative_integrate", {"cells": INTERFACES, "reverse": True, "skipna": True}),
    ],
    "table": [
        (FLOOR, "mean", {"skipna": True}),
        (xr.concat([FULL] * 2, "t"), "mean", {"bounds": (None, TOP)}),
    ],
    "patterns": [(FLOOR, "cumulative_integrate", {"skipna": True})],
    "compiled model levels": [
        (SOME, "mean", {"coord": Z}),
        (SOME, "integrate_bins", {"coord": Z, "bins": OWN_EDGES}),
        (SOME, "cumulative_integrate", {"coord": Z, "skipna": True}),
    ],
    "compiled default rule": [
        (HOLED, "mean", {"coord": Z, "skipna": True}),
        (HOLED, "mean", {"coord": Z, "weight": np.sqrt, "bounds": (TOP, 0), "outside": "hold"}),
        (HOLED, "integrate_bins", {"coord": Z, "bins": OWN_EDGES, "skipna": True}),
    ],
    "compiled least squares": [(HOLED, "mean", {"coord": Z, "degree": 3, "skipna": True})],
    "compiled roughness": [(HOLED, "estimate", {"coord": Z, "skipna": True})],
}
REWRITING = routes.GROUPS, routes.STRETCHES, routes.CLASSES


def by_routes(table, data, verb, options, monkeypatch):
    monkeypatch.setattr(routes, "ROUTES", table)
    result = getattr(data.lsquad, verb)("z", **options)
    return result.error if verb == "estimate" else result


def without_rewriting(name, data, verb, options, monkeypatch):
    """The same result as from a route that rewrites the rows, by the general route alone."""
    general = (routes.GENERAL,)
    if name == "groups":
        parts = data, xr.ones_like(data)
        hourly = (
            by_routes(general, a, "integrate_bins", {"bins": "h"}, monkeypatch) for a in parts
        )
        total, length = (each.groupby("z.hour").sum() for each in hourly)
        return total / length
    monkeypatch.setattr(ranges, "_FEWEST", np.inf)
    return by_routes(
        general, data, verb, options | {"by": None} if "by" in options else options, monkeypatch
    )


@pytest.mark.parametrize("route", routes.ROUTES[:-1], ids=lambda route: route.name)
def test_each_route_gives_the_general_answer(route, monkeypatch, caplog):
    for data, verb, options in CALLS[route.name]:
        monkeypatch.setenv("XR_LSQUAD_NUMBA", "0")
        with monkeypatch.context() as patch:
            if route in REWRITING:
                expected = without_rewriting(route.name, data, verb, options, patch)
            else:
                expected = by_routes((*REWRITING, routes.GENERAL), data, verb, options, patch)
        if route.name.startswith("compiled"):
            pytest.importorskip("numba")
            monkeypatch.setenv("XR_LSQUAD_NUMBA", "1")
        caplog.clear()
        with caplog.at_level(logging.DEBUG, "xr_lsquad"):
            table = *REWRITING, route._replace(pays=None), routes.GENERAL
            result = by_routes(table, data, verb, options, monkeypatch)
        runs = [record.args for record in caplog.records if record.args[0] == route.name]
        assert runs, options
        assert not kernels._compiler.failed
        # It did the work itself, and did not just hand the columns back.
        assert sum(handed_back for *_, handed_back in runs) < 750
        assert np.isfinite(expected).mean() > 0.3
        close(result, expected, 1e-9)


def test_a_new_option_takes_the_general_route():
    @dataclasses.dataclass(frozen=True, eq=False)
    class Extended(Job):
        min_count: int = 0

    def names(job):
        return [route.name for route in routes.ROUTES if route.serves(job.uses({}))]

    assert names(Extended(Points(LEVELS.values)))[1] == "one rule"
    job = Extended(Points(LEVELS.values), min_count=3)
    assert names(job) == ["general"]
    assert not routes.may_split(job.uses({}), known=True)


@pytest.mark.parametrize(
    ("options", "graph"), [({}, "split axis"), ({"skipna": True}, "whole axis")]
)
def test_the_graph_is_logged(options, graph, caplog):
    with caplog.at_level(logging.DEBUG, "xr_lsquad"):
        FULL.where(FULL > 0, NAN).chunk(z=6).lsquad.integrate("z", **options)
    assert f"Graph {graph!r}" in caplog.text


def test_the_manual_lists_the_routes_in_their_order(request):
    page = (request.config.rootpath / "docs" / "architecture.md").read_text(encoding="utf-8")
    places = [page.index(f"| {route.name} |") for route in routes.ROUTES]
    assert places == sorted(places)
