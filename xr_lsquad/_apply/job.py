"""One call along one axis, with its options checked and its positions as plain floats."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import numpy as np

from ..core._arrays import Array
from ..core._contract import result_dtype
from ..core._recipe import Recipe
from ..core._weight import Weight

Verb: TypeAlias = Literal["integrate", "bins", "cumulative", "weights", "roughness"]

#: Arrays that take the place of a job's `x`, `a`, `b` or `origin` where these differ by column.
Fields: TypeAlias = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Job:
    """What to compute. The result has two axes in place of the data's one: weight, and row."""

    verb: Verb
    recipe: Recipe
    #: One weight function, or a bank of them.
    weights: tuple[Weight, ...] = (None,)
    complex_weight: bool = False
    x: Array | None = None
    a: float | None = None
    b: float | None = None
    mean: bool = False
    origin: float | None = None
    reverse: bool = False
    #: The low and high edges of the bins, shape (2, bins), and whether the samples cut them short.
    edges: Array | None = None
    clip_edges: bool = False
    #: The degrees of the pieces, where `x` is a stretch of a longer axis.
    ceiling: Array | None = None
    #: Holds the shared rule once it is built, so that it travels with the job.
    memo: dict[str, Any] = field(default_factory=dict, init=False, repr=False)

    def rows(self, length: int) -> int:
        """The number of results in a column of `length` samples, for one weight function."""
        if self.edges is not None:
            return int(self.edges.shape[1])
        return length if self.verb in ("cumulative", "weights") else 1

    def dtype(self, data: np.dtype) -> np.dtype:
        """The type of the result."""
        if self.verb == "roughness":
            return np.finfo(result_dtype(data, float)).dtype
        kind = complex if self.complex_weight else float
        return np.dtype(kind) if self.verb == "weights" else result_dtype(data, kind)

    def key(self) -> Hashable:
        """All that decides the result, by value; None if that cannot be known."""
        if any(weight is not None and weight.key is None for weight in self.weights):
            return None
        arrays = (self.x, self.edges, self.ceiling)
        return (
            *(self.verb, self.recipe, self.a, self.b, self.mean, self.origin, self.reverse),
            *(None if array is None else array.tobytes() for array in arrays),
            *(None if weight is None else weight.key for weight in self.weights),
            self.clip_edges,
        )
