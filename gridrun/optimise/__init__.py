"""The best contract: the paper's stop-loss, its rules for large portfolios, and the terms of a programme."""
