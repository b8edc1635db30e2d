"""A seeded random scan of every study, price and risk measure against the oracles. See docs/accuracy.md."""
