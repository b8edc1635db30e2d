"""The best stop-loss: at a given price of risk, and for the least ratio of risk to surplus."""

PROFILE_POINTS = 25  # of a searched term from bound to bound: enough for a smooth line
