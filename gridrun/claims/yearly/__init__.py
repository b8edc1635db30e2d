"""The claims a year, from the dates in a file."""
