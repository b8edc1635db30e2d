"""What the reinsurer charges: the premium principles, and their tables."""
