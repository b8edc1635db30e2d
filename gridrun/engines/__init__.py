"""From a portfolio and its contracts to the distribution of what is ceded and kept.

`gross` tabulates the year's total loss, and `stop_loss` judges the paper's treaty on those tables, for many
cells at once. `tower` judges a programme exactly, and `simulation` does so by Monte Carlo. `choice` picks
between those two, and `interface` says what both must give.
"""
