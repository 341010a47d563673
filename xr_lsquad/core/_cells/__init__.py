"""Integrals of values that are means over cells, such as months, layers or grid boxes.

A result is the sum of each value times the part of its cell that lies in a range. `layout` puts the
cells in order, `parts` cuts them by the rows, and `source` turns those parts into weights.
`curves` shapes the cells that a range cuts. `narrow` places cells of no width.
`whole` serves cells that need no positions, and
`plain` is a quicker way to the same sums for cells that are in order.
"""
