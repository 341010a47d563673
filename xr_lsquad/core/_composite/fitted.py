"""The piece for irregular spacing: a weighted least-squares fit to the neighbours.

On an interval, with s the distance from its middle in units of its width, the piece is

    f(s) = (the straight line through the two ends) + (s**2 - 1/4) * q(s),

where q is fitted to the neighbours. With p_k the discrete orthogonal polynomials of that fit, the
weight of neighbour j is the paper's sum over k of ``p_k(s_j) * moment(p_k) / |p_k|**2``. Where
there are just enough neighbours the fit interpolates them, so this serves those pieces too.

The arrays have a row j for each node of the window, and a column i for each piece.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .windows import REACH

#: The recurrence is trusted while |p_k| stays above 1e-4 of the size of its terms. Unlike a test
#: of the residual, this does not depend on the rounding itself, so NumPy and numba agree on it.
CANCELLATION = 1e-8
_IN_CACHE = 2**15


class Fits(NamedTuple):
    """Some fitted pieces. The last axis of each array has an entry for each."""

    interval: Array
    left: Array
    right: Array
    #: This is lowered, in place, until the piece's roughness is within its `limit`.
    degree: Array
    limit: Array
    #: The integrals of the powers of s.
    moments: Array


@np.errstate(all="ignore")
def fit(x: Array, width: Array, fits: Fits, nodes: Array, weights: Array) -> None:
    """Fill in the `nodes` of the windows, and their `weights` for the excess over the line.

    `x` and `width` are padded as in `Windows`. A row that a window does not need gets the weight 0.
    """
    step = _IN_CACHE // len(nodes) + 1
    for start in range(0, len(fits.interval), step):
        own = ..., slice(start, start + step)
        some = Fits._make(array[own] for array in fits)
        nodes[own], s, trust, gap = _window(x, width, some, len(nodes) // 2 - 1)
        weights[own] = _smooth_enough(list(_partial_sums(s, trust, some)), s, gap, some)


def _window(x: Array, width: Array, fits: Fits, side: int) -> tuple[Array, Array, Array, Array]:
    """The nodes, their positions s, their trust, and the gap to the next, or 0 past the window.

    A neighbour is trusted by its trapezoid weight, so that a tight cluster counts for little and
    is not used to measure a slope, and less with distance.
    """
    step, own = np.arange(-side, side + 2)[:, None], fits.interval + REACH
    present = (step >= -fits.left) & (step <= fits.right + 1)
    node, scale = own + step * present, 1 / width[own]
    s, after = (x[node] - x[own]) * scale - 0.5, width[node]
    decay = (REACH / np.maximum(np.maximum(fits.left, fits.right), REACH)) ** 2
    trust = np.where(present, width[node - 1] + after, 0)
    trust = np.minimum(trust * (scale / 2), 1) / (1 + abs(s) * decay) ** 2
    trust[side : side + 2] = 0
    return node - REACH, s, trust, np.where(present & (step <= fits.right), after, 0) * scale


def _partial_sums(s: Array, trust: Array, fits: Fits) -> Iterator[Array]:
    """The neighbours' weights for degree 2, 3 and so on. A degree that is not sound is lowered.

    The recurrence is ``p_{k+1} = (s - alpha) p_k - beta p_{k-1}``. The moments of ``s**m * p_k``
    obey it too.
    """
    terms = int(fits.degree.max()) - 1
    p, moment = trust * (s * s - 0.25), fits.moments[2 : terms + 2] - fits.moments[:terms] / 4
    p_old, moment_old, weights = np.zeros_like(p), np.zeros_like(moment), np.zeros_like(p)
    norm, spread, inverse = _inner(p, p), (s * s).max(axis=0), np.zeros(p.shape[1])
    # A piece without a limit has had its degree settled already.
    floor = np.where(fits.limit == np.inf, 0, CANCELLATION * norm)
    sound = np.ones(p.shape[1], bool)
    for degree in range(2, terms + 2):
        sound &= norm > floor
        fits.degree[~sound & (fits.degree >= degree)] = degree - 1
        beta, inverse = norm * inverse, np.where(sound, 1 / norm, 0)
        weights = weights + moment[0] * inverse * p * trust
        yield weights.copy()
        if degree <= terms:
            alpha = _inner(s * p, p) * inverse
            p, p_old = (s - alpha) * p - beta * p_old, p
            following = moment[1:] - alpha * moment[:-1] - beta * moment_old[: len(moment) - 1]
            moment, moment_old, norm, floor = following, moment, _inner(p, p), floor * spread


def _smooth_enough(sums: list[Array], s: Array, gap: Array, fits: Fits) -> Array:
    """The correction to the line, at the highest degree at which it is not too rough.

    For a random walk, weights that add up to zero have the variance sum(partial_sum**2 * gap),
    and the trapezoid's error on the interval has the variance 1/12. Roughness is their ratio,
    over the sum of the squared gaps in the window, each at most 1.
    """
    side, found = len(s) // 2 - 1, np.zeros(s.shape)
    allowed = (np.minimum(gap, 1) ** 2).sum(axis=0) * fits.limit / 12
    for degree in range(len(sums) + 1, 1, -1):
        if not (tried := fits.degree == degree).any():
            continue
        # The two ends take the straight line out of the neighbours' values.
        weights = sums[degree - 2]
        mean, tilt = weights.sum(axis=0) / 2, _inner(weights, s)
        weights[side], weights[side + 1] = tilt - mean, -tilt - mean
        # np.cumsum is many times slower down the short axis of a wide array.
        partial = np.tri(len(s)) @ weights if len(s) <= 32 else weights.cumsum(axis=0)
        calm = (_inner(partial * partial, gap) <= allowed) | (fits.limit == np.inf)
        np.copyto(found, weights, where=tried & calm)
        fits.degree[tried & ~calm] -= 1
    return found


def _inner(a: Array, b: Array) -> Array:
    return np.asarray(np.einsum("ji,ji->i", a, b))
