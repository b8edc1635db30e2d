"""Results in zarr: their files, their markers, and reading them safely."""
