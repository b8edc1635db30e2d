"""Figures as data. A function takes a Survey and returns one, or None if it does not suit the results."""
