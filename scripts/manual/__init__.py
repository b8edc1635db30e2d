"""The manual: its generated sections, its picture, and the site."""
