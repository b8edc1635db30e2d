"""The account of a treaty on the year's gross loss, for many cells at once.

This is the model of Bølviken and Wang, "Optimal reinsurance for risk over surplus ratios", which the
docstrings here call the paper. The symbols are those of "The model" in the manual's page "Method":

    X, S(x)     the year's gross loss, and its tail probability P(X > x)
    x_epsilon   the gross quantile: the loss that is exceeded with probability epsilon
    h           the price's distortion of a tail probability
    K(s)        the margin rate: what the reinsurer earns on a unit of cover that is used with probability s

Read the modules in this order:

    ceded_loss  what any treaty must say of the loss that it cedes
    treaty      the paper's treaty, which has one or two layers
    reinsurer   what the reinsurer charges for it
    evaluate    the assumptions of many cells, and the account of a treaty under them
    tolerances  how accurate a result must be
    refinement  how each cell gets a table that is fine enough; `answers` and `tiles` do its bookkeeping
"""
