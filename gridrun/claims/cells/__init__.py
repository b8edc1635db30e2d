"""What one cell says: the ways in which people write an amount, a date or a heading."""
