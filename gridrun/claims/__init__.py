"""From a claims file to a severity and a number of claims a year.

`reading` takes a file through `files`, `columns` and `rows`, which leave the text of a cell to `cells`.
`fitting` makes a severity of the claims, and `yearly` counts them. `entries` does all that for one
[severities] entry, and `compare` for every family at once. `keys` declares what a user can set.
"""
