"""Prices from quotes: the curve that runs through them, and the price that it gives to any other layer.

Read the modules in this order. The manual's page "Prices from quotes" has the rules.

    market      what a cell's layers cost: a quote's price, or else the curve's
    curve       the loading and the hazard power that fit some quotes best
    layer_cost  what one quoted layer costs under every hazard power
    mixed_total the year's total to a layer on a year loss table together with other lines
"""
