"""The size Y of one claim. Read the modules in this order:

    base          what the engines need from any severity, and the quadrature for one with a density
    many_rules    that quadrature for many densities at once
    stacks        the tail probabilities and quantiles of many densities at once
    family        what a parametric family declares; `families` has a file for each
    secant        the root search by which some families find a member from its moments
    empirical     observed claims
    modified      a severity above a threshold, under a cap, or with a fitted tail
    in_layer      the part of a claim that lies in a layer
    mixture       a claim from any of several lines
    up_to         the claims that do not exceed an amount
    mbbefd        a claim as a share of its sum insured; `mbbefd_fit` fits its curve

Two modules fit a family to claims:

    likelihood    the claims as a likelihood sees them, and the search that a family's own estimator uses
    general_fit   the fit for a family that has no estimator of its own

Six turn an event loss table into one severity:

    events        sorts the events by how uncertain their losses are
    beta_events   the formulas for an event with a beta distribution
    betas         adds up such events, on the panels of `dyadic`
    beta_bundles  lets like events share their panels
    piecewise     the density that results
"""
