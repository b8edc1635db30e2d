"""The distribution of the year's loss, from its Laplace transform to a table of polynomials."""
