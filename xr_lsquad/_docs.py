"""The descriptions of the arguments that the accessor's methods share."""

import inspect
import textwrap
from collections.abc import Callable
from typing import TypeVar

Method = TypeVar("Method", bound=Callable[..., object])

_ARGUMENTS = {
    "dim": """str or list of str
        The dimension, or the 1-D coordinate, to integrate along. A dimension without a coordinate
        has unit spacing. The names in a list are integrated in turn, and any option may then be a
        dict that gives each name its own value.""",
    "bins": """array_like, DataArray, str, list of str, or one of xarray's groupers
        The edges of the bins, or the calendar periods that serve as bins. With `cells`, `measure`
        or `labels`, a Dataset gains the CF bounds of its bins, unless it is a climatology.

        - Edges give the result the dimension ``<dim>_bins``. They act as bounds, so `outside`
          applies to them. If they descend, the bins keep that order, and each integral still runs
          from low to high.
        - A DataArray of edges may differ by column. Its one dimension that the data lacks runs over
          the edges. The bins are then numbered, and a NaN edge makes its two bins NaN.
        - A frequency such as ``"MS"``, a ``TimeResampler`` or a ``SeasonResampler`` cuts and labels
          the result as ``resample`` does. The first and last bin count the part that the record
          covers.
        - A part of the date such as ``"time.month"``, a list such as ``["time.month", "time.day"]``
          or a ``SeasonGrouper`` gives a climatology, which is labelled as by ``groupby``. All the
          periods with one label count as one bin.""",
    "labels": """array_like or False, optional
        One label for each bin that is given by its edges, as in ``groupby_bins``. False numbers the
        bins. By default they are labelled with intervals, which netCDF and Zarr cannot store.""",
    "by": """str or DataArray, optional
        Another variable, such as a density or the latitudes of a mesh, whose values `bins` then
        divides. The integral still runs along `dim`, but each part of it goes to the bin that holds
        `by` there, and the result has the dimension ``<by>_bins``. A bin holds its upper edge, and
        the lowest edge counts too, unless `bins` are intervals that are closed on the left. The
        edges may be infinite.

        - Given for each cell, it sends whole cells to their bins, over any number of dimensions.
        - Given at the cells' interfaces, or as bounds, it is a straight line within each cell.
          If it is NaN at one end, it stays level at the value of the other.
        - Given at points, it is joined by straight lines, and stays level beyond the samples. Where
          it is NaN, a sample is missing.""",
    "weight": """callable, "coslat", DataArray or array_like, optional
        The function that multiplies the data under the integral. By default it is 1.

        - A callable takes the coordinate in its own units. Along times it takes the number of
          `datetime_unit` since the earliest sample. It may change sign, oscillate, jump, be
          complex, or have an integrable singularity at an end, and the samples need not resolve
          it. With cells it is integrated over each cell.
        - ``"coslat"`` is the cosine of a latitude in degrees. With cells it gives exact areas.
        - A DataArray along the coordinate, on any grid, is a table. It is linear between its
          points and zero beyond them, but a table with one value for each cell is constant in
          each. If it has dimensions that the data lacks, they appear in the result.
        - A DataArray that varies by column is multiplied into the data.""",
    "degree": """int, optional
        For ``"ls"`` and ``"nnls"``, the rule is exact for polynomials up to this degree. The
        default is the highest degree, up to 200, that is exact and stable. A column that has lost
        samples, or has its own `coord` or `bounds`, gets a lower degree if it cannot support this
        one. For ``"composite"``, this is the highest degree that a piece may have. ``degree=1``
        alone fits one straight line to the whole axis, and is not the trapezoid rule. A cell that a
        bound or an edge cuts is constant by default, and with 1 or 2 it is a line or a parabola
        that keeps the cell's mean.""",
    "method": """{"auto", "composite", "trapezoid", "ls", "nnls"}
        ``"composite"`` fits a polynomial of degree up to 7 around each interval, and is the one to
        use for measured data. ``"trapezoid"`` joins the samples with straight lines, so it never
        overshoots them. It is ``"composite"`` with ``degree=1``. ``"ls"`` fits one polynomial to
        the whole axis, which suits smooth data. ``"nnls"`` gives sparse weights that have the sign
        of `weight`. ``"auto"`` means ``"ls"`` if you give a degree, and otherwise ``"composite"``.
        With cells, ``"trapezoid"`` gives what the default gives, and ``"ls"`` and ``"nnls"`` are
        refused.""",
    "bounds": """pair, optional
        The integral runs from the first to the second, so a descending pair changes its sign. Each
        is a number, a time or a date string, a DataArray with a value for each column, or None for
        that end of the samples. Bounds may fall between samples or within cells. With cells they
        may be infinite. A dimension that only the bounds have appears in the result. In
        ``integrate``, ``mean`` and ``estimate`` they may have `dim` itself: each sample then has
        its own range, as for a running mean, and one that would be an error alone gives NaN.""",
    "outside": """{"extrapolate", "hold", "clip"} or a pair for the low and the high end
        What happens where the bounds lie beyond the samples. ``"extrapolate"`` continues the curve
        for one end spacing past the coordinate, or for any distance with ``"ls"`` and ``"nnls"`` on
        a 1-D coordinate. A bound further out raises a ValueError, or gives NaN if the ranges differ
        by column. The result is also NaN if the data is missing at that end. ``"hold"`` continues
        the outermost valid value. ``"clip"`` counts only the part that valid samples cover. Cells
        are never extrapolated: only what they cover counts, unless you choose ``"hold"``.""",
    "coord": """str or DataArray, optional
        The positions of the samples along `dim`. They may differ by column, and may be lazy, out of
        order or repeated. Where a position is NaN there is no sample.""",
    "period": """number or duration, optional
        The length of a periodic axis, such as 360 for longitudes. The loop is closed, bounds may
        cross the seam, and a repeated end point counts once. It needs ``"composite"`` or
        ``"trapezoid"``.""",
    "skipna": """bool, default False
        If false, the result is NaN where a value within the bounds is NaN, or a sample next to a
        bound is. If true, each column is integrated from its own valid values, and a column that
        has none gives NaN. The curve through points bridges the gaps. Missing cells are never
        bridged: they are left out, from the divisor of a mean too.""",
    "max_gap": """number or duration, optional
        A stretch between valid samples that is longer than this is left out. With
        ``cells="start"``, ``"centre"`` or ``"end"``, no cell reaches across such a stretch.""",
    "cells": """bool, str or DataArray, optional
        Give this if each value is the mean over a cell, such as a month, a layer or a grid box. It
        says where the cells lie. Whole cells then give the exact sum of value times size, and a
        cut cell counts by its overlap with the range. If you give `measure` too, that is the size.

        - True takes the coordinate's CF bounds or its IntervalIndex. A DataArray cannot carry
          bounds, so there you pass them, as in ``cells=ds.time_bnds``.
        - A DataArray, or a variable's name, gives bounds (`dim` and a dimension of 2) or
          interfaces (a dimension that is one longer, in place of `dim`). They may run either way,
          differ by column and be lazy.
        - A frequency such as ``"MS"`` gives each value the calendar period that holds its stamp.
          Periods that have no value are gaps. If January's mean is stamped 1 February, use the
          bounds or ``"end"`` instead.
        - ``"start"``, ``"centre"`` (or ``"center"``) and ``"end"`` say where the coordinate lies in
          cells that reach up to their neighbours. The outermost cell follows the calendar frequency
          of the axis if it has one, or else its neighbour. Latitudes stop at the poles.
        - ``"stack"`` goes with `measure`, and confirms that it is to be stacked from 0.
        - With None or False the values are points. None warns if ``cell_methods`` says that they
          are means or sums along `dim`, or if it says nothing and time has bounds.""",
    "measure": """True, 1, str or DataArray, optional
        Give this if the values are cell means and you have the cells' thickness, area or volume.
        True takes the variable that ``cell_measures`` names. One measure spans all of `dim`, so it
        serves curvilinear grids and meshes, whereas each entry of a dict serves one dimension. A
        cell whose measure is 0 or NaN does not exist, whatever the data holds there.

        - With `cells` along one dimension, the measure is spread evenly over each cell, so a cut
          cell counts by its share. Bounds, bins and weight functions see the positions of `cells`.
        - Without `cells` they see the thicknesses stacked from 0. The cell whose coordinate is
          nearest to 0 comes first, and the stack has its sign. Reading positions in the stack of an
          area or a volume, or along latitude or longitude, is an error, and a coordinate that
          disagrees with the stack gives a warning. ``cells="stack"`` confirms both.
        - 1 says that the values are amounts, such as each day's rain. They are added up and keep
          their units. Without `cells`, each lies whole at its coordinate.""",
    "min_coverage": """float, optional
        A share from 0 to 1. A result is NaN if less of its range counted than this. The share is
        one of length, measure or absolute weight, and not of the number of samples. A calendar bin
        is judged against its whole period. For points, what `max_gap` leaves out and what lies
        beyond the valid samples does not count. One number applies to all of `dim` together, and a
        dict applies a number to each dimension in turn.""",
    "datetime_unit": """{"W", "D", "h", "m", "s", "ms", "us", "ns"}, default "s"
        The unit in which time is counted, however it is stored.""",
    "keep_attrs": """bool, optional
        Whether to keep the attributes that still hold. By default xarray's option decides.
        ``units`` becomes the unit of the result, and is dropped if that cannot be known.""",
    "origin": """number, time or DataArray, optional
        The position at which the result is 0. On the far side of it the result has the opposite
        sign. By default it is the lower bound.""",
    "reverse": """bool, default False
        If true, integrate from each sample up to the upper bound, or to `origin`.""",
    "noise": """number or DataArray, optional
        The standard deviation of the errors in the samples, which are taken to be independent.""",
}


def documented(method: Method) -> Method:
    """Put the descriptions of a method's arguments where its docstring says ``{parameters}``."""
    entries = ["Parameters\n----------"]
    for name in list(inspect.signature(method).parameters)[1:]:
        kind, text = _ARGUMENTS[name].split("\n", 1)
        entries.append(f"{name} : {kind}\n{textwrap.indent(textwrap.dedent(text), '    ')}")
    method.__doc__ = inspect.cleandoc(method.__doc__ or "").replace(
        "{parameters}", "\n".join(entries)
    )
    return method
