"""Monte Carlo, the paper's own method, as a check on the exact engines and for what they cannot take.

Memory does not grow with the number of years. Read in this order:

The years:
    sampling    the size and the seed of a sample, and its sections
    pooling     draws years that are weighted toward the bad ones, with the small claims in one total
    listed      gives such years with their large claims, for the searches
    cuts        the parts into which a programme cuts each claim
    years       adds up those parts for each year, whether all claims are drawn or the small ones are pooled
    stored      keeps those totals for the later passes
    tally       keeps an amount of each year in narrow bins

The paper's stop-loss:
    market      simulates the paper's market price
    draws       turns a sample of the gross loss into tables for the stop-loss studies

A programme:
    terms       the simulation's own arithmetic on each term
    far_tail    the price of claims that are too rare to be drawn
    cessions    a contract's premium and its mean cash flows
    net         what the insurer bears in each year, from stage to stage
    passes      takes the years through the stages
    programme   what the engine can take, and the outcome of a programme with its standard errors

See the manual's page "Simulation".
"""
