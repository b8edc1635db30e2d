"""The search over a programme's terms."""

PROFILE_POINTS = 25  # of a searched term from bound to bound: enough for a smooth line
