"""What the reinsurer charges. `prices` has the premium principles, and `market` computes the paper's own."""
