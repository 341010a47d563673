"""Mistakes with `by`, with edges and with amounts, and the ordinary calls that resemble them."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import NAN, close

from xr_lsquad import AssumptionWarning


def along(name, x, values, **attrs):
    return xr.DataArray(np.array(values), {name: x}, [name], attrs=attrs)


Z, ZI, EDGES = [5.0, 20, 45], [0.0, 10, 30, 60], [25, 26, 27, 28]
V, DZ = along("z", Z, [1.0, 2, 3]), along("z", Z, [10.0, 20, 30])
S = along("z", Z, [27.5, 25.5, 27.2]).rename("s")
FACES, SI = along("zi", ZI, ZI), along("zi", ZI, [25.0, 27, 26, 28]).rename("s")
RAIN = along("time", pd.date_range("2021", periods=62), np.ones(62))


def doubted(match):
    return pytest.warns(AssumptionWarning, match=match)


def classes(by, edges=EDGES, data=V, **options):
    return data.lsquad.integrate_bins("z", edges, by=by, **({"measure": DZ} | options))


@pytest.mark.parametrize("labels", [pd.date_range("2000", periods=2), ["a", "b"], [0, 1]])
def test_two_labelled_steps_of_by_are_no_pair_of_bounds(labels):
    by = xr.concat([S, S + 1], pd.Index(labels, name="run"))
    expected = [[40, 0], [0, 40], [100, 0]]
    close(classes(by).transpose("s_bins", "run"), expected)
    wide = V.expand_dims(x=1)
    both = wide.lsquad.integrate_bins(["z", "x"], EDGES, by=by, measure=DZ.expand_dims(x=1))
    close(both.transpose("s_bins", "run"), expected)


def test_a_pair_is_known_by_its_name_or_doubted():
    pairs = xr.DataArray([[25.0, 27], [27, 26], [26, 28]], dims=["z", "bnds"])
    close(classes(pairs), [5, 90, 45])
    close(classes(pairs.expand_dims(run=2)).transpose("run", ...), [[5, 90, 45]] * 2)
    with doubted("rename it to 'bnds'"):
        close(classes(pairs.rename(bnds="k")), [5, 90, 45])
    dated = SI.expand_dims(time=pd.date_range("2000", periods=4))
    close(classes(dated).transpose("time", ...), [[5, 90, 45]] * 4)


def test_interfaces_of_by_are_compared_with_the_cells_and_the_data():
    close(classes(SI, cells=FACES, measure=None), [5, 90, 45])
    with pytest.raises(ValueError, match="by is not aligned with cells"):
        classes(SI[::-1], cells=FACES, measure=None)
    with doubted("run the other way"):
        classes(SI[::-1])
    close(classes(SI[::-1], data=V[::-1], measure=DZ[::-1]), [5, 90, 45])


@pytest.mark.parametrize("lazy", [False, True])
def test_intervals_that_are_closed_on_the_left(lazy):
    bins = pd.IntervalIndex.from_breaks([25, 25.5, 27.2, 27.5], closed="left")
    result = classes(S.chunk(1) if lazy else S, bins)
    close(result, [0, 40, 100])  # As in numpy.histogram, the highest edge counts too.
    assert result.indexes["s_bins"].equals(bins)
    close(classes(SI, pd.IntervalIndex.from_breaks(EDGES, closed="left")), [5, 90, 45])
    months = pd.IntervalIndex.from_breaks(pd.date_range("2021", periods=3, freq="MS"), "left")
    close(RAIN.lsquad.integrate_bins("time", months, measure=1), [31, 28])
    with pytest.raises(ValueError, match="set_closed"):
        classes(S, bins.set_closed("both"))


def test_coverage_of_amounts_with_absent_steps():
    options = {"measure": 1, "min_coverage": 0.9}
    close(RAIN[:59].lsquad.integrate_bins("time", "MS", **options), [31, 28])
    close(RAIN.lsquad.integrate("time", **options), 62)
    with doubted("cells='D'"):
        RAIN.drop_isel(time=range(5, 25)).lsquad.integrate("time", **options)
    for rain in RAIN[20:59], RAIN[:59].drop_isel(time=range(5, 25)):
        with doubted("cells='D'"):
            rain.lsquad.integrate_bins("time", "MS", **options)
        close(rain.lsquad.integrate_bins("time", "MS", cells="D", **options), [NAN, 28])
        close(rain.lsquad.integrate_bins("time", "MS", cells=False, **options), [11, 28])


def test_a_range_of_amounts_that_ends_on_a_stamp():
    january = "2021-01-01", "2021-02-01"
    with doubted("cells='start'"):
        close(RAIN.lsquad.integrate("time", bounds=january, measure=1), 32)
    with doubted("cells='start'"):
        RAIN.lsquad.integrate_bins("time", [*january, "2021-03-01"], measure=1)
    with doubted("cells='start'"):
        RAIN.lsquad.integrate("time", bounds=(RAIN.time - pd.Timedelta("3D"), RAIN.time), measure=1)
    close(RAIN.lsquad.integrate("time", bounds=january, measure=1, cells=False), 32)
    close(RAIN.lsquad.integrate("time", bounds=(january[0], "2021-01-31T12"), measure=1), 31)


@pytest.mark.parametrize(
    ("by", "edges"),
    [
        (along("z", Z, [350.0, 10, 20], units="degT"), [0, 180, 360]),
        (along("z", Z, [350.0, 10, 20], standard_name="wind_to_direction").chunk(), [0, 180, 360]),
        (along("z", Z, [170.0, -170, -160]).rename("lon"), [-180, 0, 180]),
        (along("z", Z, [22, 23, 0]).rename("hour"), [0, 12, 24]),
        (along("z", Z, [1, 3, 3]), [0.5, 1.5, 2.5, 3.5]),
    ],
)
def test_angles_and_codes_are_not_joined_in_silence(by, edges):
    with doubted("cells='centre'"):
        classes(by, edges, measure=None)
    for cells in False, "centre":
        assert classes(by, edges, measure=None, cells=cells).sum() > 0


def test_angles_that_do_not_wrap_and_whole_degrees_are_ordinary():
    for by in along("z", Z, [10.0, 90, 170], units="degT"), along("z", Z, [30, 28, 10]):
        close(classes(by, [0, 180], V * 0 + 1, measure=None), [40])


def test_edges_that_miss_everything():
    with doubted("every bin is empty"):
        close(classes(S, [1025, 1026, 1028]), [0, 0])
    close(classes(S, [1025, 1026], min_coverage=0), [0])
    close(classes(S.chunk(), [1025, 1026]), [0])
    close(classes(SI, [25.25, 25.75]), [2.5])
    edges = xr.DataArray([[0.0, 20, 40], [0, 30, 50]], dims=["x", "e"])
    with doubted("every bin is empty"):
        V.expand_dims(x=2).lsquad.integrate_bins("z", -edges, cells=FACES)


@pytest.mark.parametrize(("units", "factor"), [("km", 1e-3), ("cm", 100), ("ft", 1 / 0.3048)])
def test_the_units_of_edges_and_bounds_are_compared(units, factor):
    ones, cells = xr.ones_like(V).expand_dims(x=2), FACES.assign_attrs(units="m")
    edges = xr.DataArray([[0.0, 20, 40], [0, 30, 50]], dims=["x", "e"])
    other = (edges * factor).assign_attrs(units=units)
    with doubted(f"units of bins are '{units}'"):
        ones.lsquad.integrate_bins("z", other, cells=cells)
    with doubted(f"units of bounds are '{units}'"):
        ones.lsquad.integrate("z", bounds=(0, other[:, 2]), cells=cells)
    for same in ["meters"] + [units] * (units != "ft"):  # Arithmetic leaves stale units.
        bounds = 0, edges[:, 2].assign_attrs(units=same)
        close(ones.lsquad.integrate("z", bounds=bounds, cells=cells), [40, 50])


def test_the_units_of_edges_are_compared_with_by():
    edges = xr.DataArray(np.array(EDGES) / 1000, dims="e", attrs={"units": "g cm-3"})
    with doubted("units of bins are 'g cm-3'"):
        classes(S.assign_attrs(units="kg m-3").chunk(), edges)
    same = (edges * 1000).assign_attrs(units="kg/m^3")
    close(classes(S.assign_attrs(units="kg m-3"), same), [40, 0, 100])


def test_cell_methods_of_classes_and_of_climatologies_of_amounts():
    options = {"measure": 1, "keep_attrs": True}
    result = V.expand_dims(x=2).lsquad.integrate_bins(["z", "x"], EDGES, by=S, **options)
    assert result.cell_methods == "s_bins: sum"
    rain = RAIN.assign_attrs(cell_methods="time: sum")
    result = rain.lsquad.integrate_bins("time", "time.month", cells="start", **options)
    assert result.cell_methods == "time: sum within years time: sum over years"


def test_a_variable_that_the_bins_replace():
    with doubted("replace the variable 's_bins'"):
        classes(S, data=xr.Dataset({"v": V, "s_bins": ("k", [1, 2])}))


@pytest.mark.parametrize(
    ("call", "match"),
    [
        (lambda: classes("time.hour"), "pass bins='time.hour'"),
        (lambda: classes(S, "E"), "bins=ds.E"),
        (lambda: V.lsquad.integrate_bins("z", "E"), "bins=ds.E"),
        (lambda: classes(S, [[1, 2], [3]]), "does not give the edges"),
        (lambda: V.lsquad.mean_bins("z", [[1, 2], [3]]), "does not give the edges"),
        (lambda: V.lsquad.mean_bins("z", [[1, 2], 3], measure=DZ), "does not give the edges"),
        (lambda: RAIN.lsquad.mean_bins("time", [["2021"], "2022"], cells="D"), "does not give"),
        (lambda: V.lsquad.mean_bins("z", [5, 9, 20], labels=[[1, 2], 3]), "does not name"),
        (lambda: classes(SI, cells=FACES, bounds=(0, FACES)), "Rename it in that option"),
        (lambda: RAIN.lsquad.mean("time", bounds=(None, RAIN.time.values)), "pass a DataArray"),
        (
            lambda: V.expand_dims(x=2).lsquad.mean_bins(["z", "x"], EDGES, by={"z": S}, measure=DZ),
            "by cannot be a dict",
        ),
    ],
)
def test_messages(call, match):
    with pytest.raises(ValueError, match=match):
        call()
