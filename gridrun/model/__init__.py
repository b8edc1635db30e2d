"""What may happen in a year, and what it costs. It knows nothing of grids, files or contracts.

The symbols are those of "The model" in the manual's page "Method": Y is the size of one claim, X is the
year's gross loss, and S(x) = P(X > x) is its tail probability. Read the modules in this order:

    severity     the size of a claim
    frequency    the number of claims in a year
    portfolio    the two together, and the moments of the gross loss
    years        a year loss table, which lists simulated years in place of a frequency and a severity
    lines        several portfolios and year loss tables side by side
    exposure     a line from its risk profile
    pricing      what a reinsurer charges for cover
    risk         what capital a net loss ties up; `losses` says what it must know of that loss
    account      the profit, surplus and ratio that all this adds up to

`polynomials` is the arithmetic on piecewise polynomials that the model and the engines share.
"""
