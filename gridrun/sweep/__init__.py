"""The engine: axes, blocks, dask, zarr. It knows nothing of insurance."""
