"""The loops that numba compiles, if the `fast` extra is installed. They take only arrays.

- `default_rule` is the way in to the composite rule, and `low_degree` to the paper's.
- `lanes` is its loop for model levels, and `end_to_end` that for any columns. The steps of the
  latter are in `columns`, `pieces`, `rows` and `parts`. Both use `stencils` and `gauss`.
- `kernels` decides when to compile, and `loops` lets NumPy run some of the same formulas.
"""
