"""Arrays and Hypothesis strategies that several test files use."""

import warnings

import numpy as np
import pytest
import xarray as xr
from hypothesis import strategies as st

from xr_lsquad import AssumptionWarning

NAN = np.nan
#: Uneven, but gently enough that the composite rule is exact for cubics.
GRADED = np.linspace(1, 3, 41) ** 2


def series(x, y=1.0, **attrs):
    """`y`, which may be a constant or a function, at the positions `x`."""
    values = y(np.asarray(x)) if callable(y) else y
    return xr.DataArray(np.broadcast_to(values, len(x)).copy(), {"x": x}, ["x"], attrs=attrs)


def close(actual, expected, tolerance=1e-12):
    expected = np.asarray(expected)
    scale = np.max(abs(expected), where=np.isfinite(expected), initial=0) or 1
    assert np.shape(actual) == expected.shape or not expected.ndim
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance * scale)


def both_backends(compute):
    """The results of `compute()` under NumPy and under numba."""
    pytest.importorskip("numba")
    found = []
    for setting in "01":
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("XR_LSQUAD_NUMBA", setting)
            found.append(compute())
    return found


generators = st.integers(0, 2**32 - 1).map(np.random.default_rng)


def random_grid(rng, n):
    """Ascending positions: even, jittered, random, clustered, or even with drop-outs."""
    steps = [
        np.ones(n),
        rng.uniform(0.5, 1.5, n),
        rng.exponential(1, n) + 1e-3,
        10 ** rng.uniform(-4, 1, n),
        rng.choice([1.0, 1, 1, 1, 2, 3, 30], n),
    ]
    return steps[rng.integers(len(steps))].cumsum()


grids = st.builds(random_grid, generators, st.integers(2, 70))


def doubts(work):
    """The result of `work`, and its warnings, which must all be AssumptionWarnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = work()
    assert all(warning.category is AssumptionWarning for warning in caught)
    return result, [str(warning.message) for warning in caught]
