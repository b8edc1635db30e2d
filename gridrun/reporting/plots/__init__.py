"""The static figures, drawn by matplotlib from their data."""
