"""Advice on the whole programme: which towers keep the bad year within the appetite at the least cost."""
