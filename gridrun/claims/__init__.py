"""From a claims file to a severity and a number of claims a year.

`reading` takes a file through `files`, `columns` and `rows`, which leave the text of a cell to `cells`.
`development` carries the claims to their final amounts, `fitting` makes a severity of them, and `yearly`
counts them. `entries` does all that for one [severities] entry, and `compare` for every family at once.
`keys` declares what a user can set.
"""
