"""What the studies of the reinsurance model have in common."""
