"""What a sweep is: its file, its axes, its grid and its blocks."""
