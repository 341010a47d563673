"""The interface that points and cells share. A source defines the answer for every route."""

from dataclasses import replace
from typing import Protocol

import numpy as np
from scipy.sparse import csr_array

from ._arrays import Array
from ._cells.source import CellSource
from ._cells.whole import Histogram, WholeCells, is_weighted_sum
from ._footprint import Footprint
from ._job import Classes, Fields, Job, Output
from ._notes import Notes
from ._points.source import PointSource
from ._sums import Sums, finish


class Source(Protocol):
    """The weights of a job for a batch of columns.

    The methods take values of shape (columns, N, R), where R runs over all the arrays that share a
    column's weights. They give arrays of shape (weight functions, columns, rows, R or 1).
    """

    #: What there is to warn of. It is complete once a method has been called.
    notes: Notes

    def sums(self, values: Array) -> Sums:
        """The sums that the job's output is made from."""

    def weights(self, values: Array) -> Array:
        """For one row a column, each sample's weight in the total. They take the rows' place."""

    def error(self, values: Array) -> Array:
        """An estimate of the error that is due to what the samples do not resolve."""

    def matrix(self) -> csr_array | None:
        """For one complete column, the weights of all the totals, if a sparse matrix holds them."""

    def footprint(self) -> Footprint:
        """For one column, the samples that the results depend on."""


def source_for(job: Job, fields: Fields, absent: Array | None = None) -> Source:
    """The source for `fields` of shape (columns, any).

    The weights of points depend on which values are `absent`, so those are told here, in a mask of
    shape (columns, N). Cells find them among the values.
    """
    if job.cells is None:
        return PointSource(job, fields, absent)
    if not is_weighted_sum(job, fields):
        return CellSource(job, fields)
    return Histogram(job, fields) if isinstance(job.verb, Classes) else WholeCells(job, fields)


def shared_source(job: Job) -> Source:
    """The source for a job without fields, which is built once."""
    if job.built.source is None:
        with np.errstate(all="ignore"):
            # Given the job itself, it would be part of a cycle, and be freed late.
            job.built.source = source_for(replace(job), {})
    return job.built.source


def evaluate(job: Job, source: Source, values: Array, notes: Notes) -> Array:
    """The job's output for `values`. What there is to warn of goes to `notes`."""
    if job.output is Output.ERROR:
        result = source.error(values)
    elif job.output is Output.WEIGHTS:
        result = source.weights(values)
    elif job.output is Output.MEAN_WEIGHTS:
        sums = source.sums(np.where(np.isnan(values), np.nan, 1))
        result = finish(job, sums._replace(total=source.weights(values)), notes)
    else:
        result = finish(job, source.sums(values), notes)
    notes.update(source.notes)
    return result
