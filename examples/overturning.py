"""Plot the overturning streamfunction of a made-up ocean basin, in depth and in density classes."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr

import xr_lsquad  # noqa: F401

WIDTH, FLOOR, SVERDRUP = 5e6, 4000, 1e6  # m, m, m3 s-1


def axis(name, values):
    return xr.DataArray(values, coords={name: values})


lat = axis("lat", np.arange(0.0, 71))
x = axis("x", (np.arange(40) + 0.5) * WIDTH / 40)
interfaces = axis("interface", FLOOR * np.linspace(0, 1, 61) ** 2)
west = np.cos(np.pi * x / WIDTH)  # 1 at the western coast, and -1 at the eastern one
lightness = 0.25 + (3 - lat / 25) * (1 + 0.5 * west)  # of the surface against the abyss, kg m-3


def flow_above(depth):
    """The northward flow above a depth, in m2 s-1: an overturning cell and a shallow gyre."""
    cell = 16 * np.sin(np.pi * (depth / FLOOR) ** 0.6) * np.cos(np.pi * lat / 140)
    gyre = 70 * west * (1 - np.exp(-depth / 500)) * np.sin(np.pi * (lat / 70) ** 2) ** 2
    return (cell + gyre) * SVERDRUP / WIDTH


# What a model would write: the mean velocity in each layer, and the density at the interfaces.
v = flow_above(interfaces).diff("interface") / interfaces.diff("interface")
v = v.drop_vars("interface").rename(interface="layer")
sigma = (28 - lightness * np.exp(-interfaces / 900)).rename("sigma")

# In depth: integrate across the basin, and then from the surface down to each interface.
across = v.lsquad.integrate("x", cells="centre") / SVERDRUP
in_depth = across.lsquad.integrate("layer", cells=interfaces, bounds=(0, interfaces))

# In density: share each layer among the classes that it spans, and add up from the lightest.
edges = np.linspace(23.2, 28, 97)
classes = v.lsquad.integrate_bins("layer", edges, by=sigma, cells=interfaces, labels=edges[1:])
in_density = classes.lsquad.integrate("x", cells="centre").cumsum("sigma_bins") / SVERDRUP

# The depth of each density is known here, and so is the flow above it.
isopycnal = (900 * np.log(lightness / (28 - in_density.sigma_bins).clip(1e-9))).clip(0, FLOOR)
for name, found, depth in ("depth", in_depth, interfaces), ("density", in_density, isopycnal):
    error = abs(found - flow_above(depth).mean("x") * WIDTH / SVERDRUP).max()
    print(f"In {name}: {found.sel(lat=50).max():.1f} Sv at 50 N, with errors up to {error:.2f} Sv")
    assert error < 0.1
# No water is lost: the classes of each column add up to its whole flow.
xr.testing.assert_allclose(classes.sum("sigma_bins"), v.lsquad.integrate("layer", cells=interfaces))

# The gyre carries light water north and denser water south at one depth, so only density shows it.
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
style = {"x": "lat", "levels": np.arange(-1, 22, 2), "yincrease": False, "add_colorbar": False}
in_depth.plot.contourf(ax=left, cmap="Blues", **style)
filled = in_density.plot.contourf(ax=right, cmap="Blues", **style)
left.set(title="In depth", xlabel="latitude (°N)", ylabel="depth (m)")
right.set(title="In density classes", xlabel="latitude (°N)", ylabel=r"$\sigma$ (kg m$^{-3}$)")
figure.colorbar(filled, ax=[left, right], label="overturning of a made-up basin (Sv)")
Path("output").mkdir(exist_ok=True)
figure.savefig("output/overturning.png")
print("Wrote output/overturning.png")
