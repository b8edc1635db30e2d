"""Years whose large claims are drawn one by one, and whose small claims are pooled in one total.

The same seed gives the same years under every programme, and like years under other assumptions. See
"The years" in the manual's page "Simulation". Read in this order:

`strata`        the random numbers that drive each year, and the year's chance
`inverse`       a quantile function from a table, since some are slow
`ranked`        each year's claims from the largest down
`small_total`   the total of all the claims after those
`book`          puts the lines of a portfolio together
`kept`          keeps the drawn years for the next programme
"""
