"""The best stop-loss: at a given price of risk, and for the least ratio of risk to surplus."""
