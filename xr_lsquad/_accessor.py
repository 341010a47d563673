"""The ``.lsquad`` accessor: signatures and documentation. The work is done in `_labels`."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any, Generic, TypeAlias, TypeVar

import xarray as xr

from ._docs import documented
from ._labels import inspection
from ._labels.estimate import estimate
from ._labels.request import parse
from ._labels.verbs import evaluate
from .core import Rule

T = TypeVar("T")
Obj = TypeVar("Obj", xr.DataArray, xr.Dataset, xr.DataTree)
Dims: TypeAlias = Hashable | Iterable[Hashable]
PerDim: TypeAlias = T | dict[Any, T]
Pair: TypeAlias = Sequence[Any]
WeightLike: TypeAlias = Any


@xr.register_dataset_accessor("lsquad")
@xr.register_datatree_accessor("lsquad")
class Accessor(Generic[Obj]):
    """Integrals, means and quadrature weights along uneven coordinates."""

    def __init__(self, obj: Obj) -> None:
        self._obj: Obj = obj

    @documented
    def integrate(
        self,
        dim: Dims,
        weight: WeightLike = None,
        degree: PerDim[int | None] = None,
        method: PerDim[str] = "auto",
        *,
        bounds: PerDim[Pair | None] = None,
        outside: PerDim[str | tuple[str, str]] = "extrapolate",
        coord: PerDim[Hashable | xr.DataArray | None] = None,
        period: Any = None,
        skipna: PerDim[bool] = False,
        max_gap: Any = None,
        cells: Any = None,
        measure: Any = None,
        min_coverage: PerDim[float | None] = None,
        datetime_unit: PerDim[str] = "s",
        keep_attrs: bool | None = None,
    ) -> Obj:
        """Integrate along one or more dimensions.

        The result is ∫ f(x) ω(x) dx, where f is the data and ω is `weight`. It runs from low to
        high whatever order the samples are stored in, and samples at one position are averaged.
        If the values are means over months, layers or grid boxes, say so with `cells` or
        `measure`. Lazy input gives a lazy result.

        {parameters}

        Returns
        -------
        DataArray, Dataset or DataTree
            The integral, without `dim` unless the bounds have it. float32 stays float32, and
            integers become float64. Variables and nodes without `dim` pass through unchanged. Along
            `dim`, variables that are not numeric are dropped, and so are the bounds and the measure
            of cells.

        Warns
        -----
        AssumptionWarning
            If the call is valid but is probably not what was meant.
        StabilityWarning
            If the degree that you asked for can amplify errors in the data more than twofold.
        ExactnessWarning
            If NNLS finds no exact weights, or the integrals of `weight` do not converge.

        Examples
        --------
        >>> import numpy as np, xarray as xr, xr_lsquad
        >>> z = np.array([0.0, 10, 20, 35, 50, 75, 100])
        >>> da = xr.DataArray(z**2, coords={"z": z})
        >>> print(f"{da.lsquad.integrate('z'):.1f}")  # the trapezoid gives 340000
        333333.3

        Bounds may fall between samples, and the samples need not resolve the weight:

        >>> print(f"{da.lsquad.integrate('z', bounds=(0, 30)):.1f}")
        9000.0
        >>> print(f"{da.lsquad.integrate('z', weight=lambda z: np.exp(-z)):.6f}")
        2.000000

        Each column can have its own positions, bounds and missing values:

        >>> ones = xr.DataArray([[1, 1, 1], [1, 1, np.nan]], dims=["cast", "level"])
        >>> depth = ones.copy(data=[[5, 20, 40], [10, 30, 50]])
        >>> ones.lsquad.integrate(
        ...     "level", coord=depth, bounds=(0, 40), outside=("hold", "clip"), skipna=True
        ... ).values
        array([40., 30.])

        Means over layers add up exactly, and a layer that a bound cuts counts in part:

        >>> layers = xr.DataArray([1, 3], dims="z")
        >>> interfaces = xr.DataArray([0, 1, 3], dims="z_edge")
        >>> float(layers.lsquad.integrate("z", cells=interfaces))
        7.0
        >>> float(layers.lsquad.integrate("z", cells=interfaces, bounds=(0, 2)))
        4.0

        With ``measure=1`` the values are amounts, so the cut layer gives half of its 3:

        >>> float(layers.lsquad.integrate("z", cells=interfaces, measure=1, bounds=(0, 2)))
        2.5
        """
        return evaluate(self._obj, parse(self._obj, "integrate", locals()))

    @documented
    def mean(
        self,
        dim: Dims,
        weight: WeightLike = None,
        degree: PerDim[int | None] = None,
        method: PerDim[str] = "auto",
        *,
        bounds: PerDim[Pair | None] = None,
        outside: PerDim[str | tuple[str, str]] = "extrapolate",
        coord: PerDim[Hashable | xr.DataArray | None] = None,
        period: Any = None,
        skipna: PerDim[bool] = False,
        max_gap: Any = None,
        cells: Any = None,
        measure: Any = None,
        min_coverage: PerDim[float | None] = None,
        datetime_unit: PerDim[str] = "s",
        keep_attrs: bool | None = None,
    ) -> Obj:
        """Average along one or more dimensions.

        This is the weighted average: the integral divided by the integral of `weight`. Both cover
        the same part of the axis, or of all the axes in `dim`.

        {parameters}

        Returns
        -------
        DataArray, Dataset or DataTree
            The mean, in the data's units. It is NaN where a column covers no length.

        Raises
        ------
        ValueError
            If the weight integrates to zero. Where that happens in only some columns, they
            are NaN and there is a RuntimeWarning.

        Examples
        --------
        >>> import numpy as np, xarray as xr, xr_lsquad
        >>> lat = np.arange(-87.5, 90, 5)
        >>> da = xr.DataArray(np.sin(np.deg2rad(lat)) ** 2, coords={"lat": lat})
        >>> print(f"{da.lsquad.mean('lat', weight='coslat', bounds=(-90, 90)):.6f}")
        0.333333

        Monthly means count by the lengths of their months:

        >>> time = xr.date_range("2001-01-01", periods=2, freq="MS")
        >>> months = xr.DataArray([0, 59], coords={"time": time})
        >>> float(months.lsquad.mean("time", cells="MS"))
        28.0

        A range for each sample gives a running mean, here over the last two units of uneven times:

        >>> da = xr.DataArray([0, 1, 4, 6, 7], coords={"t": [0, 1, 4, 6, 7]})
        >>> da.lsquad.mean("t", bounds=(da.t - 2, da.t), outside="clip").values
        array([nan, 0.5, 3. , 5. , 6. ])
        """
        return evaluate(self._obj, parse(self._obj, "integrate", locals(), mean=True))

    @documented
    def cumulative_integrate(
        self,
        dim: Dims,
        weight: WeightLike = None,
        degree: PerDim[int | None] = None,
        method: PerDim[str] = "auto",
        *,
        bounds: PerDim[Pair | None] = None,
        outside: PerDim[str | tuple[str, str]] = "extrapolate",
        coord: PerDim[Hashable | xr.DataArray | None] = None,
        period: Any = None,
        skipna: PerDim[bool] = False,
        max_gap: Any = None,
        cells: Any = None,
        measure: Any = None,
        min_coverage: PerDim[float | None] = None,
        datetime_unit: PerDim[str] = "s",
        keep_attrs: bool | None = None,
        origin: Any = None,
        reverse: PerDim[bool] = False,
    ) -> Obj:
        """Integrate from the lowest position, or from `origin`, to each sample.

        The value at the highest position equals the result of :meth:`integrate`, unless the bounds
        or a period reach past that sample. The value stays constant past the bounds, and past a
        column's valid samples. The value at a cell includes that cell, as with ``cumsum``. The
        method ``"nnls"`` cannot be used.

        {parameters}

        Returns
        -------
        DataArray, Dataset or DataTree
            The running integral, in the data's order. Unless `skipna` is true, a NaN makes the
            result NaN from that sample on, in the direction away from the origin.

        Examples
        --------
        >>> import xarray as xr, xr_lsquad
        >>> da = xr.DataArray([1, 1, 1], coords={"x": [0, 2, 7]})
        >>> da.lsquad.cumulative_integrate("x").values
        array([0., 2., 7.])
        >>> da.lsquad.cumulative_integrate("x", reverse=True).values.round(12) + 0
        array([7., 5., 0.])
        >>> da.lsquad.cumulative_integrate("x", origin=2).values
        array([-2.,  0.,  5.])
        """
        return evaluate(self._obj, parse(self._obj, "cumulative", locals()))

    @documented
    def integrate_bins(
        self,
        dim: Dims,
        bins: Any,
        weight: WeightLike = None,
        degree: PerDim[int | None] = None,
        method: PerDim[str] = "auto",
        *,
        bounds: PerDim[Pair | None] = None,
        outside: PerDim[str | tuple[str, str]] = "extrapolate",
        coord: PerDim[Hashable | xr.DataArray | None] = None,
        period: Any = None,
        skipna: PerDim[bool] = False,
        max_gap: Any = None,
        cells: Any = None,
        measure: Any = None,
        min_coverage: PerDim[float | None] = None,
        datetime_unit: PerDim[str] = "s",
        keep_attrs: bool | None = None,
        labels: Any = None,
        by: Hashable | xr.DataArray | None = None,
    ) -> Obj:
        """Integrate over consecutive bins, such as months, layers or density classes.

        The edges of the bins may fall between samples or within cells, and the bins add up to the
        result of :meth:`integrate`. The method ``"nnls"`` cannot be used.

        {parameters}

        Returns
        -------
        DataArray, Dataset or DataTree
            The integrals, with the dimension of the bins in place of `dim`.

        Examples
        --------
        >>> import numpy as np, xarray as xr, xr_lsquad
        >>> da = xr.DataArray(np.ones(9), coords={"x": np.arange(9)})
        >>> da.lsquad.integrate_bins("x", [0, 2.5, 8]).values
        array([2.5, 5.5])

        With `by`, the edges are values of another variable. Here each layer's transport goes to
        the class that holds its density:

        >>> v = xr.DataArray([1, 2, 3], dims="z")
        >>> dz, sigma = v.copy(data=[10, 20, 30]), v.copy(data=[27.5, 25.5, 27.2])
        >>> v.lsquad.integrate_bins("z", [25, 26, 27, 28], by=sigma, measure=dz).values
        array([ 40.,   0., 100.])
        """
        return evaluate(self._obj, parse(self._obj, "bins", locals()))

    @documented
    def mean_bins(
        self,
        dim: Dims,
        bins: Any,
        weight: WeightLike = None,
        degree: PerDim[int | None] = None,
        method: PerDim[str] = "auto",
        *,
        bounds: PerDim[Pair | None] = None,
        outside: PerDim[str | tuple[str, str]] = "extrapolate",
        coord: PerDim[Hashable | xr.DataArray | None] = None,
        period: Any = None,
        skipna: PerDim[bool] = False,
        max_gap: Any = None,
        cells: Any = None,
        measure: Any = None,
        min_coverage: PerDim[float | None] = None,
        datetime_unit: PerDim[str] = "s",
        keep_attrs: bool | None = None,
        labels: Any = None,
        by: Hashable | xr.DataArray | None = None,
    ) -> Obj:
        """Average over consecutive bins, such as months, layers or bands of latitude.

        Each mean is the bin's integral divided by the integral of `weight` over the same stretch.

        {parameters}

        Returns
        -------
        DataArray, Dataset or DataTree
            The means, with the dimension of the bins in place of `dim`. A bin in which nothing
            counts is NaN.

        Examples
        --------
        >>> import numpy as np, xarray as xr, xr_lsquad
        >>> hours = np.array([0, 5, 14, 20, 31, 40, 48])
        >>> time = np.datetime64("2020-01-01T00", "ns") + hours.astype("timedelta64[h]")
        >>> da = xr.DataArray(hours, coords={"time": time})
        >>> da.lsquad.mean_bins("time", "D").values[:2]
        array([12., 36.])

        Monthly means become seasonal ones, in which a long month counts for more:

        >>> time = xr.date_range("2001-01-01", periods=6, freq="MS")
        >>> months = xr.DataArray([0, 90, 0, 5, 5, 5], coords={"time": time})
        >>> months.lsquad.mean_bins("time", "QS", cells="MS").values
        array([28.,  5.])
        """
        return evaluate(self._obj, parse(self._obj, "bins", locals(), mean=True))

    @documented
    def weights(
        self,
        dim: Dims,
        weight: WeightLike = None,
        degree: PerDim[int | None] = None,
        method: PerDim[str] = "auto",
        *,
        bounds: PerDim[Pair | None] = None,
        outside: PerDim[str | tuple[str, str]] = "extrapolate",
        coord: PerDim[Hashable | xr.DataArray | None] = None,
        period: Any = None,
        skipna: PerDim[bool] = False,
        max_gap: Any = None,
        cells: Any = None,
        measure: Any = None,
        min_coverage: PerDim[float | None] = None,
        datetime_unit: PerDim[str] = "s",
        keep_attrs: bool | None = None,
    ) -> xr.DataArray:
        """Get the weights for which ``(weights * data).sum(dim)`` is the integral.

        {parameters}

        Returns
        -------
        DataArray
            The weights along `dim`, in the data's order. They have further dimensions where
            they differ by column. A skipped sample has the weight 0. Without `skipna` they
            are the weights for complete data. If a sample just past the bounds is NaN,
            :meth:`integrate` uses other weights beside it.

        Examples
        --------
        >>> import xarray as xr, xr_lsquad
        >>> da = xr.DataArray([4, 5, 6], coords={"x": [6, 3, 0]})
        >>> da.lsquad.weights("x").values
        array([1., 4., 1.])
        """
        return inspection.weights(self._obj, parse(self._obj, "weights", locals()))

    @documented
    def rule(
        self,
        dim: Dims,
        weight: WeightLike = None,
        degree: PerDim[int | None] = None,
        method: PerDim[str] = "auto",
        *,
        bounds: PerDim[Pair | None] = None,
        outside: PerDim[str | tuple[str, str]] = "extrapolate",
        coord: PerDim[Hashable | xr.DataArray | None] = None,
        period: Any = None,
        skipna: PerDim[bool] = False,
        max_gap: Any = None,
        cells: Any = None,
        measure: Any = None,
        min_coverage: PerDim[float | None] = None,
        datetime_unit: PerDim[str] = "s",
    ) -> Rule:
        """Get the rule for a 1-D coordinate, with the measures of its quality.

        All columns must share the rule, so the bounds have to be scalars, and `skipna` needs 1-D
        data. Times become the number of `datetime_unit` since the earliest sample. The nodes of a
        rule for cells are the cells' centres. A lazy coordinate is computed.

        {parameters}

        Returns
        -------
        xr_lsquad.core.Rule

        Examples
        --------
        >>> import numpy as np, xarray as xr, xr_lsquad
        >>> da = xr.DataArray(np.ones(100), coords={"x": np.linspace(0, 1, 100)})
        >>> rule = da.lsquad.rule("x", degree=20)
        >>> rule.method, rule.degree, round(rule.kappa, 6)
        ('ls', 20, 1.0)
        """
        return inspection.rule(self._obj, parse(self._obj, "weights", locals()))


@xr.register_dataarray_accessor("lsquad")
class DataArrayAccessor(Accessor[xr.DataArray]):
    """Integrals, means, error estimates and quadrature weights along uneven coordinates."""

    @documented
    def estimate(
        self,
        dim: Dims,
        weight: WeightLike = None,
        degree: PerDim[int | None] = None,
        method: PerDim[str] = "auto",
        *,
        bounds: PerDim[Pair | None] = None,
        outside: PerDim[str | tuple[str, str]] = "extrapolate",
        coord: PerDim[Hashable | xr.DataArray | None] = None,
        period: Any = None,
        skipna: PerDim[bool] = False,
        max_gap: Any = None,
        cells: Any = None,
        measure: Any = None,
        min_coverage: PerDim[float | None] = None,
        datetime_unit: PerDim[str] = "s",
        keep_attrs: bool | None = None,
        noise: Any = None,
    ) -> xr.Dataset:
        """Integrate, and say how far the result can be trusted.

        {parameters}

        Returns
        -------
        Dataset
            ``integral`` is what :meth:`integrate` gives. ``error`` estimates the size of its
            discretisation error from the samples alone, and is large enough nine times in ten. It
            is NaN for a stretch of fewer than three samples. With cells it comes from the cut cells
            alone, so it is 0 if there are none, and NaN if one has no neighbour. ``noise``, if you
            ask for it, is the standard deviation that the errors in the samples cause.

        Notes
        -----
        ``error`` cannot see what leaves no trace in the samples: a spike between them, an
        aliased oscillation, a bias, or the true values where one is held. For points it does see
        the noise in the samples, so do not add ``noise`` to it.

        Examples
        --------
        >>> import numpy as np, xarray as xr, xr_lsquad
        >>> x = np.linspace(0, np.pi, 12)
        >>> result = xr.DataArray(np.sin(x), coords={"x": x}).lsquad.estimate("x", noise=0.01)
        >>> bool(abs(result.integral - 2) < result.error < 1e-4)
        True
        >>> print(f"{result.noise:.3f}")
        0.010
        """
        return estimate(self._obj, parse(self._obj, "integrate", locals()), noise)
