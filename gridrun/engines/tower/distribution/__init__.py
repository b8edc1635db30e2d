"""The distribution of the net loss N, read off its transform.

A lattice shows only a stretch of the distribution, which is called a window. Read in this order:

`net_distribution`  answers the questions about N, from windows or listed years, and gives each its error
`windows`           chooses where the windows start and how long they are, and makes them
`reading`           reads a quantile, a limited mean or a chance off one window
`atom_fit`          finds an atom that a window has smeared
`ripples`           bounds the effect of ripples that are too fine for a window to show
`listings`          decides when the years are listed instead
`distorted`         integrates a price's distortion of the survival function
"""
