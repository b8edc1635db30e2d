"""Answers from results: xarray in; xarray, tables or figures out."""
