"""AssumptionWarning comes once for a likely mistake, and never for an ordinary call."""

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import NAN, close, doubts, series

from xr_lsquad import AssumptionWarning

LEVELS = np.array([1000.0, 925, 850, 700, 500, 300])
COLUMNS = xr.DataArray(np.ones(6), dims="c")
AIR = series(LEVELS) * COLUMNS
IN_PASCALS = AIR.assign_coords(x=("x", [1e5, 85e3, 5e4, 1e4, 1e3, 100], {"units": "Pa"}))
LOOP = series(np.arange(0.0, 360, 10)) * COLUMNS
CUT = LOOP.sel(x=[0, 10, 20, 30, 340, 350])
DAYS = pd.date_range("2001", "2005-12-31")
JANUARIES = series(DAYS[DAYS.month == 1]) * COLUMNS
MONTHS = pd.date_range("2001", "2009", freq="MS")
WAVES = xr.DataArray(
    np.ones((9, 12)), {"freq": np.geomspace(0.03, 0.5, 9), "dir": np.arange(0, 360, 30)}
)
FLOATS = xr.DataArray(np.ones((6, 80)), dims=["c", "x"])
FLOATS["p"] = FLOATS * np.r_[5.5, 10:800:10] + COLUMNS.cumsum() / 10
SEA = xr.DataArray(
    np.ones((18, 36)), {"lat": np.arange(-85.0, 90, 10), "lon": np.arange(5.0, 360, 10)}
)
COAST = SEA.where((abs(SEA.lat) > 40) | (abs(SEA.lon - 100) > 40))
CURVED = xr.DataArray(COAST.values, {"TLAT": (("j", "i"), SEA.values)}, ["j", "i"])
GLOBALLY = {"dim": ["lat", "lon"], "weight": "coslat"}
HOLD, BOTH = {"outside": "hold"}, {"outside": ("hold", "hold")}

# The data, the options, words of the message, and the options that confirm the call.
MISTAKES = {
    "Pa on hPa": (AIR, {"bounds": (None, 98e3 * COLUMNS), **HOLD}, "hPa against Pa", BOTH),
    "one bound in Pa": (AIR, {"bounds": (None, 98e3), **HOLD}, "139 times", BOTH),
    "positions by column": (FLOATS, {"bounds": (0, 7e4), "coord": "p", **HOLD}, "units", BOTH),
    "hPa on Pa": (IN_PASCALS, {"bounds": (None, 980 * COLUMNS), **HOLD}, "in hPa", BOTH),
    "clipped to nothing": (
        AIR,
        {"bounds": (3e4, 1e5), "outside": "clip"},
        "none of the samples",
        {"outside": ("clip", "clip")},
    ),
    "wrong sign": (AIR, {"bounds": (-900, 0), **HOLD}, "other side of 0", BOTH),
    "wrong sign, with a surface above 0": (
        series(np.linspace(-200, 0.4, 30)) * COLUMNS,
        {"bounds": (0, 50), "outside": "clip"},
        "other side of 0",
        {"outside": ("clip", "clip")},
    ),
    "across the seam": (LOOP, {"bounds": (340, 30), "period": 360}, r"\(-20, 30\)", None),
    "seam by column": (LOOP, {"bounds": (170 * COLUMNS, -170), "period": 360}, "swap", None),
    "shared period": (
        WAVES,
        {"dim": ["freq", "dir"], "period": 360},
        "closes 'freq'.*dict",
        {"period": {"freq": 360, "dir": 360}},
    ),
    "cut from a globe": (CUT, {}, "89%.*max_gap.*bounds", {"max_gap": np.inf}),
    "cut, on a loop": (CUT, {"period": 360}, "30 to 340", {"max_gap": np.inf}),
    "open loop": (LOOP[:8], {"period": 360}, "70 to 360", {"max_gap": np.inf}),
    "cut, by column": (CUT, {"coord": CUT.x * COLUMNS}, "max_gap", {"max_gap": np.inf}),
    "Januaries": (JANUARIES, {}, "max_gap", {"max_gap": np.inf}),
    "Januaries by where": (
        series(DAYS).where(lambda days: days.x.dt.month == 1) * COLUMNS,
        {"skipna": True},
        "max_gap",
        {"max_gap": np.inf},
    ),
    "cut, less one": (
        series(np.r_[0:31:5, 340:351:5]),
        {"period": 360},
        "30 to 340",
        {"max_gap": np.inf},
    ),
    "winters": (series(MONTHS[MONTHS.month % 12 < 3]), {}, "max_gap", {"max_gap": np.inf}),
    "out of reach": (
        FLOATS,
        {"coord": "p", "bounds": (0, 700)},
        "every column.*outside",
        {"outside": ("extrapolate", "extrapolate")},
    ),
    "land": (COAST, {**GLOBALLY, "skipna": True}, "cells.*measure", {"max_gap": np.inf}),
    "zonal land": (COAST, {"dim": "lon", "skipna": True}, "land", {"max_gap": np.inf}),
    "curvilinear": (CURVED, {"dim": ["j", "i"], "skipna": True}, "land", {"max_gap": np.inf}),
}


def lazily(value, size):
    if isinstance(value, tuple):
        return tuple(lazily(part, size) for part in value)
    return value.chunk(size) if isinstance(value, xr.DataArray) else value


@pytest.mark.parametrize("name", MISTAKES)
def test_a_mistake_warns_once_and_can_be_confirmed(name):
    data, options, words, confirmation = MISTAKES[name]
    options = {"dim": "x"} | options
    with pytest.warns(AssumptionWarning, match=words) as caught:
        result = data.lsquad.integrate(**options)
    assert [warning.filename for warning in caught] == [__file__]
    if confirmation:
        close(data.lsquad.integrate(**options | confirmation), result)
    else:
        close(-data.lsquad.integrate(**options | {"bounds": options["bounds"][::-1]}), result)
    dataset = xr.Dataset({"u": data, "v": data})
    assert len(doubts(lambda: dataset.lsquad.mean(**options))[1]) == 1
    assert len(doubts(lambda: data.lsquad.estimate(**options))[1]) == 1


@pytest.mark.parametrize("name", MISTAKES)
def test_a_lazy_mistake_warns_once(name, no_compute):
    data, options, _, _ = MISTAKES[name]
    size = 40 if data.size > 900 else 4
    options = {"dim": "x"} | {key: lazily(value, size) for key, value in options.items()}
    dataset = xr.Dataset({"u": data, "v": 2 * data}).chunk(size)
    with no_compute():
        result, at_call = doubts(lambda: dataset.lsquad.mean(**options))
    for scheduler in "sync", "threads":
        with dask.config.set(scheduler=scheduler):
            assert len(at_call + doubts(result.compute)[1]) == 1


def test_the_other_verbs_warn_too():
    for work in (
        lambda: CUT.lsquad.cumulative_integrate("x"),
        lambda: CUT.lsquad.weights("x"),
        lambda: CUT.lsquad.rule("x"),
        lambda: LOOP.lsquad.rule("x", bounds=(340, 30), period=360),
        lambda: SEA.assign_attrs(cell_methods="lat: lon: mean").lsquad.mean(["lat", "lon"]),
        lambda: JANUARIES.lsquad.mean_bins("x", "YS"),
        lambda: FLOATS.lsquad.mean_bins("x", [0, 100, 700], coord="p"),
    ):
        assert len(doubts(work)[1]) == 1


def test_a_shallow_column_does_not_hide_bounds_of_the_wrong_sign():
    sizes = xr.DataArray(
        [[10.0, 0, 0, 0], [10, 20, 30, 40]], {"z": [-5, -20, -45, -80]}, ["c", "z"]
    )
    with pytest.warns(AssumptionWarning, match="other side of 0"):
        xr.ones_like(sizes).lsquad.integrate("z", measure=sizes, bounds=(0, 70))


def test_two_doubts_arrive_in_one_warning():
    _, messages = doubts(lambda: CUT.lsquad.integrate("x", bounds=(340, 30), period=360))
    (message,) = messages
    assert sorted(line.split()[0] for line in message.splitlines()) == ["Gaps", "bounds=(340,"]


RNG = np.random.default_rng(0)
SHORT = FLOATS.assign_coords(p=FLOATS.p.where((FLOATS.c > 3) | (FLOATS.x < 4)))
ORDINARY = {
    "surface pressure": (AIR, {"bounds": (None, 1040 * COLUMNS), **HOLD}),
    "surface pressure in Pa": (IN_PASCALS, {"bounds": (None, 98e3 * COLUMNS), **HOLD}),
    "far bound that is clipped": (AIR, {"bounds": (0, 1e9), "outside": "clip"}),
    "the top metre": (series(np.geomspace(5, 5000, 30)), {"bounds": (0, 1), **HOLD}),
    "the north of a southern region": (series(np.arange(-40, 11)), {"bounds": (0, 90), **HOLD}),
    "geometric": (series(10.0 ** np.arange(-3, 9)), {}),
    "fine, then coarse": (series(np.r_[0:100, 100:5000:100]), {}),
    "random": (series(RNG.uniform(0, 1, 50)), {}),
    "one long outage": (series(np.r_[0:100, 150:200]), {}),
    "bounds beside the gap": (CUT, {"bounds": (-20, 30), "period": 360}),
    "gap left out": (CUT, {"max_gap": 10}),
    "backwards past the seam": (LOOP, {"bounds": (30, -20), "period": 360}),
    "doubly periodic": (
        SEA.assign_coords(lat=SEA.lat * 2).rename(lat="y"),
        {"dim": ["y", "lon"], "period": 360},
    ),
    "some short profiles": (SHORT, {"coord": "p", "bounds": (10, 700)}),
    "short profiles that are held": (SHORT, {"coord": "p", "bounds": (0, 700), **HOLD}),
    "scattered NaN": (
        SEA.where(RNG.random(SEA.shape) > 0.1),
        {**GLOBALLY, "skipna": True},
    ),
    "polar land": (SEA.where(SEA.lat > -60), {**GLOBALLY, "skipna": True}),
    "long outages": (
        series(DAYS[:600]).where(np.isin(np.arange(600), np.r_[0:40, 150:200, 560:600])),
        {"skipna": True},
    ),
    "an outage in time": (COAST.rename(lon="x"), {"skipna": True}),
}


@pytest.mark.parametrize("name", ORDINARY)
def test_an_ordinary_call_is_silent(name):
    data, options = ORDINARY[name]
    for array in data, data.chunk({data.dims[0]: 1 if data.ndim > 1 else 9}):
        result, messages = doubts(array.lsquad.integrate(**{"dim": "x"} | options).compute)
        assert not messages
        assert result.notnull().any()


def test_real_files(load):
    ncep, argo, sea = (
        load("ncep_june_climo_plev"),
        load("argo_5900446_prof"),
        load("levitus_ocean_3deg"),
    )
    with pytest.warns(AssumptionWarning, match="units"):
        ncep.SHUM.lsquad.integrate("lev2", bounds=(None, 100 * ncep.PS), outside="hold")
    with pytest.warns(AssumptionWarning, match="outside"):
        argo.TEMP.lsquad.integrate("N_LEVELS", coord=argo.PRES, bounds=(0, 700))
    with pytest.warns(AssumptionWarning, match="measure"):
        sea.TEMP.lsquad.integrate(sea.TEMP.dims, skipna=True)
    roms = load("roms_nordic")
    stretch = (roms.hc * roms.s_w + roms.h * roms.Cs_w) / (roms.hc + roms.h)
    z = roms.zeta + (roms.zeta + roms.h) * stretch
    with pytest.warns(AssumptionWarning, match="other side of 0"):
        roms.temp.lsquad.mean("s_rho", cells=z, bounds=(0, 50))
    roms.temp.lsquad.mean("s_rho", cells=z, bounds=(-50, 0))
    roms.temp.lsquad.mean("s_rho", cells=z, bounds=(0, None))
    sea.TEMP.lsquad.mean("ZAXLEVITR", bounds=(0, 5000), outside="hold", skipna=True)
    load("ndbc_41002_gaps").lsquad.mean("time", skipna=True)
    load("wyoming_soundings").lsquad.mean("level", coord="PRES", skipna=True)
    load("ctd_gulf_24hz").lsquad.mean("scan", coord="prDM")
    messy = load("argo_2902269_prof")
    messy.TEMP.lsquad.mean("N_LEVELS", coord=messy.PRES, bounds=(0, 2000), outside="hold")


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("below_ground", [NAN, 1e20, 0])
def test_pressure_levels_down_to_the_surface(below_ground, lazy):
    ps = xr.DataArray([1030.0, 1000, 910, 640], dims="c")
    q = series(LEVELS, LEVELS / 1000).rename(x="p")
    q = q.where(q.p <= ps, below_ground)
    q, ps = (q.chunk(2), ps.chunk(2)) if lazy else (q, ps)
    water = q.where(q.p <= ps).lsquad.integrate("p", bounds=(None, ps), outside="hold", skipna=True)
    lowest = np.array([1000, 1000, 850, 500])
    close(water, ((lowest**2 - 300**2) / 2 + lowest * (ps.values - lowest)) / 1000)
