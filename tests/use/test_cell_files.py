"""Cell means in real model output, against values that were computed without this package."""

import numpy as np
import pytest
import xarray as xr
from support import close

from xr_lsquad import AssumptionWarning


def test_the_global_mean_temperature(load):
    model = load("canesm5_tas_monthly")
    monthly = model.lsquad.mean(["lat", "lon"], weight="coslat", cells=True)
    close(monthly.tas[0], 284.585563, 1e-7)
    close(monthly.lsquad.mean_bins("time", "YS", cells=True).tas[0], 286.650063, 1e-7)
    at_once = model.lsquad.mean(
        ["time", "lat", "lon"], weight="coslat", cells=True, bounds={"time": ("1870", "1871")}
    )
    close(at_once.tas, 286.650063, 1e-7)
    with pytest.raises(ValueError, match=r"'areacella'.*fx"):
        model.lsquad.mean(["lat", "lon"], measure=True)


@pytest.mark.parametrize("lazy", [False, True])
def test_months_that_are_stamped_at_their_end(load, no_compute, lazy):
    model = load("cesm_pop_end_stamped")[["SHF", "time_bound"]]
    with no_compute():
        annual = (model.chunk(time=100) if lazy else model).lsquad.mean_bins(
            "time", "YS", cells=True
        )
    assert annual.time.dt.year.values.tolist() == list(range(1920, 2006))
    close(annual.SHF[:2, 0, 0], [44.363675, 31.505725], 1e-7)
    whole = model.lsquad.mean("time", cells=True).SHF
    close(annual.lsquad.mean("time", cells=True).SHF, whole, 1e-6)


@pytest.mark.parametrize(
    ("name", "variable", "bins"),
    [
        ("cesm_pop_end_stamped", "SHF", ["MS", "QS-DEC", "time.season"]),
        ("e3sm_hybrid_q", "PS", ["6h", "D"]),
        ("um_a1b_360day", "air_temperature", ["30YS", "MS"]),
        ("canesm5_tas_monthly", "tas", ["D", "YS"]),
    ],
)
@pytest.mark.parametrize("start", [0, 1])
def test_lazy_bounds_give_the_bins_of_loaded_ones(load, no_compute, name, variable, bins, start):
    model = load(name).isel(time=slice(start, 20))
    model = model[[variable, model.time.bounds]]
    for each in bins:
        with no_compute():
            lazy = model.chunk(time=12).lsquad.mean_bins("time", each, cells=True)
        xr.testing.assert_allclose(lazy.compute(), model.lsquad.mean_bins("time", each, cells=True))


def test_months_that_are_taken_for_something_else_warn(load):
    flux = load("cesm_pop_end_stamped").SHF[:, 0, 0]
    with pytest.warns(AssumptionWarning, match=r"cells=ds\.time_bound"):
        close(flux.lsquad.mean_bins("time", "YS")[:2], [58.6, 28.8], 2e-3)
    with pytest.warns(AssumptionWarning, match="ends of their cells"):
        flux.lsquad.mean_bins("time", "YS", cells="MS")


def test_water_between_hybrid_interfaces(load):
    model = load("e3sm_hybrid_q")
    interfaces = model.hyai * model.P0 + model.hybi * model.PS
    water = model.Q.lsquad.integrate("lev", cells=interfaces) / 9.80616
    close(water[0], [14.985983, 21.775637, 23.308162], 1e-6)


def test_an_ocean_with_partial_cells(load):
    model = load("mitgcm_partial_cells")
    thickness = model.drF * model.hFacC
    mean = model.THETA.lsquad.mean(["Z", "YC", "XC"], measure=thickness * model.rA)
    close(mean, [3.918816], 1e-6)
    upper = model.THETA.lsquad.integrate("Z", measure=thickness, bounds=(-700, 0))
    close(upper.lsquad.integrate(["YC", "XC"], measure="rA", skipna=True), [2.6053856e18], 1e-6)
    depth = xr.ones_like(thickness).lsquad.integrate("Z", measure=thickness)
    close(depth, model.Depth.where(model.Depth > 0), 1e-6)


def test_the_area_of_sea_ice(load):
    area = load("canesm5_sea_ice").lsquad.integrate(["j", "i"], measure=True, skipna=True)
    close(area.siconc[[2, 8]] / 1e14, [12.429264, 3.349943], 1e-7)
    assert list(area.data_vars) == ["time_bnds", "siconc"]


@pytest.mark.parametrize("way", [1, -1])
def test_the_mean_of_the_sea_alone(load, way):
    surface = load("levitus_ocean_3deg").TEMP[0]
    dims = ["YAXLEVITR", "XAXLEVITR"][::way]
    close(surface.lsquad.mean(dims, weight="coslat", cells="centre", skipna=True), 18.0704, 3e-6)
    with pytest.warns(AssumptionWarning, match="land.*cells.*measure"):
        surface.lsquad.integrate(dims, weight="coslat", skipna=True)


@pytest.mark.parametrize("lazy", [False, True])
def test_bounds_that_contradict_their_coordinate(load, lazy):
    model = load("cesm2_bad_bounds")
    model = model.chunk() if lazy else model
    with pytest.raises(ValueError, match="do not hold their own coordinate"):
        model.lsquad.integrate("lev", cells=True).compute()
    with pytest.raises(ValueError, match="do not hold their own coordinate"):
        model.cl.lsquad.integrate("lev", cells=model.lev_bnds).compute()


def test_the_volume_of_a_mesh(load):
    mesh = load("fesom_mesh")
    area = mesh.nod_area[:-1].rename(nz="nz1").assign_coords(nz1=mesh.nz1)
    volume = area * xr.DataArray(np.diff(mesh.nz), dims="nz1")
    mean = mesh.temp.lsquad.mean(["nz1", "nod2"], measure=volume)
    close(mean, (mesh.temp * volume).sum(["nz1", "nod2"]) / volume.sum())
    layers = mesh.temp.lsquad.integrate(["nz1", "nod2"], cells={"nz1": mesh.nz}, measure=area[0])
    close(layers, (mesh.temp * area[0] * np.diff(mesh.nz)[:, None]).sum(["nz1", "nod2"]))
    wet = mesh.temp.lsquad.mean(["nz1", "nod2"], cells={"nz1": mesh.nz}, measure={"nod2": area})
    close(wet, mean)


def test_years_from_december_with_lazy_bounds(load):
    model = load("um_a1b_360day")
    lazy, eager = (
        m.lsquad.mean_bins("time", "10YS", cells=True) for m in (model.chunk(time=50), model)
    )
    xr.testing.assert_allclose(lazy.compute(), eager)
    # The first decade is 1859 to 1868, and the record enters it in December 1859.
    years = model.air_temperature[:10]
    close(eager.air_temperature[0], (years.sum("time") - years[-1] * 11 / 12) / (109 / 12), 1e-6)


@pytest.mark.parametrize("degree", [None, 1, 2])
def test_the_error_of_cut_cells_in_a_sounding(load, degree):
    record = load("arm_sonde_bnf_20250619").rh.values[:4950].astype(float)
    means = xr.DataArray(record.reshape(150, 33).mean(axis=1), dims="x")
    top = xr.DataArray(np.arange(1, 4950, 7), dims="top")
    found = means.lsquad.estimate("x", degree=degree, cells=np.arange(0, 4951, 33), bounds=(0, top))
    error = abs(found.integral - record.cumsum()[top - 1])
    assert (error <= found.error + 1e-9).mean() > 0.85
    assert found.error.mean() < 10 * error.mean()
