"""The sums that every integral and mean is made from, and the one function that makes it."""

from typing import Any, NamedTuple

import numpy as np

from ._arrays import Array
from ._job import Job, Output, SumName
from ._notes import Notes

#: The integral of the weight counts as zero below this fraction of the integral of its size.
_CANCELLED = 1e-11


class Sums(NamedTuple):
    """Arrays that broadcast together, with the weight functions first. Unneeded ones are None.

    They add up over chunks of an axis, over dimensions, and over the periods of a climatology.
    """

    #: The integral of the values times the weight.
    total: Any = None
    #: The integrals of the weight and of its absolute value, over what counted. Without a weight
    #: function the second is the size of the first, and may be left out.
    divisor: Any = None
    counted: Any = None
    #: What `counted` would be if valid cells filled the range, with the values as a further weight.
    asked: Any = None
    #: False where a column has no valid cell, whether within the range or not.
    present: Any = True

    @classmethod
    def unstacked(cls, job: Job, output: Array) -> "Sums":
        """The sums in the `output` of a job that gives sums, whose first axis is the bank."""
        named: dict[Any, Array] = dict(zip(job.sums, np.split(output, len(job.sums)), strict=True))
        return cls(**named)

    def signed(self, sign: Array) -> "Sums":
        """The sums of ranges that may run backwards. A `sign` of NaN makes them all NaN."""
        if (sign == 1).all():
            return self
        sums = {k: s for k, s in self._asdict().items() if s is not None and k != "present"}
        return self._replace(
            **{k: s * (sign if k in ("total", "divisor") else abs(sign)) for k, s in sums.items()}
        )


def needed(job: Job) -> tuple[SumName, ...]:
    """The sums that the output of `job` is made from."""
    names = ("divisor", "counted") if job.divides else job.sums
    return ("total", *(name for name in names if name != "total"))


def finish(job: Job, sums: Sums, notes: Notes) -> Any:
    """The output of `job`, with the bank first. What there is to warn of goes to `notes`."""
    total = sums.total if sums.total is not None else getattr(sums, job.sums[0])
    if not job.empty_is_zero and not np.all(sums.present):
        total = total + np.where(sums.present, 0, np.nan).astype(np.result_type(total, 0.0))
    if job.divides:
        return mean_of(sums._replace(total=total), job.coordinate.name, notes)
    if job.output in (Output.INTEGRAL, Output.TOTAL):
        return total
    if sums.counted is None and "counted" in job.sums:
        sums = sums._replace(counted=abs(sums.divisor))
    lost = np.isnan(total)
    return np.concatenate([np.where(lost, np.nan, getattr(sums, name)) for name in job.sums])


def mean_of(sums: Sums, name: str, notes: Notes) -> Any:
    """The total over the divisor. It is NaN if nothing counted, or if the weight cancels."""
    zero = sums.divisor == 0
    if sums.counted is not None and (cancelled := is_cancelled(sums)).any():
        notes[RuntimeWarning] = zero_weight(name, " in places", " and they are NaN")
        zero = zero | cancelled
    with np.errstate(invalid="ignore", over="ignore"):
        return sums.total / (np.where(zero, np.nan, sums.divisor) if zero.any() else sums.divisor)


def is_cancelled(sums: Sums) -> Any:
    """Where something counted, but the weight integrates to zero over it."""
    size = abs(sums.counted)
    return (abs(sums.divisor) <= _CANCELLED * size) & (size != 0) & (size < np.inf)


def zero_weight(name: str, where: str = "", result: str = "") -> str:
    """The message for a weight that cancels along the coordinate `name`."""
    return (
        f"The weight integrates to zero over the range of {name!r}{where}, so there is no "
        f"mean{result}. Check the bounds and the weight, or use integrate, which needs no divisor."
    )
