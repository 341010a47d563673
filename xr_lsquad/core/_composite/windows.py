"""The kind of piece that each interval gets, and the neighbours that it is made from."""

from typing import Any, NamedTuple

import numpy as np

from .._arrays import Array
from .._fast.kernels import formula, kernel
from .._fast.loops import each, greater, lesser, listed, select, shift
from .._points.samples import MAX_NEIGHBOURS

#: The kinds of piece. The step from one run of samples to the next has none.
NO_PIECE, FITTED, STRETCHED, INTERPOLATED, LINE = range(5)
#: The highest degree of a piece.
DEGREE = 7
#: The most neighbours that a piece has on one side, unless it is beside a gap.
REACH = 4

# The limits lie off round numbers, so that rounding does not decide the kind on a usual grid.
# Interpolation is safe while the widths in its window differ by less than this factor.
_REGULAR = 3.1
# An interval this many times as wide as the next is a hole. Interpolating across it would give a
# neighbour a negative weight.
_HOLE = 2.6
# At an end it is one-sided, and the two outer widths may pass the others by only this factor.
_GENTLE = 1.81
# Spacing grows steadily if no step from one width to the next is out of this range, two of four
# steps are real growth, and together they reach a factor at which regular windows soon give out.
_STEP_RANGE, _GROWTH, _STRETCH = (1 / 1.149, 4.51), 1.101, 2.6
# Scattered points pass that test by chance, but then the next step mostly turns back this far.
_TURN = 1.51
# The eighth power of a width, which interpolation needs, has to fit a float.
_TINY, _HUGE = 1e-30, 1e30
# n neighbours are enough for a side when they span (_SPAN * n)**(1/3) widths of the interval:
# 1.3 widths for four of them, and more for a long gap, whose error outweighs all the others'.
_SPAN = 0.55
#: Entry n is that span for n neighbours.
ENOUGH = np.cbrt(_SPAN * np.arange(MAX_NEIGHBOURS + 1))
#: More than half a spacing past the samples, a higher degree amplifies noise tenfold.
FAR_DEGREE = 3
#: A weight is negative only below this share of the widths beside it. On an even grid with holes
#: it can be 0 exactly, and rounding must not decide about it.
ROUNDING = 1e-12
#: Pieces that take this much of the worst share of a negative weight are lowered together, so that
#: a symmetric grid gets symmetric weights.
TIE = 1 - 1e-6


class Settings(NamedTuple):
    """What sets the default rule apart from the reference that error estimates compare it with."""

    degree: int
    neighbours: int
    #: The roughness allowed to a fitted piece inside a run, and where an end shortens its window.
    roughness: tuple[float, float]


# A one-sided fit is rough by nature (0.47 for degree 5 on even points), and a run has only two
# ends, so they are allowed more.
DEFAULT = Settings(DEGREE, REACH, (0.18, 1.0))
REFERENCE = Settings(9, 7, (10.0, 30.0))
#: The means of the powers of s, the distance from the middle of an interval in widths.
UNIT_MOMENTS = np.array([0 if k % 2 else 0.5**k / (k + 1) for k in range(REFERENCE.degree + 1)])


class Windows(NamedTuple):
    """Entry k describes the interval from node k to node k + 1."""

    #: The nodes and the widths between them, both with REACH entries of padding at the start.
    #: A width is 0 where there is no piece.
    padded: Array
    width: Array
    kind: Array
    #: The number of neighbours on each side, and the piece's degree as a polynomial in x.
    left: Array
    right: Array
    degree: Array

    @property
    def x(self) -> Array:
        """The nodes."""
        return self.padded[REACH : -REACH - 1]


def find_windows(x: Array, runs: Array, trapezoid: bool) -> Windows:
    """The windows within the runs that start at `runs`. Fitted pieces still need `widen`."""
    padded = np.concatenate([[x[0]] * REACH, x, [x[-1]] * (REACH + 1)])
    width = padded[1:] - padded[:-1]
    width[runs[1:] - 1 + REACH] = 0
    kind, degree = np.empty((2, len(x)), np.int8)
    left, right = np.empty((2, len(x)), np.int16)
    if trapezoid:
        degree[:] = width[REACH:-REACH] > 0
        kind[:], left[:], right[:] = LINE * degree, 0, 0
    else:
        long = np.flatnonzero(np.diff(runs) > 3)
        classify_runs(width, runs[long], runs[long + 1] - 2, kind, left, right, degree)
    return Windows(padded, width, kind, left, right, degree)


@kernel(seconds=1.5)
def classify_runs(
    width: Array, first: Array, last: Array, kind: Array, left: Array, right: Array, degree: Array
) -> None:
    """`classify` for runs that are laid end to end."""
    classify(width, 1, first, last, kind, left, right, degree)


@formula
def classify(
    width: Array,
    stride: int,
    first: Any,
    last: Any,
    kind: Array,
    left: Array,
    right: Array,
    degree: Array,
) -> None:
    """Fill in the windows. A run's next interval is `stride` entries on, in all the arrays.

    `first` and `last` are the end intervals of the runs that have at least three.
    """
    around = width[(REACH - 3) * stride :]
    step, gentle = np.empty(len(kind) + 5 * stride), np.empty(len(kind), np.bool_)
    for i in each(0, len(step)):
        a, b = around[i], around[shift(i, stride)]
        step[i] = select((a > 0) & (b > 0), b / a, 1.0)
    for i in each(0, len(kind)):
        a, b, c = _three(around, i, stride)
        own = around[shift(i, 3 * stride)]
        d, e, f = _three(around, shift(i, 4 * stride), stride)
        nearest = lesser(lesser(c, d), own)
        least = lesser(lesser(b, e), nearest)
        most = greater(greater(greater(b, e), greater(c, d)), own)
        six = (most < _REGULAR * least) & (least > _TINY) & (most < _HUGE)
        eight = six & (greater(greater(a, f), most) < _REGULAR * lesser(lesser(a, f), least))
        stretched = _steady(step, i, stride) & (nearest > 0) & ~six
        filled = own < _HOLE * lesser(c, d)
        # The number of neighbours on a side: 0 so far if fitted, 1 if stretched, else 2 or 3.
        left[i] = np.int8(stretched) + np.int8(filled) * (2 * np.int8(six) + np.int8(eight))
        gentle[i] = greater(greater(c, d), own) < _GENTLE * nearest
    for i in each(0, len(kind)):
        right[i] = left[i]
    for i in each(stride, len(kind) - stride):
        # Where the growth levels off, another kind would not cancel its neighbour's error.
        beside = (left[shift(i, -stride)] == 1) | (left[shift(i, stride)] == 1)
        right[i] = select((left[i] == 0) & beside & gentle[i], 1, left[i])
    for i in each(0, len(kind)):
        side = right[i]
        # Each kind is one above the last, so the tests that hold add up to it.
        kind[i] = np.int8(around[shift(i, 3 * stride)] > 0) + np.int8(side > 0) + np.int8(side > 1)
        left[i], degree[i] = side, 2 * side + np.int8(side > 1)
    _classify_ends(width, REACH * stride, first, stride, kind, left, right, degree)
    _classify_ends(width, REACH * stride, last, -stride, kind, right, left, degree)


@formula
def _three(array: Array, i: Any, stride: int) -> tuple[Any, Any, Any]:
    return array[i], array[shift(i, stride)], array[shift(i, 2 * stride)]


@formula
def _steady(step: Array, i: Any, stride: int) -> Any:
    """Whether widths grow steadily, in either direction, by the six steps from number i on."""
    before, a, b = _three(step, i, stride)
    c, d, after = _three(step, shift(i, 3 * stride), stride)
    least, most = lesser(lesser(a, b), lesser(c, d)), greater(greater(a, b), greater(c, d))
    # The second largest and the second smallest of the four are these two.
    one, other = greater(lesser(a, b), lesser(c, d)), lesser(greater(a, b), greater(c, d))
    overall, (low, high) = (a * b) * (c * d), _STEP_RANGE
    rising = (least > low) & (most < high) & (greater(one, other) > _GROWTH)
    falling = (most < 1 / low) & (least > 1 / high) & (lesser(one, other) < 1 / _GROWTH)
    rising &= lesser(before, after) > 1 / _TURN
    falling &= greater(before, after) < _TURN
    return (rising & (overall > _STRETCH)) | (falling & (overall < 1 / _STRETCH))


@formula
def _classify_ends(
    width: Array,
    padding: int,
    ends: Any,
    inwards: int,
    kind: Array,
    outer: Array,
    inner: Array,
    degree: Array,
) -> None:
    """The two intervals at an end share one window, of the kind that the third suggests."""
    for end in listed(ends):
        second, third = shift(end, inwards), shift(end, 2 * inwards)
        a, b, c = _three(width, shift(end, padding), inwards)
        _, d, e = _three(width, shift(third, padding), inwards)
        stretched = (kind[second] == STRETCHED) | (kind[third] == STRETCHED)
        regular = (kind[third] == INTERPOLATED) & ~stretched
        six = regular & (greater(a, b) < _GENTLE * lesser(lesser(b, c), lesser(d, e)))
        four = regular & (greater(a, b) < _GENTLE * lesser(b, c))
        # Growth may set in only at the end, as in the deep ocean. Jitter would turn back instead.
        level = (c > _STEP_RANGE[0] * d) & (d > _STEP_RANGE[0] * e)
        stretched |= regular & (a > _GROWTH * b) & (b > _GROWTH * c) & level
        found = select(four, INTERPOLATED, select(stretched, STRETCHED, FITTED))
        neighbours = select(six, 4, 2)
        kind[end], outer[end], inner[end] = found, 0, neighbours
        kind[second], outer[second], inner[second] = found, 1, neighbours - 1
        degree[end] = degree[second] = select(four, neighbours + 1, 2)


@kernel(seconds=1)
def grow(width: Array, kind: Array, left: Array, right: Array, degree: Array) -> None:
    """Make all but the fitted pieces interpolate two more samples, where their runs have them."""
    size = len(kind)
    own, room = width[REACH:], np.zeros((2, size), np.int8)
    for side in range(2):
        count, step = room[side], 2 * side - 1
        for away in range(1, min(DEGREE, size)):
            for i in each(away * (1 - side), size - away * side):
                # A neighbour in a tight cluster would mostly add noise.
                usable = own[shift(i, away * step)] * _REGULAR**2 > own[i]
                count[i] += usable & (count[i] == away - 1)
    for i in each(0, size):
        more = np.int8(kind[i] > FITTED)
        most_left, most_right = (
            greater(room[0, i] * more, left[i]),
            greater(room[1, i] * more, right[i]),
        )
        wanted = left[i] + right[i] + 2 * more
        right[i] = lesser(wanted - lesser(left[i] + more, most_left), most_right)
        left[i] = lesser(wanted - right[i], most_left)
        degree[i] = select(more > 0, left[i] + right[i] + 1, degree[i])
        kind[i] = select(more > 0, INTERPOLATED, kind[i])


@formula
def roughness_limit(width: Array, own: Any, left: Any, right: Any, settings: Settings) -> Any:
    """How rough the fitted piece may be on the interval whose width is ``width[own]``."""
    cut_short = (left < REACH) & (width[own - left - 1] == 0)
    cut_short |= (right < REACH) & (width[own + right + 1] == 0)
    return select(cut_short, settings.roughness[1], settings.roughness[0]) * width[own] ** 2


def widen(windows: Windows, runs: Array, interval: Array, neighbours: int) -> None:
    """Give the intervals `neighbours` a side: more beside a gap, and fewer where the run ends."""
    x, run = windows.x, np.searchsorted(runs, interval, "right")
    # The left sides of all the intervals come first, and then the right sides.
    node, sign = np.concatenate([interval, interval + 1]), np.repeat([-1, 1], len(interval))
    room = np.minimum(
        np.concatenate([interval - runs[run - 1], runs[run] - 2 - interval]), MAX_NEIGHBOURS
    )
    width, found = np.tile(windows.width[interval + REACH], 2), np.minimum(room, neighbours)
    span = abs(x[node + sign * found] - x[node])
    short = np.flatnonzero((span < width * ENOUGH[neighbours]) & (found < room))
    while len(short):
        count = np.arange(neighbours + 1, 4 * neighbours + 1)[:, None]
        tried = np.minimum(count, room[short])
        span = abs(x[node[short] + sign[short] * tried] - x[node[short]])
        enough = (span >= width[short] * ENOUGH[tried]) | (tried == room[short])
        found[short] = tried.min(axis=0, where=enough, initial=MAX_NEIGHBOURS)
        short, neighbours = short[~enough.any(axis=0)], 4 * neighbours
    windows.left[interval], windows.right[interval] = found.reshape(2, -1)
