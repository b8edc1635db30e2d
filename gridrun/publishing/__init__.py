"""What a paper needs from a store: its tables, how to cite it, and how to run it again."""
