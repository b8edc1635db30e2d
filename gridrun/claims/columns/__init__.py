"""Which column of a table holds what, and the amounts in it."""
