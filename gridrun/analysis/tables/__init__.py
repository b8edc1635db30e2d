"""Cells as the rows of a table: queries and exports."""
