"""The net and the ceded loss under layers on each claim, without sampling.

`ceded` prices one layer from the year's total to it. `retained` says what the insurer keeps of a claim,
`tower` turns that into the transform of the net loss on a `lattice`, and `net` reads the distribution off it.
"""
