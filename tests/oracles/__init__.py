"""Independent answers. Nothing here imports gridrun."""
