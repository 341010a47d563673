"""The least-squares rule of a low degree on whole columns, as a compiled loop.

It gives the weights of `ls.solve` for a weight function of 1. At a low degree the three-term
recurrence does not drift, so no basis has to be stored.
"""

import numpy as np

from .._arrays import Array
from .._paper.conditions import STABLE
from .columns import pack
from .kernels import kernel

#: The highest degree for which the recurrence is used.
LOW_DEGREE = 8
# A step that leaves less than this share of the squared norm has lost digits by cancellation.
_CANCELLATION = 1e-4


def least_squares(x: Array, values: Array, skipna: bool, degree: int) -> tuple[Array, Array, Array]:
    """For folded columns: the integrals, their ranges' lengths, and the columns handed back."""
    batch, handed_back = pack(x, values, skipna)
    total, length = np.empty((2, len(handed_back)))
    integrate(batch.x, batch.y, batch.start, int(degree), total, length, handed_back)
    total[batch.blank] = np.nan
    return total, length, handed_back


@kernel(seconds=1)
def integrate(
    x: Array, y: Array, start: Array, top: int, totals: Array, lengths: Array, doubtful: Array
) -> None:
    """Integrate at the highest stable degree up to `top`, or mark a column `doubtful`."""
    longest = 0
    for c in range(len(start) - 1):
        longest = max(longest, start[c + 1] - start[c])
    t, weights = np.empty(longest), np.empty(longest)
    p, p_old = np.empty(longest), np.empty(longest)
    # The moments of t**m * p_k obey the same recurrence as p_k.
    moment, moment_old = np.empty(top + 2), np.empty(top + 2)
    for c in range(len(start) - 1):
        first, count = np.uintp(start[c]), np.uintp(start[c + 1] - start[c])
        length = x[start[c + 1] - 1] - x[first]
        for degree in range(min(top, start[c + 1] - start[c] - 1), -1, -1):
            centre, scale = 0.0, 2 / length if length > 0 else 0.0
            for j in range(count):
                t[j], p[j], p_old[j] = (x[first + j] - x[first]) * scale - 1, 1.0, 0.0
                weights[j] = length / count
                centre += t[j]
            for m in range(degree + 1):
                moment[m], moment_old[m] = 0.0 if m % 2 else length / (m + 1), 0.0
            norm, beta, kappa = float(count), 0.0, length
            for k in range(degree):
                alpha, following, centre = centre / norm, 0.0, 0.0
                for j in range(count):
                    p[j], p_old[j] = (t[j] - alpha) * p[j] - beta * p_old[j], p[j]
                    following += p[j] * p[j]
                    centre += t[j] * p[j] * p[j]
                for m in range(degree - k):
                    step = moment[m + 1] - alpha * moment[m] - beta * moment_old[m]
                    moment[m], moment_old[m] = step, moment[m]
                norm, beta, kappa = following, following / norm, 0.0
                doubtful[c] |= beta < _CANCELLATION
                factor = moment[0] / norm
                for j in range(count):
                    weights[j] += factor * p[j]
                    kappa += abs(weights[j])
            if kappa <= STABLE * length * (1 + 1e-9):
                break
        total = 0.0
        for j in range(count):
            total += weights[j] * y[first + j]
        totals[c], lengths[c] = total, length
