"""From a portfolio and its contracts to the distribution of what is ceded and kept.

`gross` tabulates the year's total loss, and `stop_loss` judges the paper's treaty on those tables, for many
cells at once. Three engines judge a programme: `years` exactly on listed years, `tower` exactly on claim
rates, and `simulation` by Monte Carlo. `choice` picks among them, and `interface` says what each must give.
"""
