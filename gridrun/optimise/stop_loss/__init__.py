"""The best treaty on the year's gross loss, for many cells at once.

The paper is Bølviken and Wang, "Optimal reinsurance for risk over surplus ratios". The method is "The
optimum" in the manual's page "Method". The symbols are those of `gridrun.engines.stop_loss`, and these:

    t           the price of risk: what a unit of risk costs in all
    g(s)        the risk measure's weight on a slice of the loss that is used with probability s.
                VaR has 1 for s > epsilon and else 0, and CVaR has min(1, s / epsilon)
    profit      the insurer's gross margin gamma E X, less the reinsurer's margin
    objective   profit - t risk
    return      profit / risk. The ratio of risk to surplus is 1 / (return - beta)

Read the modules in this order:

    optimum         what an optimiser returns
    limits          which slices of the loss to cede at a given t (the paper's Proposition 3.1)
    frontier        that treaty, with its account
    ratio           the treaty with the least ratio (Proposition 3.2)
    limit_errors    the error estimates of a best treaty's limits
    accuracy        the error estimates set against their tolerances

The rest is a fast path, for when only the ratio is wanted. It can be skipped on a first reading.

    ratio_alone     takes the quick answer where that is sure, and calls `ratio` for the other cells
    best_return     the quick answer, and its formula for a fixed loading
    near_optimum    its formula for a distorted price
"""
