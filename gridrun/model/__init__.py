"""The mathematics, in the order in which an actuary would explain it. It knows nothing of grids or files.

A `severity` and a `frequency` make a `portfolio`, and `aggregate` finds the distribution of its gross loss.
One of the `treaties` splits that into a net and a ceded loss. `pricing` values the ceded loss and `risk`
measures the net one, from which `evaluate` makes the account. `optimise` finds the best stop-loss.
`per_claim` does the same for a programme of layers on each claim.
"""
