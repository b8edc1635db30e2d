"""Exact distributions, by listing the possible years, for claims that take a limited number of sizes.

The net loss then takes only certain values, and its survival function is a staircase. A lattice would smear
its steps. Read in this order:

`staircase`    a listed distribution, and the answers that it gives
`few_sizes`    lists every year, for up to a dozen sizes
`event_table`  lists parts of years up to a ceiling, for some dozens of sizes or for rounded claims
`sums`         adds two listed amounts, within a limit on the work
`paired`       answers questions on sums of two listed amounts, without adding them

See "Small event tables" in the manual's page "Method".
"""
