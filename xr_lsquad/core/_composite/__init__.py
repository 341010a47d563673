"""The composite rule: a polynomial piece on each interval, chosen from the positions alone.

`windows` decides from the spacing around an interval which of three kinds its piece is:

- `interpolated` through the nearest samples, where the spacing is regular;
- `stretched`, where it grows steadily;
- `fitted` by least squares, beside gaps and clusters.

`pieces` puts them together and repairs any negative weight, and `operator` makes a sparse matrix
of their integrals over any ranges. `roughness` serves the error estimate.

All of this needs only NumPy. `_fast.default_rule` gives the same results without a matrix.
"""
