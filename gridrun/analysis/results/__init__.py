"""What results hold, and how to pick cells from them."""
