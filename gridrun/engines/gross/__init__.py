"""The distribution of the year's gross loss X, from its Laplace transform to a table of polynomials.

`tabulate` returns a `LossTable` of the survival function S(x) = P(X > x) and of the limited mean
E min(X, x), with error estimates. Cover on the year's total is priced and optimised from that table. The
manual's Method explains the approach under "The distribution" and "Error and refinement".

Read the modules in this order. The first two groups serve nearly all cells of a sweep.

What is made, and how it is read:
    panels          S as polynomials on adjoining intervals
    table           the panels of many losses, with the searches for quantiles
    gross_loss      the table as the cells of a sweep see it
    price_table     the same for a price's distortion of S, with `distortion` and `guide`

One window over a smooth loss:
    tabulate        the way in, at each of the levels in `effort`
    spread          where the window starts, and how long it is
    transform       the transform of one claim
    window          from the loss's transform to the Fourier series of S
    spectral        from that series to panels
    ripple          a bound on what the series is too short to see

Many windows, for few claims or small tail probabilities:
    ladder          windows that triple in length, which `cache` stores
    inversion       one of those windows, by a series or on a lattice
    tail            the far tail, by the windows of `tilt` and then by `asymptote`

Atoms and kinks, as with a cap or observed claims:
    lattice         the inversion on a lattice, by `masses`, `cells`, `staircase` and `runs`
    focus           finer lattices near the gross quantile
    listing         every possible loss, where claims have few sizes

Year loss tables:
    with_years      the way in for lines that include them
    convolution     the sum of their years and the other lines' loss

The package uses these words:
    floor           an amount that the loss falls short of with negligible chance
    window          the range of losses that one Fourier series covers
    panel           an interval of losses on which S is one polynomial
    piece           consecutive panels that come from one window or one lattice
    lattice cell    the interval between two points of a lattice. It is no cell of a sweep
    node            a claim size in a quadrature rule
    level           a value of S, and so a tail probability
    drop, fall      how much S decreases across a panel, and from one lattice cell to the next
    target          the error that a method tries to reach, which lies well within the tolerance
    rough           said of a severity that has atoms, or a density that jumps
"""
