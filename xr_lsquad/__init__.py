"""Stable, high-order integration of sampled data in xarray.

Importing the package gives DataArray, Dataset and DataTree the accessor ``.lsquad``. Start from
``help(da.lsquad.integrate)``. For plain NumPy arrays there is ``xr_lsquad.core``.
"""

from . import _accessor, core  # noqa: F401
from .core._notes import AssumptionWarning, ExactnessWarning, StabilityWarning

AssumptionWarning.__module__ = ExactnessWarning.__module__ = StabilityWarning.__module__ = __name__

__version__ = "0.2.0"
__all__ = ["AssumptionWarning", "ExactnessWarning", "StabilityWarning", "core"]
