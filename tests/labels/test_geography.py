"""Latitudes and longitudes are known by their attributes, or by a whole word of their name."""

import numpy as np
import pytest
import xarray as xr
from support import close, series

from xr_lsquad import AssumptionWarning

LATITUDES = "lat Latitude lats XLAT XLAT_U nav_lat lat_rho TLAT latCell rlat geolat_t lath lat2"
OTHERS = "lateral northing plat flat latent lattice colatitude sin_lat south_north longwave along"
LONGITUDES = "lon long Longitude XLONG TLONG nav_lon lon_rho lonCell rlon geolon lonq"


def named(name, x, **attrs):
    return xr.DataArray(np.ones(len(x)), {name: (name, x, attrs)}, [name])


@pytest.mark.parametrize(
    ("name", "attrs", "length"),
    [(name, {}, 90) for name in LATITUDES.split()]
    + [(name, {}, 100) for name in OTHERS.split()]
    + [
        ("YC", {"standard_name": "latitude"}, 90),
        ("YG", {"standard_name": "latitude_at_f_location"}, 90),
        ("yt_ocean", {"units": "degrees_N"}, 90),
        ("YAXLEVITR", {"units": "degrees north"}, 90),
        ("lat", {"units": "degrees_east"}, 100),
        ("y", {"standard_name": "northward_distance"}, 100),
        ("dir", {"standard_name": "wind_from_direction", "units": "degrees_north"}, 100),
    ],
)
def test_only_a_latitude_stops_at_the_pole(name, attrs, length):
    close(named(name, np.arange(0, 91, 10), **attrs).lsquad.integrate(name, cells="start"), length)


@pytest.mark.parametrize("name", [*LONGITUDES.split(), "longwave", "along", "long_wave", "yeast"])
def test_only_a_longitude_has_a_seam_and_land(name):
    ring = named(name, np.arange(5.0, 360, 10))
    calls = [
        lambda: ring.lsquad.integrate(name, cells="centre", bounds=(-40, 40)),
        lambda: ring.where(abs(ring[name] - 180) > 90).lsquad.integrate(name, skipna=True),
    ]
    for call, words, length in zip(calls, ["period=360", "land"], [40, 350], strict=True):
        if name in LONGITUDES.split():
            with pytest.warns(AssumptionWarning, match=words):
                close(call(), length)
        else:
            close(call(), length)


@pytest.mark.parametrize("names", [("mylat", "mylon"), ("north", "east"), ("lat", "lateral")])
def test_coslat_finds_its_dimension(names):
    grid = named(names[0], [-60.0, 0, 60]) * named(names[1], [0.0, 1])
    close(grid.lsquad.integrate(names[::-1], weight="coslat"), np.rad2deg(np.sqrt(3)))


def test_other_axes_share_a_weight_and_are_not_given_coslat():
    grid = named("northing", [0.0, 1, 2]) * series([0.0, 1, 2])
    close(grid.lsquad.integrate(["northing", "x"], weight=lambda x: x), 4)
    with pytest.raises(ValueError, match="Say which"):
        grid.lsquad.integrate(["northing", "x"], weight="coslat")


def test_a_tree_finds_the_latitude_of_its_children():
    grid = named("y", [-60.0, 0, 60], units="degrees_north") * series([0.0, 1])
    tree = xr.DataTree.from_dict({"child": grid.to_dataset(name="v")})
    close(tree.lsquad.integrate(["x", "y"], weight="coslat")["child"].v, np.rad2deg(np.sqrt(3)))
