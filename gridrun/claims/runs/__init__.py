"""One line of a claims file as a model takes it: as it was reported, or developed."""
