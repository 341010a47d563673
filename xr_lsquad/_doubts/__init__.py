"""Notice calls that are valid but probably not what was meant, for `AssumptionWarning`.

Each doubt is one function, which holds its evidence and its message. The doubts stand apart from
the routes that compute a result, so they say the same on every route.

The array layer calls `survey`, which puts a few columns before the doubts about numbers: `signs`
for positions and ranges, `stack` for a stacked measure and `results` for the result. These know
nothing of xarray. The other modules read labels. `traits` notes what the doubts about numbers need
to know of them, `labels` has the doubts about a variable and its axes, `cells` those about cells,
`edges` those about bounds and bins, and `classes` those about `by`.
"""
