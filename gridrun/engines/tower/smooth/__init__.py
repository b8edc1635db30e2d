"""The fast path, for claims whose density is smooth within each layer. It needs no lattice.

A lattice must be fine, and its error shows only beside a second one. But a smooth function is known to nine
digits from a few dozen values, and its last coefficients tell the error. So one short pass is enough. Where
that error is too large, the lattices answer instead. See "Smooth claims" in the manual's page "Method".

`panels`        polynomials on a panel, given by their values at Gauss points
`band_claim`    the part of a claim in a band as such a polynomial, and the sums of such parts
`layer_total`   the ceded side: the means and chances of a layer's yearly total
`frequencies`   the few arguments at which the net loss's transform is needed, and quadrature for them
`transform`     that transform, by a short descent of the tower; `band_transform` serves it
`series`        the Fourier series of the net loss's distribution, and what is read off it
`extent`        guesses where the series lie, and how many terms they need
`distribution`  chooses the series for each question
"""


class TooRough(Exception):
    """The fast path cannot answer within its tolerance, or not quickly."""
