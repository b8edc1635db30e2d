"""What the reinsurer charges: the premium principles."""
