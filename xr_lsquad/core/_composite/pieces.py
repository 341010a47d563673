"""The piecewise polynomial of the composite rule, and the weights of any part of it."""

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from .._arrays import Array
from .._fast.kernels import worth_compiling
from .._fast.loops import add_at
from .._fast.stencils import empty_fit, fit_each
from .._job import Job, Points
from .._points.samples import MAX_NEIGHBOURS, Samples
from .fitted import Fits, fit
from .interpolated import add_interpolated
from .stretched import stretched_and_straight, stretched_weights
from .windows import (
    DEFAULT,
    DEGREE,
    FITTED,
    INTERPOLATED,
    NO_PIECE,
    REACH,
    REFERENCE,
    ROUNDING,
    STRETCHED,
    TIE,
    UNIT_MOMENTS,
    Settings,
    Windows,
    classify_runs,
    find_windows,
    grow,
    roughness_limit,
    widen,
)

#: Some pieces, and their nodes and weights with a column for each.
Batch: TypeAlias = tuple[Array, Array, Array]

# Pieces are fitted together with those whose windows have about the same size.
_SIDES = (1, REACH, 8, 16, 64, MAX_NEIGHBOURS)
_BATCH = 2**17

# The kernels that choose the pieces, and the seconds that NumPy takes for a node in their place.
_CHOICE, _CHOICE_SECONDS = (classify_runs, stretched_and_straight, add_interpolated), 7e-8
_FIT_SECONDS = 1e-7


class Pieces(NamedTuple):
    """The pieces, and the weights of the nodes for the integral over all of them."""

    windows: Windows
    #: The reference rule, which needs no check of signs, has none.
    weights: Array | None


def choose(samples: Samples, job: Job) -> Pieces:
    """The pieces for `samples`.

    A missing node shortens the windows that hold it and changes no other piece: the degrees
    chosen for the complete axis serve as a ceiling. A stretch of the axis can therefore be
    integrated on its own, given its part of that ceiling.
    """
    assert isinstance(job.source, Points)
    if job.source.ceiling is None:
        pieces = _choose(samples, samples.runs(job, at_missing=False), job)
        if samples.missing is None:
            return pieces
        ceiling = pieces.windows.degree
    else:
        ceiling = np.tile(job.source.ceiling, len(samples.first))
    return _choose(samples, samples.runs(job, at_missing=True), job, ceiling)


def _choose(samples: Samples, runs: Array, job: Job, ceiling: Array | None = None) -> Pieces:
    reference = job.method == "reference"
    source, settings = samples.source, REFERENCE if reference else DEFAULT
    top = min(job.degree or settings.degree, settings.degree)
    worth_compiling(_CHOICE, _CHOICE_SECONDS * len(samples.x))
    windows = find_windows(samples.x, runs, trapezoid=top == 1)
    _, width, kind, left, right, degree = windows
    if reference:
        worth_compiling((grow,), _CHOICE_SECONDS * len(kind))
        grow(width, kind, left, right, degree)
    if len(irregular := np.flatnonzero(kind == FITTED)):
        widen(windows, runs, irregular, settings.neighbours)
        degree[irregular] = np.minimum(left[irregular] + right[irregular] + 1, top)
    if ceiling is not None or top < DEGREE:
        highest = top if ceiling is None else ceiling.clip(1)
        kind[degree > highest] = FITTED
        np.minimum(degree, highest, out=degree)
    if source is not None:
        images = source != np.arange(len(source))
        kind[images], degree[images] = NO_PIECE, 0

    weights = np.zeros(len(kind)) if reference else unfitted_weights(windows)
    _add_fitted(windows, weights, np.flatnonzero(kind == FITTED), settings)
    if reference:
        return Pieces(windows, None)
    if ceiling is None:
        _repair_signs(windows, weights, source)
    return Pieces(windows, weights if source is None else np.bincount(source, weights, len(kind)))


def unfitted_weights(windows: Windows) -> Array:
    """The weights of the nodes for all the pieces, taking a fitted one for its straight line."""
    _, _, kind, left, right, _ = windows
    weights: Array = stretched_and_straight(windows, np.flatnonzero(kind == STRETCHED))
    add_interpolated(windows, np.flatnonzero((kind == INTERPOLATED) & (left != right)), weights)
    return weights[REACH : -REACH - 1]


def excess_weights(
    windows: Windows, interval: Array, moments: Array | None = None, degree: Array | None = None
) -> Iterator[Batch]:
    """The weights for what the pieces on `interval` add to their straight lines.

    `moments` has the integrals of the powers of s for each entry, by default over its whole
    interval, and `degree` may lower the pieces'. Each batch holds the indices of some entries,
    and their nodes and weights, with a column for each. A straight piece is in none.
    """
    degree = windows.degree[interval] if degree is None else degree
    stretched = windows.kind[interval] == STRETCHED
    if len(chosen := np.flatnonzero(stretched)):
        own = _moments(windows, interval, moments, chosen)
        yield chosen, *stretched_weights(windows, interval[chosen], own)
    yield from _fit(windows, interval, moments, degree * ~stretched, np.full(len(interval), np.inf))


def _moments(windows: Windows, interval: Array, moments: Array | None, chosen: Array) -> Array:
    if moments is not None:
        return moments.take(chosen, axis=1)
    return UNIT_MOMENTS[:, None] * windows.width[interval[chosen] + REACH]


def _fit(
    windows: Windows, interval: Array, moments: Array | None, degree: Array, limit: Array
) -> Iterator[Batch]:
    """`fitted.fit` in batches of windows of about one size. It lowers `degree` in place."""
    left, right, remaining = windows.left[interval], windows.right[interval], degree > 1
    size = len(interval) + int(left.sum()) + int(right.sum())
    compiled = worth_compiling((fit_each,), _FIT_SECONDS * size)
    for side in _SIDES:
        if not remaining.any():
            return
        group = np.flatnonzero(remaining & (left <= side) & (right <= side))
        remaining[group] = False
        for start in range(0, len(group), _BATCH // side):
            chosen = group[start : start + _BATCH // side]
            own = (array[chosen] for array in (interval, left, right, degree, limit))
            fits = Fits._make([*own, _moments(windows, interval, moments, chosen)])
            shape = 2 * side + 2, len(chosen)
            nodes, weights = np.empty(shape, np.intp), np.empty(shape)
            if compiled:
                fit_each(windows.padded, windows.width, fits, empty_fit(), nodes, weights)
            else:
                fit(windows.padded, windows.width, fits, nodes, weights)
            degree[chosen] = fits.degree
            yield chosen, nodes, weights


def _add_fitted(windows: Windows, weights: Array, interval: Array, settings: Settings) -> None:
    """Add the weights of whole intervals, each at the highest degree that is not too rough."""
    if not len(interval):
        return
    left, right, degree = windows.left[interval], windows.right[interval], windows.degree[interval]
    limit = roughness_limit(windows.width, interval + REACH, left, right, settings)
    for _, nodes, own in _fit(windows, interval, None, degree, limit):
        add_at(weights, nodes.ravel(), own.ravel())
    windows.degree[interval] = degree


def _repair_signs(windows: Windows, weights: Array, source: Array | None) -> None:
    """Lower the piece that takes most from each negative weight, until there is none."""
    wide = None
    while True:
        summed = weights if source is None else np.bincount(source, weights, len(weights))[source]
        below = np.flatnonzero(summed < 0)
        beside = windows.width[below + REACH - 1] + windows.width[below + REACH]
        if not len(negative := below[summed[below] < -ROUNDING * beside]):
            break
        if wide is None:
            wide = np.flatnonzero(np.maximum(windows.left, windows.right) > REACH)
        interval = _holding(negative, windows, wide)
        if not (batches := list(excess_weights(windows, interval))):
            break
        piece = np.concatenate([np.tile(chosen, len(nodes)) for chosen, nodes, _ in batches])
        node, share = (np.concatenate([batch[k].ravel() for batch in batches]) for k in (1, 2))
        is_negative = np.zeros(len(weights), bool)
        is_negative[negative] = True
        if not len(taking := np.flatnonzero(is_negative[node] & (share < 0))):
            break
        victims = node[taking] if source is None else source[node[taking]]
        _, victim = np.unique(victims, return_inverse=True)
        worst, blamed = np.zeros(len(victim)), np.zeros(len(interval), bool)
        np.minimum.at(worst, victim, share[taking].view(float))
        blamed[piece[taking[share[taking] <= worst[victim] * TIE]]] = True
        add_at(weights, node[blamed[piece]], -share[blamed[piece]])
        windows.kind[interval[blamed]] = FITTED
        windows.degree[interval[blamed]] -= 1
        _add_fitted(windows, weights, interval[blamed], DEFAULT)
    # What is left is rounding, also that from taking pieces out beside a tiny weight.
    weights[below] = 0


def _holding(nodes: Array, windows: Windows, wide: Array) -> Array:
    """The intervals whose windows hold any of the ascending `nodes`. Only the `wide` reach far."""
    left, right = windows.left, windows.right
    near = (nodes + np.arange(-REACH - 1, REACH + 1)[:, None]).clip(0, len(left) - 1)
    interval = np.sort(np.append(near, wide))
    interval = interval[np.diff(interval, prepend=-1) > 0]
    following = np.append(nodes, len(left))[np.searchsorted(nodes, interval - left[interval])]
    return interval[following <= interval + 1 + right[interval]]
