"""Notice calls that are valid but probably not what was meant, for `AssumptionWarning`.

Each doubt is one function, which holds its evidence and its message. The doubts stand apart from
the routes that compute a result, so they say the same on every route.

`signs` has the doubts about numbers, and `survey` puts a few columns before them, so they cost
little. The array layer calls these two, and they know nothing of xarray. The other modules read
labels: `traits` notes what the doubts about numbers need to know of them.
"""
