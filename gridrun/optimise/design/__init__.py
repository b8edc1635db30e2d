"""The design of towers: which candidate layers to buy, on listed years that each have a chance.

It knows no contracts and no prices. See "The method" in the manual's page on design. In reading order:

- `menu`: the candidates, and every way to stack them into a tower.
- `amounts`: what is limited or minimised. That is a sum over the layers, or the VaR or CVaR of a loss.
- `problem`: a goal with its limits, and the best programme found so far.
- `relaxation`: the linear programme, which puts a price on each limit.
- `tree`, `linear_bounds` and `yearly_bounds`: sets of programmes, and what none of a set can beat.
- `branching`: branch and bound over those sets.
- `search`: the order of the steps, and their effort.
- `objectives`: the greatest surplus, the least ratio, and the nearest programme if none meets the limits.
"""
