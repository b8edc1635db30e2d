"""Monte Carlo, the paper's own method, as a check on the exact engines and for what they cannot take.

Memory does not grow with the number of years. Read in this order:

`sampling`   the size and the seed of a sample, and its sections
`years`      draws years of claims, and adds up parts of them
`tally`      keeps an amount of each year in narrow bins
`market`     simulates the paper's market price
`draws`      turns a sample of the gross loss into tables for the stop-loss studies
`terms`      the simulation's own arithmetic on a layer's terms
`passes`     takes the years through a programme
`programme`  what the engine can take, and the outcome of a programme with its standard error

See "Monte Carlo" in the manual's page "Method".
"""
