"""Three simple rules for the layer of a large portfolio, and what they lose against the optimum.

This is Section 4 of Bølviken and Wang, "Optimal reinsurance for risk over surplus ratios", and "The three
rules" in the manual's page "Method". The symbols are those of `gridrun.optimise.stop_loss`. The degradation
of a rule is the ratio of its layer less the least ratio. The paper has VaR alone, and the manual derives
the same for CVaR.

Read `theory` first, for the layer that the optimum tends to and the degradations that the paper predicts.
Then `rules` makes each rule's layer and finds its true degradation.
"""
