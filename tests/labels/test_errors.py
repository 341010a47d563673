"""Bad input gets an error that names the value and the remedy."""

import numpy as np
import pytest
import xarray as xr
from support import NAN, series

from xr_lsquad.core import quadrature_rule

DATA = series([0, 1, 2, 4]) * xr.DataArray([1, 2], {"c": [10, 20]})
TIMED = series(np.array(["2000-01-01", "2000-01-03"], "M8[ns]"))
SHIFTED = xr.DataArray([1, 2], {"c": [10, 30]})

OPTIONS = [
    ({"dim": "z"}, r"'z' is not a dimension.*\['x', 'c'\]"),
    ({"dim": ["x", "x"]}, "each of them once"),
    ({"method": "simpson"}, "'simpson' is unknown.*'nnls'"),
    ({"degree": -1}, "degree=-1 "),
    ({"degree": 2.5}, "degree=2.5 "),
    ({"degree": True}, "degree=True "),
    ({"degree": 10**6}, "limit of 1000"),
    ({"degree": 0, "method": "composite"}, "degree=1"),
    (
        {"degree": 3, "bounds": (0, 2)},
        "needs 4 distinct values of 'x' between 0 and 2, but there are 3",
    ),
    ({"weight": lambda x: np.sqrt(x - 1)}, "returned NaN at"),
    ({"weight": lambda x: np.ones(3)}, r"shape \(3,\)"),
    ({"weight": lambda x: "a"}, "real or complex"),
    ({"weight": lambda x: 1 / x}, "not integrable at 0"),
    ({"weight": lambda x: np.where(x > 1, np.inf, 1)}, "returned inf"),
    ({"weight": "sinlat"}, "'sinlat' is unknown"),
    ({"weight": [1, 2]}, "has 4 entries"),
    ({"weight": [1, NAN, 1, 1]}, "NaN at 1"),
    ({"weight": xr.DataArray([1, 2], dims="q")}, "Rename"),
    ({"weight": DATA.isel(x=[0, 1])}, "weight is not aligned"),
    ({"bounds": 3}, "not a pair"),
    ({"bounds": (0, 1, 2)}, "not a pair"),
    ({"bounds": (0, NAN)}, "holds nan"),
    ({"bounds": (0, "2")}, "holds '2'"),
    ({"bounds": (0, SHIFTED)}, "bounds is not aligned"),
    ({"bounds": {"c": (0, 1)}}, "entry for 'c'"),
    ({"outside": "wrap"}, "'wrap' is unknown.*'clip'"),
    ({"coord": "p"}, "coord='p'"),
    ({"coord": DATA.c}, "lack 'x'"),
    ({"coord": DATA.assign_coords(c=[20, 10])}, "coord is not aligned"),
    ({"dim": ["c", "x"], "coord": {"x": DATA}}, "Put 'x' before 'c'"),
    ({"period": 3}, "shorter than the range"),
    ({"period": -1}, "period=-1 "),
    ({"period": 6, "method": "ls"}, "cannot close the loop"),
    ({"max_gap": 0}, "max_gap=0 "),
    ({"skipna": "yes"}, "True or False"),
    ({"datetime_unit": "M"}, "fixed length"),
]
CALLS = [
    (lambda: series(["a", "b"]).lsquad.integrate("x"), "not numeric or times"),
    (lambda: series([0, np.inf]).lsquad.integrate("x"), "must be finite"),
    (lambda: series([0, 1], ["a", "b"]).lsquad.integrate("x"), "not numeric"),
    (lambda: DATA[:0].lsquad.integrate("x"), "no samples"),
    (lambda: series([0, 200]).lsquad.integrate("x", "coslat"), "-90 to 90"),
    (lambda: DATA.lsquad.mean("x", lambda x: x - 2), "integrates to zero"),
    (lambda: DATA.lsquad.integrate_bins("x", [0, 3, 2]), "edge 2 is 2, after 3"),
    (lambda: DATA.lsquad.integrate_bins("x", [0, 40]), "one spacing past"),
    (lambda: DATA.lsquad.integrate_bins("x", 5), "two or more"),
    (lambda: DATA.lsquad.integrate_bins("x", "MS"), "holds no times"),
    (lambda: DATA.lsquad.cumulative_integrate("x", method="nnls"), "no curve"),
    (lambda: DATA.lsquad.rule("x", coord=DATA), "one set of weights"),
    (lambda: DATA.lsquad.estimate("x", noise=-1), "not a standard deviation"),
    (lambda: TIMED.lsquad.integrate("x", bounds=(0, 1)), "not a time"),
    (lambda: TIMED.lsquad.integrate("x", bounds=("soon", None)), "'soon'"),
    (lambda: TIMED.lsquad.integrate("x", bounds=("1990", None)), "1990-01-01.*2000-01-01"),
    (lambda: TIMED.lsquad.integrate("x", bounds=("2000-01-02T00Z", None)), "time zone"),
    (lambda: TIMED.lsquad.integrate("x", max_gap="MS"), "not a duration"),
    (lambda: TIMED.lsquad.mean_bins("x", "fortnight"), "not a frequency"),
    (lambda: xr.DataTree(DATA.to_dataset(name="a")).lsquad.integrate("z"), "any node"),
    (lambda: TIMED.lsquad.mean_bins("x", "D", bounds=("1999-12-31", None)), "give the edges"),
    (lambda: series(np.array([0, 1, 3]) + 2**60).lsquad.integrate("x"), "more digits"),
    (lambda: DATA.rename(c="lat").lsquad.mean(["lat", "x"], period=360), "Say which"),
    (lambda: DATA.lsquad.mean("x", bounds=(0, 9 * DATA.chunk().sum())).compute(), "spacing past"),
    (lambda: quadrature_rule([[0, 1]]), "1-D array"),
    (lambda: quadrature_rule([0, 1], TIMED), "coordinate of type datetime64"),
    (lambda: quadrature_rule(np.arange(10**5), degree=1000, method="nnls"), "too large"),
]


@pytest.mark.parametrize(("options", "message"), OPTIONS)
def test_bad_options(options, message, no_compute):
    with no_compute(), pytest.raises(ValueError, match=message):
        DATA.chunk().lsquad.integrate(**{"dim": "x", **options})


@pytest.mark.parametrize(("call", "message"), CALLS)
def test_bad_calls(call, message):
    with pytest.raises(ValueError, match=message):
        call()
