"""Calls that a newcomer makes, which keep their numbers but are due a warning."""

import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import NAN, close, doubts, series

from xr_lsquad import AssumptionWarning

DOCS = Path(__file__).parents[2] / "docs"


def along(name, x, values=1.0, **attrs):
    return xr.DataArray(np.broadcast_to(values, len(x)).copy(), {name: (name, x, attrs)}, [name])


COLUMNS = xr.DataArray(np.ones(4), dims="c")
GLOBE = along("lat", np.arange(-75.0, 90, 30)) * along("lon", np.arange(15.0, 360, 30))
LAT, LON = xr.broadcast(GLOBE.lat, GLOBE.lon)
CURVED = xr.DataArray(
    GLOBE.values,
    {"nav_lat": (("j", "i"), LAT.values), "nav_lon": (("j", "i"), LON.values)},
    ["j", "i"],
)
DAYS = pd.date_range("2001", periods=6)
BOUNDED = along("time", DAYS, bounds="time_bnds") * COLUMNS
UNDECODED = along("time", np.arange(6.0), bounds="time_bnds", units="days since 2001-01-01")
HYBRID = {
    "standard_name": "atmosphere_hybrid_sigma_pressure_coordinate",
    "formula_terms": "a: hyam b: hybm p0: P0 ps: PS",
}
LEVELS = along("lev", [0.1, 0.5, 0.9], **HYBRID) * COLUMNS
SIGMA = {"standard_name": "atmosphere_sigma_coordinate", "formula_terms": "sigma: lev ps: PS"}
RAIN = (along("time", DAYS) * COLUMNS).assign_attrs(cell_methods="time: sum")
DEPTHS = (along("z", [0.5, 2, 4]) * COLUMNS).assign_attrs(cell_methods="z: sum")
PARABOLA = series(np.arange(7.0), np.square) * COLUMNS
SPIKE = series(np.arange(12.0), np.eye(12)[5]) * COLUMNS
EDGES = {"bins": np.arange(12.0)}
WIND = xr.DataArray(np.ones((3, 5)), dims=["z", "west_east_stag"])
MASS = xr.DataArray(np.arange(3.0)[:, None] * np.ones(4), dims=["z", "west_east"])
RING = along("lon", np.arange(-180.0, 181, 10)) * COLUMNS
ANGLES = (series([0.0, 1], [350.0, 10]) * COLUMNS).assign_attrs(standard_name="wind_from_direction")
TWELFTHS = series(np.round(np.arange(121) / 12, 4)) * COLUMNS
SLICED = along("z", [200, 500, 1000], [10.0, 5, 2]) * COLUMNS
DZ = xr.DataArray([200.0, 400, 600], dims="z")
LAYERS = xr.DataArray([1.0, 2, 3], dims="z") * COLUMNS
BANDS = along("f", [0.2, 0.3, 0.4, 0.5]) * COLUMNS
STACK = {"cells": "stack"}

# The data, the verb, the options, words of the message, what confirms the call, and the result.
MISTAKES = {
    "no area": (
        GLOBE,
        "integrate",
        {"dim": ["lat", "lon"]},
        "weight='coslat'",
        {"weight": {"lat": None}},
        150 * 330,
    ),
    "no area for cells": (
        GLOBE,
        "mean",
        {"dim": ["lon", "lat"], "cells": "centre"},
        "coslat",
        {"weight": {"lat": None}},
        1,
    ),
    "curvilinear": (
        CURVED,
        "mean",
        {"dim": ["j", "i"]},
        "nav_lat.*measure",
        {"weight": {"j": None}},
        1,
    ),
    "time bounds": (
        BOUNDED,
        "integrate",
        {"dim": "time"},
        "cells=True",
        {"cells": False},
        5 * 86400,
    ),
    "undecoded time": (UNDECODED, "integrate", {"dim": "time"}, "time_bnds", {"cells": False}, 5),
    "hybrid levels": (
        LEVELS,
        "integrate",
        {"dim": "lev"},
        r"hyam \* P0 \+ hybm \* PS.*coord.*cells",
        {"coord": "lev"},
        0.8,
    ),
    "hybrid cells": (
        LEVELS,
        "integrate",
        {"dim": "lev", "cells": "centre"},
        "formula_terms",
        {"cells": [-0.1, 0.3, 0.7, 1.1]},
        1.2,
    ),
    "sums in cells": (
        RAIN,
        "integrate",
        {"dim": "time", "cells": "D"},
        "measure=1",
        lambda data: data.assign_attrs(cell_methods="time: mean"),
        6 * 86400,
    ),
    "sums in layers": (
        DEPTHS,
        "integrate",
        {"dim": "z", "measure": [1, 2, 2]},
        "measure=1",
        lambda data: data.assign_attrs(cell_methods="z: mean"),
        5,
    ),
    "one line": (
        PARABOLA,
        "integrate",
        {"dim": "x", "degree": 1},
        "'trapezoid'.*'ls'",
        {"method": "ls"},
        6 * 13,
    ),
    "negative bin": (
        SPIKE,
        "integrate_bins",
        {"dim": "x", **EDGES},
        "'trapezoid'.*cells",
        {"method": "composite"},
        None,
    ),
    "negative mean": (
        SPIKE,
        "mean",
        {"dim": "x", "bounds": (3, 4)},
        "a mean",
        {"method": "composite"},
        None,
    ),
    "negative, downwards": (
        SPIKE,
        "integrate",
        {"dim": "x", "bounds": (4, 3)},
        "low to high",
        {"method": "composite"},
        None,
    ),
    "negative, by column": (
        SPIKE,
        "integrate",
        {"dim": "x", "bounds": (3, 4 * COLUMNS), "coord": SPIKE.x * COLUMNS},
        "nowhere negative",
        {"method": "composite"},
        None,
    ),
    "negative, weighted": (
        SPIKE,
        "integrate",
        {"dim": "x", "bounds": (3, 4), "weight": np.exp},
        "nowhere negative",
        {"method": "composite"},
        None,
    ),
    "negative so far": (
        SPIKE,
        "cumulative_integrate",
        {"dim": "x", "skipna": True},
        "nowhere negative",
        {"method": "composite"},
        None,
    ),
    "across the seam": (
        RING,
        "integrate",
        {"dim": "lon", "bounds": (160, -160)},
        r"\(160, 200\).*period=360",
        None,
        -320,
    ),
    "seam, by column": (
        RING,
        "mean",
        {"dim": "lon", "bounds": (160 * COLUMNS, -160)},
        "period",
        None,
        1,
    ),
    "directions": (ANGLES, "mean", {"dim": "x"}, "recipe", lambda data: data.drop_attrs(), 180),
    "rounded spacing": (
        TWELFTHS,
        "integrate",
        {"dim": "x", "max_gap": 1 / 12},
        "33%.*larger max_gap",
        {"min_coverage": 0},
        80 * 0.0833,
    ),
    "top sliced off": (
        SLICED,
        "integrate",
        {"dim": "z", "measure": DZ, "bounds": (300, 700)},
        "cells='stack'",
        STACK,
        1700,
    ),
    "sliced, by column": (
        SLICED,
        "integrate",
        {"dim": "z", "measure": DZ * COLUMNS, "bounds": (300, 700)},
        "cells='stack'",
        STACK,
        1700,
    ),
    "sliced, below 0": (
        SLICED.assign_coords(z=-SLICED.z),
        "integrate",
        {"dim": "z", "measure": DZ, "bounds": (-700, -300)},
        "-600 to -200",
        STACK,
        1700,
    ),
    "sliced, with origin": (
        SLICED,
        "cumulative_integrate",
        {"dim": "z", "measure": DZ, "origin": 300},
        "stack",
        STACK,
        [[-2500], [1500], [2700]],
    ),
    "classes": (
        LAYERS,
        "mean_bins",
        {
            "dim": "z",
            "bins": [25, 26, 27, 28],
            "measure": DZ / 20,
            "coord": xr.DataArray([25.5, 26.5, 27.5], dims="z", name="sigma"),
        },
        "by='sigma'",
        STACK,
        2,
    ),
    "band widths": (
        BANDS,
        "integrate",
        {"dim": "f", "measure": [0.1] * 4, "weight": np.square},
        "cells='centre', measure=",
        STACK,
        0.4**3 / 3,
    ),
}
for option in "coord", "measure", "weight":
    MISTAKES[f"staggered {option}"] = (
        WIND,
        "mean",
        {"dim": "z", option: MASS + 1},
        "'west_east_stag'.*'west_east'",
        lambda data: data.expand_dims(west_east=4, axis=-1),
        1,
    )


def lazily(value, chunks):
    if isinstance(value, tuple):
        return tuple(lazily(part, chunks) for part in value)
    if not isinstance(value, xr.DataArray):
        return value
    return value.chunk({dim: size for dim, size in chunks.items() if dim in value.dims})


@pytest.mark.parametrize("name", MISTAKES)
def test_a_mistake_keeps_its_number_and_can_be_confirmed(name):
    data, verb, options, words, confirmation, expected = MISTAKES[name]
    with pytest.warns(AssumptionWarning, match=words) as caught:
        result = getattr(data.lsquad, verb)(**options)
    assert [warning.filename for warning in caught] == [__file__]
    if expected is not None:
        close(result, np.broadcast_to(expected, result.shape))
    if callable(confirmation):
        close(getattr(confirmation(data).lsquad, verb)(**options), result)
    elif confirmation:
        close(getattr(data.lsquad, verb)(**options | confirmation), result)
    dataset = xr.Dataset({"u": data, "v": data})
    for obj in dataset, xr.DataTree.from_dict({"one": dataset, "other": dataset}):
        assert len(doubts(lambda obj=obj: getattr(obj.lsquad, verb)(**options))[1]) == 1


@pytest.mark.parametrize("name", MISTAKES)
def test_a_lazy_mistake_warns_once(name, no_compute):
    data, verb, options, *_ = MISTAKES[name]
    for chunks in [{"c": 2}] + [dict.fromkeys(data.dims, 2)] * ("negative" not in name):
        lazy = {key: lazily(value, chunks) for key, value in options.items()}
        for given in options, lazy:
            with no_compute():
                accessor = lazily(data, chunks).lsquad
                result, at_call = doubts(lambda a=accessor, o=given: getattr(a, verb)(**o))
            assert len(at_call + doubts(result.compute)[1]) == 1


@pytest.mark.parametrize(
    ("own", "new"),
    [
        ("xi_u", "xi_rho"),
        ("XG", "XC"),
        ("xq", "xh"),
        ("xu_ocean", "xt_ocean"),
        ("i_g", "i"),
        ("slat", "lat"),
        ("nz1", "nz"),
        ("lon_u", "lon"),
    ],
)
def test_the_staggered_grids_of_other_models(own, new):
    data, mass = WIND.rename(west_east_stag=own), MASS.rename(west_east=new)
    for options in {"bounds": (0, mass[2])}, {"cells": xr.concat([mass, mass + 1], "ends")}:
        with pytest.warns(AssumptionWarning, match=f"'{own}'.*'{new}'"):
            assert data.lsquad.integrate("z", **options).sizes == {own: 5, new: 4}


def test_twins_are_known_by_their_axis_attribute():
    data = WIND.rename(west_east_stag="a").assign_coords(a=("a", range(5), {"axis": "X"}))
    mass = MASS.rename(west_east="b").assign_coords(b=("b", range(4), {"axis": "X"}))
    with pytest.warns(AssumptionWarning, match="staggered"):
        data.lsquad.integrate("z", coord=mass)


def test_a_large_running_integral_is_judged_by_some_columns():
    spikes = SPIKE[:, 0] * xr.DataArray(np.ones(30_000), dims="c")
    with pytest.warns(AssumptionWarning, match="nowhere negative"):
        spikes.lsquad.cumulative_integrate("x")


def layers(z, dz, bounds=(0, 25), **attrs):
    return along("z", z, **attrs), "integrate", {"dim": "z", "measure": dz, "bounds": bounds}


ZERO_AT_FIRST = series(np.arange(40, dtype="f4") / 7, lambda x: (x - x[20]) ** 2)
ORDINARY = {
    "a zonal mean": (GLOBE, "mean", {"dim": "lon"}),
    "latitude alone": (GLOBE, "mean", {"dim": "lat"}),
    "coslat": (GLOBE, "mean", {"dim": ["lat", "lon"], "weight": "coslat"}),
    "areas as a weight": (GLOBE, "mean", {"dim": ["lon", "lat"], "weight": np.cos(LAT / 60)}),
    "areas": (CURVED, "mean", {"dim": ["j", "i"], "measure": CURVED}),
    "an equatorial box": (GLOBE, "mean", {"dim": ["lat", "lon"], "bounds": {"lat": (-5, 5)}}),
    "cells in the sine": (
        GLOBE,
        "mean",
        {"dim": ["lat", "lon"], "cells": {"lat": np.linspace(-1, 1, 7)}},
    ),
    "a projection": (
        CURVED.assign_coords(j=np.arange(6) * 25e3, i=np.arange(12) * 25e3),
        "mean",
        {"dim": ["j", "i"]},
    ),
    "snapshots": (BOUNDED.assign_attrs(cell_methods="time: point"), "mean", {"dim": "time"}),
    "a mean over sigma": (along("lev", [0.1, 0.5, 0.9], **SIGMA), "mean", {"dim": "lev"}),
    "levels with a thickness": (
        LEVELS,
        "integrate",
        {"dim": "lev", "measure": [10, 20, 5], "bounds": (0, 1)},
    ),
    "sums along another axis": (RAIN, "integrate", {"dim": "c", "cells": "centre"}),
    "a line through three": (PARABOLA[:3], "integrate", {"dim": "x", "degree": 1}),
    "lines in cells": (PARABOLA, "integrate", {"dim": "x", "degree": 1, "cells": "centre"}),
    "signed values": (SPIKE - 0.01, "integrate_bins", {"dim": "x", **EDGES}),
    "a signed weight": (PARABOLA, "integrate", {"dim": "x", "weight": lambda x: 3 - x}),
    "a signed table": (PARABOLA, "integrate", {"dim": "x", "weight": 3 - PARABOLA.x}),
    "downwards": (PARABOLA, "cumulative_integrate", {"dim": "x", "bounds": (5, 1)}),
    "some downwards": (PARABOLA, "integrate", {"dim": "x", "bounds": (2.5, COLUMNS.cumsum())}),
    "down to the last valid sample": (
        PARABOLA.where(PARABOLA.x < 3),
        "integrate",
        {"dim": "x", "bounds": (4, None), "skipna": True, "outside": "hold"},
    ),
    "before the origin": (PARABOLA, "cumulative_integrate", {"dim": "x", "origin": 4}),
    "rounding": (ZERO_AT_FIRST, "mean", {"dim": "x", "bounds": (20 / 7 - 1e-6, 20 / 7 + 1e-6)}),
    "several ranges": (WIND, "integrate", {"dim": "z", "bounds": (0, COLUMNS)}),
    "up to each interface": (
        WIND,
        "integrate",
        {"dim": "z", "bounds": (0, along("z_w", [1, 1, 1, 1]))},
    ),
    "a short way back": (RING, "integrate", {"dim": "lon", "bounds": (30, 10)}),
    "a sine that kept its name": (np.sin(ANGLES).assign_attrs(ANGLES.attrs), "mean", {"dim": "x"}),
    "a directional spread": (
        ANGLES.assign_attrs(standard_name="sea_surface_wave_directional_spread"),
        "mean",
        {"dim": "x"},
    ),
    "a wider max_gap": (TWELFTHS, "integrate", {"dim": "x", "max_gap": 0.09}),
    "true gaps": (series(np.r_[0:20, 21:40]), "integrate", {"dim": "x", "max_gap": 1}),
    "level numbers": layers([1, 2, 3, 4], [10, 20, 40, 30]),
    "some level numbers": layers([11.0, 12, 13, 14], [10, 20, 40, 30]),
    "centres": layers([5, 20, 50, 85], [10, 20, 40, 30], units="m"),
    "tops": layers([0, 10, 30, 70], [10, 20, 40, 30], units="m"),
    "bottoms": layers([10, 30, 70, 100], [10, 20, 40, 30], units="m"),
    "a partial bottom cell": layers([5, 20, 50, 85], [10, 20, 4, 0]),
    "vanished layers": layers([5, 20, 50, 85, 110], [10, 1e-3, NAN, 30, 20]),
    "under an ice shelf": layers([5, 20, 50, 85, 110], [0, 0, 40, 30, 20]),
    "nominal depths": layers([0, 10, 20, 30, 50, 75], [5, 10, 10, 15, 22.5, 25]),
    "a free surface": layers([5, 15, 25, 35, 45, 55, 65], [11.0] * 7),
    "centimetres": layers([500, 2000, 5000, 8500], [10, 20, 40, 30], units="cm"),
    "terrain-following": layers([-0.9, -0.6, -0.3, -0.1], [40, 30, 20, 10], (-25, 0)),
    "no positions are read": (SLICED, "cumulative_integrate", {"dim": "z", "measure": DZ}),
    "widths of longitudes": (
        GLOBE,
        "integrate",
        {"dim": "lon", "measure": [30] * 12, "bounds": (0, 90)},
    ),
    "Gaussian weights": (GLOBE, "mean", {"dim": "lat", "measure": np.cos(GLOBE.lat / 60)}),
}


@pytest.mark.parametrize("name", ORDINARY)
def test_an_ordinary_call_is_silent(name):
    data, verb, options = ORDINARY[name]
    for array in [data] + [data.chunk({"c": 1} if "c" in data.dims else {})] * ("sine" not in name):
        result, messages = doubts(lambda a=array: getattr(a.lsquad, verb)(**options).compute())
        assert not messages
        assert result.notnull().any()


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("by_column", [False, True])
@pytest.mark.parametrize(
    "attrs", [{"units": "m2"}, {"units": "cm^3"}, {"standard_name": "ocean_volume"}, None]
)
def test_an_area_or_a_volume_is_not_stacked(attrs, by_column, lazy, no_compute):
    size = (DZ * COLUMNS if by_column else DZ).assign_attrs(attrs or {})
    data = SLICED.assign_coords(size=size.chunk() if lazy else size)
    data.attrs = {} if attrs else {"cell_measures": "volume: size"}
    measure = "size" if attrs else True
    for verb, options in [
        ("integrate", {"bounds": (0, 100)}),
        ("mean_bins", {"bins": [0, 100]}),
        ("cumulative_integrate", {"origin": 100}),
        ("mean", {"weight": np.sqrt}),
        ("mean", {"weight": along("z", [0, 100])}),
    ]:
        with no_compute(), pytest.raises(ValueError, match=r"cells='centre', measure=.*by='z'"):
            getattr(data.lsquad, verb)("z", measure=measure, **options)
    close(data.lsquad.integrate("z", measure=measure), 5200)
    close(data.lsquad.integrate("z", measure=measure, bounds=(0, 100), cells="stack"), 1000)


def test_a_repeated_call_is_resolved_and_doubted_only_once(monkeypatch):
    PARABOLA.lsquad.integrate("x", bounds=(1, 4))
    monkeypatch.setattr("xr_lsquad._labels.axis._resolve", None)
    close(PARABOLA.lsquad.integrate("x", bounds=(1, 4)), 21)


def test_an_area_is_known_by_its_pint_units():
    area = DZ.copy(data=DZ.values * pytest.importorskip("pint").Unit("m^2"))
    with pytest.raises(ValueError, match="units are those of an area"):
        SLICED.lsquad.integrate("z", measure=area, bounds=(0, 100))


def test_an_infinite_measure_is_refused_before_it_is_doubted():
    with pytest.raises(ValueError, match="must be finite"):
        SLICED.lsquad.integrate("z", measure=DZ * np.inf, bounds=(0, 100))


@pytest.mark.parametrize(
    "page", ["index", "getting-started", "cells", "moving", "recipes", "time-and-units"]
)
def test_the_manual_is_silent(page, tmp_path, monkeypatch):
    for extra in "iris_sample_data", "pint", "cf_xarray":
        pytest.importorskip(extra)
    plt = pytest.importorskip("matplotlib.pyplot")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(DOCS)
    text = (DOCS / f"{page}.md").read_text(encoding="utf-8")
    cells = re.findall(r"```\{code-cell\}\n(?::tags:.*?\n)?(.*?)```", text, re.DOTALL)
    names = {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        exec("\n".join(cells), names)
    plt.close("all")
    monkeypatch.undo()
    if "folder" in names:
        names["folder"].cleanup()
    assert cells
    assert not [str(w.message) for w in caught if w.category is AssumptionWarning]


def test_stack_goes_with_a_measure():
    both = SLICED.assign_coords(dz=DZ).lsquad
    options = {"measure": "dz", "bounds": {"z": (300, 700)}}
    close(both.integrate(["z", "c"], cells={"z": "stack", "c": "centre"}, **options), 4 * 1700)
    with pytest.raises(ValueError, match="no measure along 'z'"):
        both.integrate("z", cells="stack")


def test_real_measures_that_are_no_thickness(load):
    ncep, mesh = load("ncep_june_climo_plev"), load("fesom_mesh").set_coords("lat")
    with pytest.raises(ValueError, match="'lat' is a latitude"):
        ncep.TREFHT.lsquad.mean("lat", measure=ncep.gw, bounds=(-30, 30))
    with pytest.raises(ValueError, match="by='lat'"):
        mesh.temp[0, 0].lsquad.mean_bins("lat", [-90, 0, 90], measure=mesh.nod_area[0])


def test_real_mistakes(load):
    tas, e3sm, wrf = load("canesm5_tas_monthly"), load("e3sm_hybrid_q"), load("wrf_staggered")
    with pytest.warns(AssumptionWarning, match="coslat"):
        assert tas.tas[0].lsquad.mean(["lat", "lon"]) == pytest.approx(276.05, abs=0.01)
    with pytest.warns(AssumptionWarning, match="cells=True"):
        tas.assign(tas=tas.tas.drop_attrs(deep=False)).lsquad.mean("time")
    with pytest.warns(AssumptionWarning, match=r"hyam \* P0 \+ hybm \* PS"):
        e3sm.Q.lsquad.integrate("lev")
    with pytest.warns(AssumptionWarning, match="trapezoid"):
        load("wyoming_soundings").MIXR.lsquad.integrate("level", degree=1, skipna=True)
    with pytest.warns(AssumptionWarning, match="nowhere negative"):
        wrf.QCLOUD.clip(0).lsquad.integrate_bins("bottom_top", np.arange(14))
    with pytest.warns(AssumptionWarning, match="'west_east_stag'.*'west_east'"):
        wrf.U[0, :, :2].lsquad.integrate("bottom_top", coord=(wrf.P + wrf.PB)[0, :, :2])
    with pytest.warns(AssumptionWarning, match="wind_from_direction"):
        load("arm_sonde_bnf_20250619").deg.lsquad.mean("time")
    with pytest.warns(AssumptionWarning, match="areas as measure"):
        load("canesm5_sea_ice").siconc[0].fillna(0).lsquad.mean(["j", "i"])
    model = load("mitgcm_partial_cells").isel(Z=slice(1, None))
    with pytest.warns(AssumptionWarning, match="stack"):
        model.THETA.lsquad.integrate("Z", measure=model.drF * model.hFacC, bounds=(-700, 0))


def test_ordinary_calls_on_real_files_are_silent(load):
    tas, e3sm, wrf = load("canesm5_tas_monthly"), load("e3sm_hybrid_q"), load("wrf_staggered")
    ice, model, mesh = load("canesm5_sea_ice"), load("mitgcm_partial_cells"), load("fesom_mesh")
    sea, ncep, roms = load("levitus_ocean_3deg"), load("ncep_june_climo_plev"), load("roms_nordic")
    pop, pressure = load("cesm_pop_end_stamped"), e3sm.hyai * e3sm.P0 + e3sm.hybi * e3sm.PS
    dp = pressure.diff("ilev").drop_vars("ilev").rename(ilev="lev")
    results = [
        tas.lsquad.mean(["time", "lat", "lon"], weight="coslat", cells=True).tas,
        e3sm.Q.lsquad.integrate("lev", cells=pressure),
        e3sm.Q.lsquad.integrate("lev", measure=dp, bounds=(0, 5e4)),
        e3sm.Q.lsquad.integrate("lev", coord=e3sm.hyam * e3sm.P0 + e3sm.hybm * e3sm.PS),
        wrf.QVAPOR.lsquad.integrate("bottom_top", coord=wrf.P + wrf.PB),
        wrf.T2.lsquad.mean(["south_north", "west_east"]),
        roms.zeta.lsquad.mean(["eta_rho", "xi_rho"], cells="centre", skipna=True),
        ice.lsquad.integrate(["j", "i"], measure=True, skipna=True).siconc,
        model.THETA.lsquad.mean_bins("Z", [-2000, -700, 0], measure=model.drF * model.hFacC),
        model.THETA.lsquad.mean("Z", measure="drF", bounds=(-model.Depth, 0)),
        mesh.temp.lsquad.mean("nz1", measure=np.diff(mesh.nz), bounds=(0, 700), skipna=True),
        sea.TEMP.lsquad.mean(
            "ZAXLEVITR", measure=np.diff(sea.ZAXLEVITRedges), bounds=(0, 700), skipna=True
        ),
        ncep.TREFHT.lsquad.mean(["lat", "lon"], weight="coslat", period={"lon": 360}),
        ncep.SHUM.lsquad.cumulative_integrate("lev2"),
        pop.z_t.lsquad.mean("z_t", measure=pop.dz / 100, bounds=(0, 700)),
        load("ndbc_41002_gaps").WSPD.lsquad.mean_bins("time", "D", skipna=True, max_gap="10min"),
    ]
    assert all(result.notnull().any() for result in results)
