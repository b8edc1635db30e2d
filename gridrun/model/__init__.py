"""What may happen in a year, and what it costs. It knows nothing of grids or files.

A severity and a frequency make a portfolio, and several of those or year loss tables make lines. A price says
what cover costs, a risk measure says what capital a net loss ties up, and the account adds it all up.
"""
